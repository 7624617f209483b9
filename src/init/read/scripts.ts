// Makes steps from plain scripts, where no other tool's settings say how they run.
import { startsPackages } from "../../loader/workspaces/script.ts";
import { type Dep, labelOf, newStep, type Owner, type Plan, type Step, Steps } from "../plan.ts";
import type { Repo } from "../repo.ts";
import { changesTheWorld, NEVER_CACHED } from "../risky.ts";
import { callsOf, chainOf, neverEnds, taskScripts, wordsOfName } from "../scripts.ts";
import { isChore, knownOutputs } from "./tools.ts";

/** Scripts with these names turn files into files, or into a verdict, whatever tools they use. */
const PURE = /^(build|bundle|compile|test|lint|typecheck|type check|types|check( (types?|lint|format)\b|$))\b/;
/** These names and programs suggest that the result comes from somewhere else than the files. */
const IMPURE_NAME = /\b(e2e|integration|smoke|live|bench|docker|update|fix|links?)\b/;
const IMPURE_CALL = /^(git|gh|curl|wget|docker\S*) |@latest\b/;

/** The words of a script such as `turbo run build` or `pnpm -r build` that do not change what it starts. */
const FILLER = /^(turbo|nx|lerna|p?npm|yarn|run|run-many|-t|-r|-ws|--workspaces|--if-present)$/;

const LEFT_ALONE = "These scripts of package.json start other scripts in their own way, and are left for you to change";

/** It is cached if its tools are known, or its name says what it is for. */
export function stepFromScript(repo: Repo, owner: Owner, name: string): Step {
  const step = newStep(owner, name);
  if (changesTheWorld(step)) {
    repo.note(NEVER_CACHED, labelOf(step));
    return step;
  }
  if (neverEnds(step) || isChore(step)) return step;
  const outputs = knownOutputs(step, repo);
  if (outputs) return { ...step, isCached: true, outputs: [...outputs], isGuessed: true };
  const words = wordsOfName(name);
  const isPure =
    PURE.test(words) &&
    !IMPURE_NAME.test(words) &&
    !callsOf(step).some((call) => IMPURE_CALL.test(`${call.path} ${call.args.join(" ")}`));
  if (isPure) return { ...step, isCached: true, outputs: "auto" };
  repo.note("Not cached, since ntask cannot tell whether they may be skipped", labelOf(step));
  return step;
}

/** Adds a step for each script of a package that has none yet. */
export function addPackageScripts(plan: Plan, repo: Repo): void {
  const known = new Steps(plan.steps, repo.packages);
  const hasBuild = repo.packages.some(({ scripts }) => Object.hasOwn(scripts, "build"));
  for (const pkg of repo.packages) {
    for (const name of taskScripts(pkg).filter((one) => !known.get(pkg, one))) {
      const words = wordsOfName(name);
      // A script may import the package's dependencies, so they are built first.
      const needsBuilds = hasBuild && !/\b(clean|format|fmt|prettier)\b/.test(words);
      const deps: Dep[] = needsBuilds ? [{ name: "build", of: "dependencies" }] : [];
      if (needsBuilds && /^(start|serve|preview|deploy|release)\b/.test(words))
        deps.push({ name: "build", of: "self" });
      plan.steps.push({ ...stepFromScript(repo, pkg, name), deps });
    }
  }
}

/** Adds the root's own scripts. One that only starts the same script of the packages is replaced by their tasks. */
export function addRootScripts(plan: Plan, repo: Repo): void {
  const { root } = repo;
  const taken = new Set(plan.steps.filter(({ owner }) => owner === root).map(({ name }) => name));
  const families = new Set(plan.steps.filter(({ owner, runs }) => owner !== root && runs).map(({ name }) => name));
  const textOf = (name: string): string => root.scripts[name] ?? "";
  const fansOut = (name: string): boolean =>
    callsOf(newStep(root, name)).some(({ program }) => /^(turbo|nx)$/.test(program)) ||
    (families.has(name) && startsPackages(textOf(name)));
  const isReplaced = (name: string): boolean =>
    !taken.has(name) &&
    families.has(name) &&
    fansOut(name) &&
    textOf(name)
      .split(/\s+/)
      .filter((word) => !FILLER.test(word))
      .join() === name;
  const own = taskScripts(root).filter((name) => !taken.has(name) && !isReplaced(name));
  const isCarried = (name: string): boolean =>
    !fansOut(name) ||
    (!families.has(name) && chainOf(root, name)?.names.every((one) => isReplaced(one) || !fansOut(one)) === true);
  const names = own.filter(isCarried);
  for (const name of own.filter((one) => !isCarried(one))) repo.note(LEFT_ALONE, name);

  const chains = new Map(names.map((name) => [name, chainOf(root, name)]));
  const isTask = (name: string): boolean => chains.has(name) || taken.has(name) || isReplaced(name);
  const needs = (name: string): string[] =>
    chains.has(name)
      ? (chains.get(name)?.names ?? [])
      : plan.steps.flatMap((step) => (step.name === name ? step.deps.map((dep) => dep.name) : []));
  /** A task runs once in a run, so a series cannot hold one that an earlier step has needed. */
  const canBeTasks = (name: string, steps: readonly string[]): boolean =>
    steps.every((step, at) => {
      const earlier = new Set(steps.slice(0, at));
      for (const one of earlier) for (const next of needs(one)) earlier.add(next);
      const own = new Set([step]);
      for (const one of own) for (const next of chains.get(one)?.names ?? []) own.add(next);
      return isTask(step) && !own.has(name) && [...own].every((one) => !earlier.has(one));
    });
  for (const [name, chain] of chains) {
    if (chain && canBeTasks(name, chain.names)) {
      const deps = chain.names.map((one): Dep => ({ name: one, of: isReplaced(one) ? "all" : "self" }));
      plan.steps.push(newStep(root, name, { runs: undefined, deps, isSeries: chain.isSeries }));
    } else if (fansOut(name)) repo.note(LEFT_ALONE, name);
    else plan.steps.push(stepFromScript(repo, root, name));
  }
}
