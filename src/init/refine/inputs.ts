// Reduces declared inputs to what `inputs: "auto"` could miss. Where commands cannot be observed, "auto" means the files
// that git does not ignore in the packages that a task reaches. So only ignored files and those elsewhere are kept.
import { posix } from "node:path";
import { baseOf, Matcher } from "../../base/patterns.ts";
import { LOCKFILES } from "../../cache/key/runtime.ts";
import { walk } from "../../cache/scan/walk.ts";
import { examplesOf, findOverlap } from "../../graph/overlap.ts";
import { fromRoot, isExclusion, type Plan, type Step, Steps } from "../plan.ts";
import type { Repo } from "../repo.ts";
import { outputsOf } from "./outputs.ts";

const matcherOf = (step: Step, pattern: string): Matcher =>
  new Matcher([fromRoot(step.owner, pattern).replace(/^!/, "")], "inputs");

function isIgnored(repo: Repo, { rules }: Matcher): boolean {
  const examples = rules.flatMap((rule) => [baseOf(rule), ...examplesOf(rule)]);
  return examples.some((path) => !path.startsWith("..") && repo.git.isIgnored(path));
}

/** Whether the wide meaning of "auto" has all that the pattern matches. `folders` are absent for the whole project. */
function isCovered(repo: Repo, matcher: Matcher, folders: readonly string[] | undefined): boolean {
  const isInside = (path: string): boolean =>
    !path.startsWith("..") && (folders?.some((dir) => `${path}/`.startsWith(`${dir}/`)) ?? true);
  return matcher.rules.every((rule) => {
    const path = rule.segments.map(({ text }) => text).join("/");
    const [folder, name] = [posix.dirname(path), posix.basename(path)];
    if (name.startsWith(".env")) return folder === "." || folder === "**" || isInside(folder);
    if (folder === "." && (/^tsconfig.*\.json$/.test(name) || LOCKFILES.includes(name))) return true;
    return isInside(baseOf(rule)) && !isIgnored(repo, matcher);
  });
}

function refine(
  step: Step,
  upstream: readonly Step[],
  repo: Repo,
  standsAlone: boolean,
): Pick<Step, "inputs" | "optional"> {
  // The key of an uncached task holds none of its inputs, so its dependents take them over.
  const uncached = upstream.filter(({ runs, isCached }) => runs && !isCached);
  const inherited = uncached.flatMap(({ owner, inputs }) =>
    inputs.filter((one) => !isExclusion(one)).map((one) => (owner === step.owner ? one : `//${fromRoot(owner, one)}`)),
  );
  const reach = [step, ...uncached].flatMap(({ owner }) =>
    repo.packages.includes(owner) ? (repo.members?.reachOf(owner) ?? []) : ".",
  );
  const folders = standsAlone || reach.includes(".") ? undefined : reach;
  const [own, made] = [outputsOf(step), upstream.map(outputsOf)];

  const wanted = [...step.inputs.filter((one) => !isExclusion(one)), ...inherited].filter((pattern) => {
    const matcher = matcherOf(step, pattern);
    const examples = matcher.rules.flatMap(examplesOf);
    // What a cached dependency makes counts through that task's key.
    const isMade = [own, ...upstream.flatMap((one, at) => (one.isCached && one.runs ? (made[at] ?? []) : []))].some(
      (outputs) => examples.every((path) => outputs.matches(path)),
    );
    return !isMade && !isCovered(repo, matcher, folders);
  });
  // An exclusion also hides what the task is seen to read, so none may cover a generated file.
  const excluded = step.inputs.filter(isExclusion).filter((pattern) => {
    const matcher = matcherOf(step, pattern);
    return !isIgnored(repo, matcher) && made.every((outputs) => findOverlap(matcher, outputs) === undefined);
  });
  const mayBeMissing = (pattern: string): boolean =>
    isIgnored(repo, matcherOf(step, pattern)) ||
    !pattern.startsWith("//") ||
    walk(repo.path, { role: "inputs", patterns: [fromRoot(step.owner, pattern)] }, new Set(), () => undefined).unmatched
      .length > 0;
  return {
    inputs: [...new Set([...wanted, ...excluded])],
    optional: new Set([...(step.optional ?? []), ...wanted.filter(mayBeMissing)]),
  };
}

/** `standsAlone` tells the steps that are written as tasks of no package. */
export function refineInputs(plan: Plan, repo: Repo, standsAlone: (step: Step) => boolean): void {
  const steps = new Steps(plan.steps, repo.packages);
  for (const step of plan.steps.filter(({ isCached }) => isCached)) {
    const upstream = [...steps.before(step, ({ runs, isCached }) => !(runs && isCached))];
    Object.assign(step, refine(step, upstream, repo, standsAlone(step)));
    const inherited = upstream.flatMap(({ runs, isCached, env }) => (runs && !isCached ? env : []));
    step.env = [...new Set([...step.env, ...inherited])];
    step.probes = [...new Set(step.probes)];
  }
}
