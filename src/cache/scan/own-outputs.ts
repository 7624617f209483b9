// Tells whether leaving a task's own outputs out of its inputs makes a difference. If it makes none, the task can use
// the same scan as every other task with those input patterns.
import { baseOf, isMatch, Matcher, plainStartOf } from "../../base/patterns.ts";
import { existsIn } from "../fs/stat.ts";
import { contentsOf, pathsOf, type ScanData } from "./scan.ts";

const startsOf = (patterns: readonly string[]): string[] =>
  patterns.filter((pattern) => !pattern.startsWith("!")).map(plainStartOf);

/** Whether the patterns start in different folders. That is the usual case, and takes no matching. */
export function lieApart(inputs: readonly string[], outputs: readonly string[]): boolean {
  const starts = startsOf(inputs);
  return startsOf(outputs).every((output) =>
    starts.every((input) => !input.startsWith(output) && !output.startsWith(input)),
  );
}

/** Whether the inputs take in some of the outputs. `scanOutputs` is called only if the patterns leave that open. */
export async function includeOutputs(
  root: string,
  patterns: { readonly inputs: readonly string[]; readonly outputs: readonly string[] },
  scanOutputs: () => Promise<ScanData>,
): Promise<boolean> {
  const exists = existsIn(root);
  const inputs = new Matcher(patterns.inputs, "inputs", exists);
  const outputs = new Matcher(patterns.outputs, "outputs", exists);
  // Outputs that lie in a folder of inputs count although they have yet to be written, which spares a second scan.
  const bases = outputs.rules.filter((rule) => !rule.negated).map(baseOf);
  const isWhollyInput = (base: string): boolean => {
    const progress = inputs.follow(base);
    return isMatch(progress, false) && progress.every(([rule]) => !rule.negated);
  };
  if (bases.some(isWhollyInput)) return true;

  const scan = await scanOutputs();
  const contents = contentsOf(scan);
  return pathsOf(scan).some((path, index) => {
    const [kind, isOutput] = [contents[index]?.[0], contents[index]?.length !== 1];
    // Inputs follow links, and the scan of the outputs does not show what lies behind one.
    if (kind === "l") return inputs.follow(path).length > 0;
    return kind === "f" && isOutput && inputs.matches(path);
  });
}
