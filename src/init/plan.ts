// What ntask init means to write. Every source of settings is read into this one form, with a step for each script.
import { posix } from "node:path";
import type { Config } from "../define/config.ts";
import type { Package } from "../loader/workspaces/types.ts";

/** A package, the root, or another folder with scripts. */
export type Owner = Pick<Package, "name" | "dir" | "scripts" | "manifest" | "dependencies">;

/** The step of this name in the same folder, in each package that it depends on, in all packages, or in one folder. */
export interface Dep {
  readonly name: string;
  /** Set for a service that only starts beside this one. */
  readonly isBeside?: boolean;
  readonly of: "self" | "dependencies" | "all" | Owner;
}

/** Commands that stand in a tool's settings, and not in a script. */
export interface Commands {
  /** Each is text for the shell, or a program with its arguments. */
  readonly texts: readonly (string | readonly string[])[];
  /** From the root. */
  readonly cwd: string;
  readonly env: Readonly<Record<string, string | { readonly default: string }>>;
  readonly isParallel?: boolean;
}

/** Patterns start in the owner's folder, or with `//` in the root. `!` excludes. */
export interface Step {
  readonly owner: Owner;
  readonly name: string;
  /** Absent if it only has dependencies. */
  runs: "script" | Commands | undefined;
  /** Whether it has the settings that a new package would get. */
  isUsual?: boolean;
  /** Set if it runs nothing, and is still meant to be named on the command line. */
  isGatherer?: boolean;
  deps: Dep[];
  /** Whether its dependencies run one after the other. */
  isSeries?: boolean;
  isCached: boolean;
  /** What counts beside the files that it is seen to read. */
  inputs: string[];
  /** Whether the old tool took those patterns to match files that git ignores too. */
  seesIgnored?: boolean;
  /** The inputs that it has from other folders' steps. They start in the root. */
  borrowed: string[];
  outputs: string[] | "auto";
  /** Set if its outputs come from what ntask knows of its tools. Then a folder among them is sure to be made. */
  isGuessed?: boolean;
  /** The patterns that may match nothing. */
  optional?: ReadonlySet<string>;
  keepsOutputs?: boolean;
  env: string[];
  passEnv: string[];
  probes: string[];
  /** `ready` is the source of a regular expression. */
  service?: { readonly ready?: string };
  isInteractive?: boolean;
  description?: string;
}

export interface Plan {
  steps: Step[];
  readonly config: { -readonly [Name in keyof Config]: Config[Name] };
}

/** An uncached step that runs the owner's script, if there is one. */
export function newStep(owner: Owner, name: string, settings: Partial<Step> = {}): Step {
  const runs = Object.hasOwn(owner.scripts, name) ? "script" : undefined;
  const lists = { deps: [], inputs: [], borrowed: [], outputs: [], env: [], passEnv: [], probes: [] };
  return { owner, name, runs, isCached: false, ...lists, ...settings };
}

/** How notes name a step. */
export const labelOf = ({ owner, name }: Step): string => (owner.dir === "." ? name : `${owner.name}.${name}`);

export const isExclusion = (pattern: string): boolean => pattern.startsWith("!");

/** In Turborepo and Nx an exclusion wins wherever it stands, and in ntask the later pattern does. */
export const exclusionsLast = (patterns: readonly string[]): string[] =>
  patterns.toSorted((a, b) => Number(isExclusion(a)) - Number(isExclusion(b)));

/** The same pattern as `cached()` takes it. */
export function fromRoot({ dir }: Owner, pattern: string): string {
  const [, sign = "", root, path = ""] = /^(!?)(\/\/)?(.*)$/s.exec(pattern) ?? [];
  return sign + posix.join(root ? "." : dir, path);
}

/** Finds steps by their folder and name, and follows their dependencies. */
export class Steps {
  readonly #all = new Map<string, Step>();
  readonly #owners: ReadonlyMap<string, Owner>;

  constructor(steps: readonly Step[], packages: readonly Owner[]) {
    this.#owners = new Map(packages.map((owner) => [owner.dir, owner]));
    for (const step of steps) this.#all.set(`${step.owner.dir}\0${step.name}`, step);
  }

  get({ dir }: Pick<Owner, "dir">, name: string): Step | undefined {
    return this.#all.get(`${dir}\0${name}`);
  }

  /** The search passes through a package that has no such step. */
  meantBy({ owner }: Step, { name, of }: Dep): Step[] {
    if (of === "all") return [...this.#owners.values()].flatMap((one) => this.get(one, name) ?? []);
    if (of !== "dependencies") return [this.get(of === "self" ? owner : of, name) ?? []].flat();
    const folders = new Set(owner.dependencies.map(({ dir }) => dir));
    for (const dir of folders)
      for (const next of this.get({ dir }, name) ? [] : (this.#owners.get(dir)?.dependencies ?? []))
        folders.add(next.dir);
    return [...folders].flatMap((dir) => (dir === owner.dir ? [] : (this.get({ dir }, name) ?? [])));
  }

  /** The steps before this one. The search goes on behind those that pass the test. */
  before(step: Step, goesOn: (step: Step) => boolean = () => true): Set<Step> {
    const direct = (one: Step): Step[] => one.deps.flatMap((dep) => this.meantBy(one, dep));
    const found = new Set(direct(step));
    for (const one of found) for (const next of goesOn(one) ? direct(one) : []) found.add(next);
    return found;
  }
}
