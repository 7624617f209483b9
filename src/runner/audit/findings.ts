// Turns what two executions of a task were seen to do into findings, each with its fix.
import { Matcher } from "../../base/patterns.ts";
import { describeOutput, type Output } from "../../cache/store/output.ts";
import type { CachedTask } from "../../define/project.ts";

export interface Finding {
  readonly task: string;
  /** Where the task is defined. */
  readonly place: string;
  readonly kind: "undeclared-read" | "undeclared-write" | "unstable-output";
  readonly path: string;
  /** The option as it should read, with all of this task's findings of this kind mended. */
  readonly fix: string;
}

/** What one execution did. `reads` and `writes` are only the paths that the task's declarations do not cover. */
export interface Observation {
  readonly reads: readonly string[];
  readonly writes: readonly string[];
  readonly outputs: readonly Output[];
}

export function findingsIn(task: CachedTask, first: Observation, second: Observation): Finding[] {
  const both = (field: "reads" | "writes"): string[] => [...new Set([...first[field], ...second[field]])].toSorted();
  const [before, after] = [first, second].map(
    ({ outputs }) => new Map(outputs.map((o) => [o.path, describeOutput(o)])),
  );
  const unstable = [...new Set([...first.outputs, ...second.outputs].map(({ path }) => path))].filter(
    (path) => before?.get(path) !== after?.get(path),
  );
  return [
    ...findingsOf(task, "undeclared-read", both("reads"), "inputs"),
    ...findingsOf(task, "undeclared-write", both("writes"), "outputs"),
    ...findingsOf(task, "unstable-output", unstable, "outputs", "!"),
  ];
}

function findingsOf(
  task: CachedTask,
  kind: Finding["kind"],
  paths: readonly string[],
  option: "inputs" | "outputs",
  sign = "",
): Finding[] {
  const inputs = new Matcher(task.cache.inputs ?? [], "inputs");
  const rewritesInput = (path: string): boolean =>
    kind === "undeclared-write" && inputs.rules.some((rule) => rule.source === path);
  const added = paths.filter((path) => !rewritesInput(path)).map((path) => sign + path);
  // Many files of one folder are better declared as that folder.
  const folders = [...new Set(added.map((path) => path.replace(/\/.*/s, "/")))];
  const patterns = [...(task.cache[option] ?? []), ...(added.length > 5 && option === "inputs" ? folders : added)];
  const fix = `${option}: [${patterns.map((pattern) => JSON.stringify(pattern)).join(", ")}]`;
  return paths.map((path) => {
    return {
      task: task.name,
      place: task.place,
      kind,
      path,
      fix: rewritesInput(path) ? "remove cached(…), since the task rewrites its input" : fix,
    };
  });
}
