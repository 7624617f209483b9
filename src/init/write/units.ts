// Sorts the steps of a plan into the statements of the file: families, single tasks, and tasks that gather others.
import { posix } from "node:path";
import { type Dep, labelOf, type Plan, type Step, Steps } from "../plan.ts";
import type { Repo } from "../repo.ts";
import { identifiers } from "./names.ts";

export interface Unit {
  /** A family is one `packages.script` for all its steps. A gatherer stands for steps that are written singly. */
  readonly kind: "family" | "single" | "gatherer";
  /** On the command line. */
  readonly name: string;
  readonly identifier: string;
  readonly steps: readonly Step[];
}

export class Units {
  readonly all: Unit[] = [];
  readonly #steps: Steps;
  readonly #ofStep = new Map<Step, Unit>();
  readonly #ofName = new Map<string, Unit>();

  constructor({ steps }: Plan, { packages, root, members }: Repo) {
    this.#steps = new Steps(steps, packages);
    const inPackages = steps.filter(({ owner }) => packages.includes(owner));
    const relative = ({ deps }: Step): string[] => deps.flatMap(({ name, of }) => (typeof of === "string" ? name : []));
    // A family can only run scripts, and can only depend on the matching members of other families.
    const singly = new Set(
      steps
        .filter(({ owner, runs }) => owner !== root && (packages.includes(owner) ? typeof runs === "object" : true))
        .map(({ name }) => name),
    );
    // A name without any script is a family only if that lets others depend on it.
    const isNeeded = (name: string): boolean =>
      inPackages.some((step) => (step.name === name ? step.runs : relative(step).includes(name)));
    for (const step of inPackages) if (step.isGatherer) singly.add(step.name);
    for (let size = -1; size !== singly.size;) {
      size = singly.size;
      for (const step of inPackages) if (relative(step).some((name) => singly.has(name))) singly.add(step.name);
    }

    const identifierOf = identifiers();
    const add = (kind: Unit["kind"], name: string, own: readonly Step[], stem = name): Unit => {
      const unit = { kind, name, identifier: identifierOf(stem), steps: own };
      this.all.push(unit);
      for (const step of kind === "gatherer" ? [] : own) this.#ofStep.set(step, unit);
      return unit;
    };
    for (const name of new Set(steps.map((step) => step.name))) {
      const named = steps.filter((step) => step.name === name);
      const [atRoot, others] = [named.find(({ owner }) => owner === root), named.filter(({ owner }) => owner !== root)];
      const isFamily = others.length > 0 && !singly.has(name) && isNeeded(name);
      // A root that packages depend on takes part in their family.
      const isMember = isFamily && members?.isRootUsed && atRoot?.runs === "script";
      const hasOwnGatherer = atRoot && singly.has(name);
      if (isFamily) this.#ofName.set(name, add("family", name, isMember ? named : others));
      else if (others.length > 0 && !hasOwnGatherer) this.#ofName.set(name, add("gatherer", name, others));
      for (const step of singly.has(name) ? others : [])
        if (step.runs ?? step.isGatherer)
          add("single", labelOf(step), [step], `${posix.basename(step.owner.dir)} ${name}`);
      if (atRoot && !isMember && (atRoot.runs ?? atRoot.deps.length > 0))
        add("single", this.#ofName.has(name) ? `root.${name}` : name, [atRoot]);
    }
  }

  /** The family, or the gatherer, for the packages' steps of this name. */
  named(name: string): Unit | undefined {
    return this.#ofName.get(name);
  }

  of(step: Step): Unit | undefined {
    return this.#ofStep.get(step);
  }

  /** The written steps that a dependency means. */
  meantBy(step: Step, dep: Dep): Step[] {
    return this.written(this.#steps.meantBy(step, dep));
  }

  /** The same steps, where each that is not written is replaced by its dependencies. */
  written(steps: readonly Step[]): Step[] {
    const found = new Set(steps);
    for (const step of found)
      for (const dep of this.of(step) ? [] : step.deps)
        for (const next of this.#steps.meantBy(step, dep)) found.add(next);
    return [...found].filter((step) => this.of(step));
  }
}
