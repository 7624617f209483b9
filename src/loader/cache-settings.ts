// Brings the forms that `inputs` and `outputs` may be written in into one.
import { checkBraces } from "../base/braces.ts";
import { UserError } from "../base/errors.ts";
import { normalizePattern } from "../base/patterns.ts";
import type { CacheOptions, CacheSettings } from "../define/cache-options.ts";

interface Paths {
  readonly globs: string[] | undefined;
  readonly optional: string[];
  readonly isAuto: true | undefined;
}

export function settingsOf(cache: CacheOptions, root: string, name: string, place: string): CacheSettings {
  const pathsOf = (role: "inputs" | "outputs"): Paths => {
    const given = cache[role] === "auto" ? [{ auto: true } as const] : cache[role];
    const optional: string[] = [];
    const globs = given?.flatMap((item) => {
      if (typeof item !== "string" && "auto" in item) return [];
      const pattern = typeof item === "string" ? item : item.optional;
      const problem = problemWith(pattern, role);
      if (problem) throw new UserError(`The ${role} of "${name}" hold ${JSON.stringify(pattern)}, ${problem}`, place);
      const glob = normalizePattern(pattern, root);
      checkBraces(glob, `The ${role} of "${name}"`, place);
      if (typeof item !== "string") optional.push(glob);
      return glob;
    });
    return { globs, optional, isAuto: globs?.length !== given?.length || undefined };
  };
  const [inputs, outputs] = [pathsOf("inputs"), pathsOf("outputs")];
  const hasOptional = inputs.optional.length + outputs.optional.length > 0;
  return Object.assign({}, cache, {
    inputs: inputs.globs,
    outputs: outputs.globs,
    autoInputs: inputs.isAuto,
    autoOutputs: outputs.isAuto,
    optional: hasOptional ? { inputs: inputs.optional, outputs: outputs.optional } : undefined,
  });
}

function problemWith(pattern: string, role: "inputs" | "outputs"): string | undefined {
  if (pattern.includes("\0") || (role === "inputs" && /^!?$/.test(pattern))) return "which is no path. Remove it.";
  if (!pattern.startsWith("!(")) return undefined;
  return `which has two meanings. Write "!./${pattern.slice(1)}" to exclude that path, or "./${pattern}" to match all other names.`;
}
