// In other tools, the inputs of every task are in the keys of its dependents. In ntask only those of a cached task are.
// So a cached step takes over the inputs and variables of the uncached and the empty steps before it.
import { fromRoot, isExclusion, type Plan, type Step, Steps } from "../plan.ts";
import type { Repo } from "../repo.ts";

export const hasOwnKey = ({ runs, isCached }: Step): boolean => runs !== undefined && isCached;

export function inheritInputs(plan: Plan, repo: Repo): void {
  const steps = new Steps(plan.steps, repo.packages);
  const scripts = new Set(plan.steps.flatMap(({ name, runs }) => (runs ? name : [])));
  const given = new Map(plan.steps.map((step) => [step, step.inputs.filter((pattern) => !isExclusion(pattern))]));
  for (const step of plan.steps.filter(({ isCached }) => isCached)) {
    for (const before of steps.before(step, (one) => !hasOwnKey(one))) {
      if (hasOwnKey(before)) continue;
      const { owner, runs } = before;
      const patterns = given.get(before) ?? [];
      // What the step does not read itself may still reach it through what the other one makes.
      if (runs) step.inputs = step.inputs.filter((pattern) => !isExclusion(pattern));
      if (owner === step.owner) step.inputs.push(...patterns.filter((pattern) => !step.inputs.includes(pattern)));
      else step.borrowed.push(...patterns.map((pattern) => `//${fromRoot(owner, pattern)}`));
      // A task without a command and without a list stands for its whole package.
      const isWhole = !runs && !before.isGatherer && owner !== step.owner && owner.dir !== ".";
      if (isWhole && patterns.every((pattern) => pattern.startsWith("//"))) step.borrowed.push(`//${owner.dir}/**`);
      // The variables of a script mean nothing in a package that lacks it.
      if (!runs && scripts.has(before.name)) continue;
      step.env = [...new Set([...step.env, ...before.env])];
      step.probes = [...new Set([...step.probes, ...before.probes])];
    }
  }
}
