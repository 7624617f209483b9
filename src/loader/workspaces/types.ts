// The types that users see of a workspace.
import type { FamilyOptions } from "../../define/task-options.ts";
import type { Body, Gathering, Task } from "../../define/types.ts";

export interface PackageRef {
  /** From its package.json, or else its folder. */
  readonly name: string;
  /** Its folder, from the root, with forward slashes. */
  readonly dir: string;
}

export interface Package extends PackageRef {
  readonly version: string | undefined;
  readonly scripts: Readonly<Record<string, string | undefined>>;
  /** Its whole package.json. */
  readonly manifest: Readonly<Record<string, unknown>>;
  /** The packages of this workspace that it depends on directly, in any of the four kinds of dependency. */
  readonly dependencies: readonly PackageRef[];
  /** Puts its folder before each pattern, and after a leading `!`. With no pattern, the whole folder. */
  readonly paths: (...patterns: string[]) => string[];
}

export interface EachOptions extends FamilyOptions {
  /** `false` lets a package's task start without waiting for the same task of its dependencies. */
  readonly follow?: boolean;
}

/** The task that gathers the tasks of all packages. `Got` is the body of the task that `get` gives. */
export type PerPackage<B extends Body, Got extends Body = B> = Gathering<{ readonly package: string }, B> & {
  /** The task of one package. For a package that has none, a task without a body stands in. */
  readonly get: (pkg: PackageRef | string) => Task<Got>;
};

type NoTask = undefined | null | false | "";

/** The packages, sorted by folder. */
export interface Workspaces extends ReadonlyArray<Package> {
  readonly get: (pkg: PackageRef | string) => Package;
  /**
   * Makes one task for each package, named `package.export`. Each waits for the same task of the packages that it
   * depends on. Return nothing to leave a package out.
   */
  each<B extends Body>(make: (pkg: Package) => Task<B>, options?: EachOptions): PerPackage<B>;
  each<B extends Body>(
    make: (pkg: Package) => Task<B> | NoTask,
    options?: EachOptions,
  ): PerPackage<B, B | (() => undefined)>;
}
