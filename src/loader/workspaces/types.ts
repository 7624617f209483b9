// The types that users see of a workspace.
import type { CacheOptions } from "../../define/cache-options.ts";
import type { FamilyOptions, TaskOptions } from "../../define/task-options.ts";
import type { Body, Gathering, NoTask, Series, Task } from "../../define/types.ts";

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
  /**
   * The packages of this workspace that it depends on directly, in any of the four kinds of dependency. The root may be
   * one of them, with the folder `"."`.
   */
  readonly dependencies: readonly PackageRef[];
  /** Puts its folder before each pattern, and after a leading `!`. With no pattern, the whole folder. */
  readonly paths: (...patterns: string[]) => string[];
}

export interface EachOptions extends FamilyOptions {
  /** `false` lets a package's task start without waiting for the same task of its dependencies. */
  readonly follow?: boolean;
}

/** How a script runs in a package. */
export interface ScriptSettings extends Omit<
  TaskOptions,
  "name" | "aliases" | "default" | "hidden" | "cwd" | "deps" | "service"
> {
  /**
   * What must succeed first. A task that gathers one task for each package, such as `build`, stands for the one of the
   * same package. A function gets the package: `(pkg) => pkg.dependencies.map(build.get)`.
   */
  readonly deps?:
    | readonly (Task | Series | string | NoTask)[]
    | ((pkg: Package) => readonly (Body | Series | string | NoTask)[]);
  /** `false` lets a package's task start without waiting for the same task of its dependencies. */
  readonly follow?: boolean;
  /** The options of `cached()`. Patterns start in the package's folder, or with `//` in the root. */
  readonly cache?: CacheOptions | false;
  /** Makes it a server, or something else that runs until it is stopped. `{}` is ready as soon as it has started. */
  readonly service?: TaskOptions["service"] | false;
}

export interface ScriptOptions extends ScriptSettings, FamilyOptions {
  /**
   * Other settings for single packages, by name. Each replaces the usual one, and so does each option in `cache`.
   * `false` leaves the package out.
   */
  readonly overrides?: Readonly<Record<string, ScriptSettings | false>>;
}

/** `args` are the words after `--` on the command line. */
export type ScriptBody = (flags?: { readonly args?: readonly string[] }) => Promise<void>;

/** The task that gathers the tasks of all packages. `Got` is the body of the task that `get` gives. */
export type PerPackage<B extends Body, Got extends Body = B> = Gathering<{ readonly package: string }, B> & {
  /** The task of one package. For a package that has none, a task without a body stands in. */
  readonly get: (pkg: PackageRef | string) => Task<Got>;
};

/** The packages, sorted by folder. */
export interface Workspaces extends ReadonlyArray<Package> {
  readonly get: (pkg: PackageRef | string) => Package;
  /**
   * Makes one task for each package, named `package.export`. Each waits for the same task of the packages that it
   * depends on. Return nothing to leave a package out.
   */
  each<B extends Body>(make: (pkg: Package) => Task<B>, options?: EachOptions): PerPackage<B>;
  each<B extends Body>(
    make: (pkg: Package) => Task<B> | NoTask | "",
    options?: EachOptions,
  ): PerPackage<B, B | (() => undefined)>;
  /**
   * Makes one task for each package that has this script, named `package.export`. Each waits for the same task of the
   * packages that it depends on.
   *
   * @example
   * export const test = packages.script("test", { deps: [build], follow: false, cache: { inputs: "auto" } });
   */
  script(name: string, options?: ScriptOptions): PerPackage<ScriptBody, ScriptBody | (() => undefined)>;
}
