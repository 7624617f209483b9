// The inputs and outputs of a workspace's tasks, as code.
import { posix } from "node:path";
import { normalizePattern } from "../base/patterns.ts";
import { walk } from "../cache/scan/walk.ts";
import { ALL_SOURCES, FROM_ROOT, type Monorepo, type Plan, ROOT, type Step } from "./plan.ts";
import { literal } from "./source.ts";

const isFromRoot = (pattern: string): boolean => pattern.replace(/^!/, "").startsWith(FROM_ROOT);
const spell = (pattern: string): string =>
  pattern === ALL_SOURCES ? "...sources" : literal(pattern.replace(FROM_ROOT, ""));

export const rootPaths = (patterns: readonly string[]): string => `[${patterns.map(spell).join(", ")}]`;

export function packagePaths(patterns: readonly string[]): string {
  const inPackage = patterns.filter((pattern) => !isFromRoot(pattern));
  const fromRoot = patterns.filter(isFromRoot).map(spell);
  if (inPackage.length === 0) return rootPaths(patterns);
  const call = `pkg.paths(${inPackage.map(spell).join(", ")})`;
  return fromRoot.length === 0 ? call : `[...${call}, ${fromRoot.join(", ")}]`;
}

/** A pattern that matches nothing is warned about on each run. This writes it as `{package.json,pattern}` instead. */
export function withoutWarnings(root: string, patterns: readonly string[], folders: readonly string[]): string[] {
  return patterns.map((pattern) => {
    if (pattern.startsWith("!")) return pattern;
    const [base, rest] = isFromRoot(pattern) ? [FROM_ROOT, pattern.slice(FROM_ROOT.length)] : ["", pattern];
    const paths = (base ? [""] : folders).map((folder) => normalizePattern(folder + rest, root));
    const { unmatched } = walk(root, { role: "inputs", patterns: paths }, new Set(), () => undefined);
    return unmatched.length > 0 && !rest.startsWith("../") ? `${base}{package.json,${rest}}` : pattern;
  });
}

/** `folders` are those of the packages that take the step, or [""] for the root. */
export function inputsOf(plan: Plan, repo: Monorepo, step: Step, folders: readonly string[]): string[] {
  const { inputs = [ALL_SOURCES] } = step;
  const atRoot = folders[0] === "";
  // A package's manifest is in the key of its tasks already.
  if (!inputs.includes(ALL_SOURCES))
    return [...withoutWarnings(repo.root, inputs, folders), ...(atRoot ? ["package.json"] : [])];

  const written: string[] = [];
  for (const { usual, own } of plan.families.values()) {
    const inAll = usual && usual !== step ? usual.outputs.filter((path) => !isFromRoot(path)) : [];
    const others = inAll.filter((path) => !path.startsWith("!") && !step.outputs.includes(path));
    written.push(
      ...repo.sources.exclusions(
        others.map((path) => (atRoot ? "**/" : "") + posix.normalize(path)),
        folders,
      ),
    );
    for (const [name, { outputs }] of [...own].filter(([, other]) => other !== step)) {
      const folder = name === ROOT ? "" : `${repo.packages.find((pkg) => pkg.name === name)?.dir}/`;
      if (!atRoot && !folders.includes(folder)) continue;
      const paths = outputs.filter((path) => !/^[!$]/.test(path)).map((path) => posix.normalize(folder + path));
      written.push(...paths.map((path) => `!${FROM_ROOT}${path}`));
    }
  }
  // A task also writes what its outputs exclude, such as a compiler's cache. That must not count as an input.
  const beside = step.outputs.filter((path) => path.startsWith("!") && !isFromRoot(path)).map((path) => path.slice(1));
  // Other patterns inside the package's folder are covered by its sources already.
  const more = inputs.filter((pattern) => /^(!|\.\.\/)/.test(pattern) || isFromRoot(pattern));
  return [
    ALL_SOURCES,
    ...new Set([...written, ...repo.sources.exclusions(beside, folders)]),
    ...withoutWarnings(repo.root, more, folders),
  ];
}
