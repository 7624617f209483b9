// Makes the outputs of a plan safe. ntask clears outputs before a run, which other tools do not, and gives each one owner.
import { Matcher } from "../../base/patterns.ts";
import { isBuildInfo, isToolCache } from "../../cache/reads/tool-caches.ts";
import { findOverlap, positiveRules } from "../../graph/overlap.ts";
import { fromRoot, isExclusion, labelOf, type Plan, type Step, Steps } from "../plan.ts";
import type { Repo } from "../repo.ts";

export const patternsOf = ({ outputs }: Step): string[] => (outputs === "auto" ? [] : outputs);

export const outputsOf = (step: Step): Matcher =>
  new Matcher(
    patternsOf(step).map((pattern) => fromRoot(step.owner, pattern)),
    "outputs",
  );

/** `isShared` tells a pattern that a task of another name has too. */
function tidy(step: Step, isShared: (pattern: string) => boolean, repo: Repo): void {
  // A tool's cache only makes it faster. ntask finds tsc's record by itself, for the task that it belongs to.
  const isNeedless = (pattern: string): boolean => isToolCache(pattern) || (isBuildInfo(pattern) && isShared(pattern));
  const all = [...new Set(patternsOf(step))].filter((pattern) => isExclusion(pattern) || !isNeedless(pattern));
  const wanted = all.filter((pattern) => !isExclusion(pattern));
  if (wanted.some((pattern) => /^(\/\/|\.\/)?\*\*\//.test(pattern))) all.push("!**/node_modules/");
  const tidied = { ...step, outputs: wanted.length > 0 ? all : [] };
  const matcher = outputsOf(tidied);
  const isOutside = positiveRules(matcher).some(({ segments: [first] }) => !first || first.text === "..");
  // .vercel also holds the link to the user's project.
  const mayBeSources = wanted.some((pattern) => /^(\/\/|\.\/)?([^/]*\*|src\/|\.vercel(\/\**)?$)/.test(pattern));
  const hasSources = (): boolean =>
    repo
      .files({ role: "outputs", patterns: tidied.outputs.map((one) => fromRoot(step.owner, one)) })
      .some((path) => !repo.git.isIgnored(path));
  step.keepsOutputs ||= mayBeSources || (wanted.length > 0 && !isOutside && hasSources());
  step.outputs =
    isOutside || ["tasks.ts", ".git", ".ntask"].some((path) => matcher.matches(path, path !== "tasks.ts"))
      ? "auto"
      : tidied.outputs;
  // A result is not stored if an output without wildcards is missing, and other tools allow that.
  step.optional = new Set(
    wanted.filter((pattern) => !pattern.includes("*") && !(step.isGuessed && pattern.endsWith("/"))),
  );
}

/** Steps that share outputs get to own what each is seen to write. A build keeps its list, unless they run together. */
function resolveOverlaps(cached: readonly Step[], steps: Steps): void {
  const owners = cached
    .filter((step) => patternsOf(step).length > 0)
    .map((step) => ({ step, matcher: outputsOf(step) }));
  const isInside = ({ owner: { dir } }: Step, { owner }: Step): boolean =>
    dir === "." || `${owner.dir}/`.startsWith(`${dir}/`);
  const roams = (step: Step): boolean => patternsOf(step).some((pattern) => /^(\/\/|\.\.\/)/.test(pattern));
  const losers = new Set<Step>();
  for (const [at, { step: a, matcher }] of owners.entries()) {
    for (const { step: b, matcher: other } of owners.slice(at + 1)) {
      if (!(isInside(a, b) || isInside(b, a) || roams(a) || roams(b)) || findOverlap(matcher, other) === undefined)
        continue;
      const isOrdered = steps.before(a).has(b) || steps.before(b).has(a);
      // Of two packages that lie in each other, the files belong to the inner one.
      const prefersB =
        a.owner !== b.owner && !roams(a) && !roams(b) ? isInside(a, b) : b.name === "build" && a.name !== "build";
      const hasNoKeeper = isOrdered || (a.name === b.name && (roams(a) || roams(b)));
      for (const step of hasNoKeeper ? [a, b] : [prefersB ? a : b]) losers.add(step);
    }
  }
  for (const step of losers) step.outputs = "auto";
}

export function refineOutputs(plan: Plan, repo: Repo): void {
  const cached = plan.steps.filter(({ isCached }) => isCached);
  const given = cached.map((step) => ({ name: step.name, patterns: patternsOf(step) }));
  for (const step of cached.filter(({ outputs }) => outputs !== "auto"))
    tidy(step, (pattern) => given.some(({ name, patterns }) => name !== step.name && patterns.includes(pattern)), repo);
  const running = cached.filter(({ runs }) => runs);
  resolveOverlaps(running, new Steps(plan.steps, repo.packages));
  for (const step of running.filter(({ outputs }) => outputs === "auto")) {
    step.keepsOutputs = false;
    repo.note(
      'These have outputs: "auto", and are cached only on Linux until you give each a list of its own',
      labelOf(step),
    );
  }
}
