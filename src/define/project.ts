// A loaded project, as the loader hands it to everything else.
import type { CacheSettings } from "./cache-options.ts";
import type { Config } from "./config.ts";
import type { Scalar, Tags } from "./tags.ts";
import type { TaskOptions } from "./task-options.ts";

export type Args = Readonly<Record<string, Scalar | readonly Scalar[]>>;

export interface Flag {
  /** The property in the body's parameter: `skipTests`. */
  readonly name: string;
  readonly type: "string" | "number" | "boolean";
  readonly choices?: readonly (string | number)[];
  /** For an enum, the name of each choice. Either may be typed. */
  readonly names?: readonly string[];
  readonly repeated: boolean;
  readonly required: boolean;
  /** The default value, as written in the source. */
  readonly default?: string;
  /**
   * A default that ntask must pass itself. It is written in the whole parameter's default, as in `(flags = { n: 1 })`,
   * which an object of flags would replace.
   */
  readonly preset?: Scalar;
  readonly description?: string;
}

export interface CodeIdentity {
  /** The digest of each declaration that the task reaches, by a label such as `tasks.ts: build`. */
  readonly declarations: Readonly<Record<string, string>>;
  /** Variables that the code spells out. */
  readonly env: readonly string[];
  /** Whether it uses an installed package other than ntask. */
  readonly usesPackages?: boolean;
  /** Whether it calls `resultOf`. */
  readonly readsResults: boolean;
  /** The declarations as they were written, as far as their files are unchanged. */
  readonly sources: () => readonly CodeSource[];
}

export interface CodeSource {
  readonly label: string;
  readonly place: string;
  readonly text: string;
}

/** One call of `memo` in the source. */
export interface MemoSite {
  /** The constant that holds it, or the function's own name. */
  readonly name: string;
  /** `file:line`. */
  readonly place: string;
  readonly code: CodeIdentity;
  /** Variables that the function reads, and whose values the code does not determine. */
  readonly unseen: readonly string[];
  /** For a call in the tasks: the workspace that they were loaded in. An older ntask gives no `whenWritable`. */
  readonly project?: {
    readonly root: string;
    readonly readOnly: boolean;
    whenWritable?(write: () => unknown): unknown;
  };
}

export interface TaskSpec {
  readonly name: string;
  readonly description: string;
  /** `file:line` of the statement that made the task. */
  readonly place: string;
  /** Reached only as a dependency, so left out of the list. */
  readonly hidden: boolean;
  readonly deps: readonly string[];
  readonly flags: readonly Flag[];
  readonly options: TaskOptions;
  readonly cache: CacheSettings | undefined;
  readonly body: ((args: Args) => unknown) | undefined;
  readonly code: () => CodeIdentity;
  /** Its own tags, and those of its matrix or package. */
  readonly tags: Tags | undefined;
  /** For a task that `matrix` or `each` made: what it was made from. */
  readonly params: Tags | undefined;
  /** For a task that `each` made: its package's folder. */
  readonly folder: string | undefined;
  /** For such a task: its folder, and those of the workspace packages that it or the root depends on. */
  readonly reach?: () => readonly string[];
  /** For a task that stands in for a package that `each` has left out: that package's folder. */
  readonly leftOut?: string;
  /** For a task that gathers such tasks: their names, in order. */
  readonly members: readonly string[] | undefined;
  /** For a task that gathers a whole matrix: the values of each parameter. */
  readonly axes: Readonly<Record<string, readonly Scalar[]>> | undefined;
}

export type CachedTask = TaskSpec & { readonly cache: CacheSettings };

export const isCached = (task: TaskSpec): task is CachedTask => task.cache !== undefined;

export const hasOutputs = ({ cache }: TaskSpec): boolean => Boolean(cache?.autoOutputs ?? cache?.outputs?.length);

export interface Project {
  readonly root: string;
  /** Relative to the root. */
  readonly tasksFile: string;
  /** The files that the tasks were compiled from, relative to the root. */
  readonly modules: readonly string[];
  /** Other files that were read to make the tasks, relative to the root. */
  readonly sideFiles: () => readonly string[];
  readonly config: Config;
  readonly tasks: ReadonlyMap<string, TaskSpec>;
  /** The environment before tasks.ts was evaluated. */
  readonly initialEnv: Readonly<Record<string, string | undefined>>;
}

/** `skipTests` as it is typed: `--skip-tests`. */
export function flagName(property: string): string {
  return `--${property.replaceAll(/(?<=[a-z\d])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])|_/g, "-").toLowerCase()}`;
}
