// Makes the dependencies of a plan ones that ntask can run.
import { type Dep, labelOf, newStep, type Owner, type Plan, type Step, Steps } from "../plan.ts";
import type { Repo } from "../repo.ts";
import { canBeTyped } from "../scripts.ts";

const IN_CYCLE = "These packages depend on each other in a cycle, so their tasks do not wait for each other";

/** Drops names that nothing runs under and that lead to nothing else, such as a task that only passes changes on. */
function dropIdle(plan: Plan): void {
  const busy = new Set(plan.steps.filter(({ runs }) => runs).map(({ name }) => name));
  for (let size = -1; size !== busy.size;) {
    size = busy.size;
    for (const { name, deps } of plan.steps) if (deps.some((dep) => busy.has(dep.name))) busy.add(name);
  }
  plan.steps = plan.steps.filter(({ name }) => busy.has(name));
  for (const step of plan.steps) step.deps = step.deps.filter(({ name }) => busy.has(name));
}

/** Packages in a cycle cannot all wait for each other. Each still waits for its dependencies outside the cycle. */
function breakCycles(plan: Plan, repo: Repo): void {
  const byFolder = new Map(repo.packages.map((pkg) => [pkg.dir, pkg]));
  const direct = (pkg: Owner): Owner[] => pkg.dependencies.flatMap(({ dir }) => byFolder.get(dir) ?? []);
  const reached = new Map<Owner, Set<Owner>>();
  for (const pkg of repo.packages) {
    const found = new Set(direct(pkg));
    for (const one of found) for (const next of direct(one)) found.add(next);
    reached.set(pkg, found);
  }
  const inCycle = repo.packages.filter((pkg) => reached.get(pkg)?.has(pkg));
  const steps = new Steps(plan.steps, repo.packages);
  const follows = (step: Step, { name, of }: Dep): boolean => of === "dependencies" && name === step.name;
  const following = plan.steps.filter((step) => step.deps.some((dep) => follows(step, dep)));
  const spelt = following
    .filter(({ owner }) => inCycle.includes(owner))
    .map((step) => {
      const all = steps.meantBy(step, { name: step.name, of: "dependencies" });
      const free = all.filter((other) => !steps.before(other).has(step));
      if (free.length < all.length) repo.note(IN_CYCLE, step.owner.name);
      return { step, deps: free.map(({ name, owner }): Dep => ({ name, of: owner })) };
    });
  for (const { step, deps } of spelt) step.deps = [...step.deps.filter((dep) => !follows(step, dep)), ...deps];
  // A package without the script would follow too, so it gets a step that does not.
  for (const name of new Set(following.map((step) => step.name)))
    for (const pkg of inCycle.filter((one) => !steps.get(one, name)))
      plan.steps.push(newStep(pkg, name, { runs: undefined }));
}

export function refineGraph(plan: Plan, repo: Repo): void {
  for (const step of plan.steps.filter(({ name }) => !canBeTyped(name)))
    repo.note("Left out, since their names cannot be typed", JSON.stringify(labelOf(step)));
  plan.steps = plan.steps.filter(({ name }) => canBeTyped(name));
  const names = new Set(plan.steps.map(({ name }) => name));
  for (const { name, deps } of plan.steps)
    for (const dep of deps)
      if (!names.has(dep.name))
        repo.note("Dependencies on tasks that do not exist are left out", `"${name}" on "${dep.name}"`);
  dropIdle(plan);
  breakCycles(plan, repo);

  const steps = new Steps(plan.steps, repo.packages);
  for (const step of plan.steps) {
    const isMeant = (dep: Dep, at: number): boolean =>
      (typeof dep.of === "string" || steps.get(dep.of, dep.name) !== undefined) &&
      !(dep.name === step.name && (dep.of === "self" || dep.of === step.owner)) &&
      step.deps.findIndex(({ name, of }) => name === dep.name && of === dep.of) === at;
    step.deps = step.deps.filter(isMeant);
  }
  // Two services that start each other cannot both be first.
  for (const step of plan.steps.toReversed()) {
    const closesCycle = (dep: Dep): boolean =>
      dep.isBeside === true && steps.meantBy(step, dep).some((other) => steps.before(other).has(step));
    if (step.deps.some(closesCycle))
      repo.note("These services do not start the ones that start them, since that would be a cycle", labelOf(step));
    step.deps = step.deps.filter((dep) => !closesCycle(dep));
  }
}
