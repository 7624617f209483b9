// Reduces declared inputs to what `inputs: "auto"` could miss. Where commands cannot be observed, "auto" means the files
// that git does not ignore in the packages that a task reaches. So patterns for other files are kept.
import { posix } from "node:path";
import { isDotenv } from "../../base/paths.ts";
import { baseOf, isGlobstar, isLiteral, Matcher, type Rule } from "../../base/patterns.ts";
import { LOCKFILES } from "../../cache/key/runtime.ts";
import { examplesOf, findOverlap } from "../../graph/overlap.ts";
import { fromRoot, isExclusion, type Plan, type Step, Steps } from "../plan.ts";
import type { Repo } from "../repo.ts";
import { hasOwnKey } from "./inherit.ts";
import { outputsOf, patternsOf } from "./outputs.ts";

const isAmong = (path: string, folders: readonly string[]): boolean =>
  folders.some((dir) => `${path}/`.startsWith(`${dir}/`));

class Inputs {
  readonly #step: Step;
  readonly #repo: Repo;
  /** What the wide meaning takes in. Absent for the whole project. */
  readonly #folders: readonly string[] | undefined;

  constructor(step: Step, repo: Repo, folders: readonly string[] | undefined) {
    [this.#step, this.#repo, this.#folders] = [step, repo, folders];
  }

  matcherOf(pattern: string): Matcher {
    return new Matcher([fromRoot(this.#step.owner, pattern).replace(/^!/, "")], "inputs");
  }

  isIgnored(rule: Rule): boolean {
    return [baseOf(rule), ...examplesOf(rule)].some((path) => !path.startsWith("..") && this.#repo.git.isIgnored(path));
  }

  /** Whether the wide meaning has all that the rule matches. With `seesIgnored`, that may be ignored files too. */
  isCovered(rule: Rule, seesIgnored: boolean): boolean {
    const { packages, git } = this.#repo;
    const isInside = (path: string): boolean =>
      !path.startsWith("..") && (!this.#folders || isAmong(path, this.#folders));
    const path = rule.segments.map(({ text }) => text).join("/");
    const [folder, name] = [posix.dirname(path), posix.basename(path)];
    if (isDotenv(path)) {
      const isElsewhere = (file: string): boolean =>
        file.includes("/") &&
        !isAmong(
          file,
          packages.map(({ dir }) => dir),
        );
      return (
        folder === "." || isInside(folder) || (folder === "**" && !this.#repo.matches(rule.source).some(isElsewhere))
      );
    }
    if (folder === "." && (/^tsconfig.*\.json$/.test(name) || LOCKFILES.includes(name))) return true;
    if (!isInside(baseOf(rule)) || this.isIgnored(rule)) return false;
    if (!seesIgnored) return true;
    if (rule.segments.every(isLiteral) && !rule.source.endsWith("*") && /\.\w+$/.test(name))
      return !git.isIgnored(path);
    // A pattern for the whole folder would also take in the outputs and the caches of every other task.
    const next = rule.segments.find((segment) => !isLiteral(segment));
    return posix.normalize(baseOf(rule)) === this.#step.owner.dir && (!next || isGlobstar(next));
  }
}

/** `others` are the cached steps that it does not wait for. */
function refine(step: Step, upstream: readonly Step[], others: () => Step[], repo: Repo, standsAlone: boolean): void {
  const running = [step, ...upstream.filter((one) => one.runs && !one.isCached)];
  const reach = running.flatMap(({ owner }) =>
    repo.packages.includes(owner) ? (repo.members?.reachOf(owner) ?? []) : ".",
  );
  const inputs = new Inputs(step, repo, standsAlone || reach.includes(".") ? undefined : reach);
  // What a cached dependency makes counts through that task's key.
  const keyed = [step, ...upstream.filter(hasOwnKey)].map(outputsOf);
  const isWanted = (pattern: string, seesIgnored: boolean): boolean => {
    const { rules } = inputs.matcherOf(pattern);
    const isMade = keyed.some((outputs) => rules.flatMap(examplesOf).every((path) => outputs.matches(path)));
    return !isExclusion(pattern) && !isMade && !rules.every((rule) => inputs.isCovered(rule, seesIgnored));
  };
  const borrowed = step.borrowed.filter((pattern) => isWanted(pattern, false));
  const wanted = [...step.inputs.filter((pattern) => isWanted(pattern, step.seesIgnored === true)), ...borrowed];
  // Another package's whole folder stands for its sources, and not for what unrelated tasks write there.
  const wholes = borrowed
    .filter((pattern) => /\/\*\*(\/\*)?$/.test(pattern))
    .map((pattern) => inputs.matcherOf(pattern));
  const unrelated = (wholes.length > 0 ? others() : [])
    .flatMap((other) =>
      patternsOf(other).flatMap((pattern) => (isExclusion(pattern) ? [] : `//${fromRoot(other.owner, pattern)}`)),
    )
    .filter((pattern) => {
      const matcher = inputs.matcherOf(pattern);
      return (
        matcher.rules.every((rule) => inputs.isIgnored(rule)) && wholes.some((whole) => findOverlap(whole, matcher))
      );
    });

  // An exclusion hides also what the task is seen to read. So it stays only if nothing else asks for one of its files.
  const isHarmless = (pattern: string, at: number): boolean => {
    const matcher = inputs.matcherOf(pattern);
    const others = [...step.inputs.filter((one, index) => index > at || one.startsWith("//")), ...step.borrowed];
    const asked = others.filter((one) => !isExclusion(one)).map((one) => inputs.matcherOf(one));
    return (
      !/^!(\/\/|\.\.\/)/.test(pattern) &&
      !matcher.rules.some((rule) => inputs.isIgnored(rule)) &&
      [...asked, ...upstream.map(outputsOf)].every((other) => findOverlap(matcher, other) === undefined)
    );
  };
  const excluded = step.inputs.filter((pattern, at) => isExclusion(pattern) && isHarmless(pattern, at));
  const mayBeMissing = (pattern: string): boolean =>
    !(standsAlone || pattern.startsWith("//")) ||
    inputs.matcherOf(pattern).rules.some((rule) => inputs.isIgnored(rule)) ||
    repo.matches(fromRoot(step.owner, pattern)).length === 0;
  step.optional = new Set([...(step.optional ?? []), ...wanted.filter(mayBeMissing)]);
  step.inputs = [...new Set([...wanted, ...excluded, ...unrelated.map((pattern) => `!${pattern}`)])];
}

/** `standsAlone` tells the steps that are written as tasks of no package. */
export function refineInputs(plan: Plan, repo: Repo, standsAlone: (step: Step) => boolean): void {
  const steps = new Steps(plan.steps, repo.packages);
  for (const step of plan.steps.filter(({ isCached }) => isCached)) {
    const others = (): Step[] => {
      const awaited = steps.before(step).add(step);
      return plan.steps.filter((other) => hasOwnKey(other) && !awaited.has(other));
    };
    refine(step, [...steps.before(step, (one) => !hasOwnKey(one))], others, repo, standsAlone(step));
  }
}
