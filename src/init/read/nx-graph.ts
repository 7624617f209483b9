// Which projects and targets the settings of Nx mean when they name others.
import { fieldsOf } from "../../base/jsonc.ts";
import { nameTest } from "../../cache/key/env.ts";
import { type Dep, isExclusion } from "../plan.ts";
import { type NxProject, textsOf } from "./nx-projects.ts";

export class NxGraph {
  readonly projects: readonly NxProject[];

  constructor(projects: readonly NxProject[]) {
    this.projects = projects;
  }

  /** A pattern is a name, a folder, a wildcard or `tag:name`, and `!` excludes. */
  matching(given: unknown): NxProject[] {
    const passes = (test: (text: string) => boolean, { name, owner, settings }: NxProject): boolean =>
      [name, owner.name, owner.dir, ...textsOf(settings.tags).map((tag) => `tag:${tag}`)].some((text) => test(text));
    const patterns = textsOf([given].flat());
    const [wanted, excluded] = [
      nameTest(patterns),
      nameTest(patterns.filter(isExclusion).map((pattern) => pattern.slice(1))),
    ];
    return this.projects.filter((one) => passes(wanted, one) && !passes(excluded, one));
  }

  /** All that a project depends on, directly or not, and that the manifests alone do not lead to. */
  implicitTo(project: NxProject): NxProject[] {
    if (this.projects.every(({ settings }) => !settings.implicitDependencies)) return [];
    const known = this.#reachedFrom(project, false);
    return this.#reachedFrom(project, true).filter((one) => !known.includes(one));
  }

  /** `implicitDependencies` add to what the manifests say, and with `!` take from it. */
  #reachedFrom(start: NxProject, withImplicit: boolean): NxProject[] {
    const found = new Set([start]);
    for (const { owner, settings } of found) {
      const declared = this.projects.filter((other) => owner.dependencies.some(({ dir }) => dir === other.owner.dir));
      const implicit = withImplicit ? textsOf(settings.implicitDependencies) : [];
      for (const next of this.matching([...declared.map(({ name }) => name), ...implicit])) found.add(next);
    }
    return [...found].slice(1);
  }

  /** `item` is from a target's `dependsOn`. */
  depsOf(project: NxProject, item: unknown): Dep[] {
    const { target = item, projects = "self", dependencies } = fieldsOf(item);
    const text = String(target).replace(/^\^/, "");
    const all = new Set(this.projects.flatMap(({ targets }) => [...targets.keys()]));
    const other = all.has(text) ? undefined : this.projects.find(({ name }) => text.startsWith(`${name}:`));
    const names = [...all].filter(nameTest([other ? text.slice(other.name.length + 1) : text]));
    const placesOf = (): Dep["of"][] => {
      if (String(target).startsWith("^") || dependencies === true || projects === "dependencies") {
        const hasFewer = textsOf(project.settings.implicitDependencies).some(isExclusion);
        const owners = (hasFewer ? this.#reachedFrom(project, true) : this.implicitTo(project)).map(
          ({ owner }) => owner,
        );
        return hasFewer ? owners : ["dependencies", ...owners];
      }
      if (other) return [other.owner];
      return projects === "self" ? ["self"] : this.matching(projects).map(({ owner }) => owner);
    };
    return placesOf().flatMap((of) => names.map((name) => ({ name, of })));
  }
}
