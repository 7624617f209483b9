// A loaded task, as the loader hands it to everything else.
import type { UserError } from "../base/errors.ts";
import type { CacheSettings } from "./cache-options.ts";
import type { Scalar, Tags } from "./tags.ts";
import type { TaskOptions } from "./task-options.ts";

export type Args = Readonly<Record<string, Scalar | readonly Scalar[]>>;

/** A task, with the arguments that code has given it. */
export interface TaskRef {
  readonly name: string;
  readonly args?: Args;
  /** Whether the members of its family among its deps get the arguments too. */
  readonly passesOn?: boolean;
}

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
  /** A literal default that the body fills in itself. To pass it is the same as to leave it out. */
  readonly assumed?: Scalar | readonly Scalar[];
  readonly description?: string;
}

/** A variable that code has captured, or a part of one such as `config.level`. */
export interface CapturedValue {
  /** What `--why` calls it: `tasks.ts: config.level`. */
  readonly label: string;
  /** The variable's name. */
  readonly name: string;
  /** The value as it was, and its digest then. */
  readonly value: unknown;
  readonly digest: string;
  /** Roughly how many values are in it. */
  readonly size: number;
  /** A counter that the code only adds to is not read, and is in no key. */
  readonly isRead: boolean;
  readonly isWritten: boolean;
  /** It holds an object that cannot be looked into, and that may remember what it has read. */
  readonly hidesState: boolean;
  /** If it is written: the digest of the code that does so. */
  readonly writer: string | undefined;
  /** Whether it has changed as a cache does: it was unset, or it is a table that has gained entries. */
  isOnlyFilled(): boolean;
  /** Without `afresh`, what has been seen of an object since the last body ended is taken to hold still. */
  hasChanged(afresh?: boolean): boolean;
  /** Whether it is another object now, or has another length. */
  isReplaced(): boolean;
  /** Its variable's label, each object on the way and the value itself, each with the rest of the way from there. */
  places(): (readonly [place: unknown, path: readonly string[]])[];
  /** The value if it is an object, and then all the objects in it. */
  objects(): object[];
  /** Whether a value under the same variable's label is really in the same variable. */
  isVariableOf(other: CapturedValue): boolean;
}

export interface CodeIdentity {
  /** The digest of each piece of code that it reaches, by a label such as `tasks.ts: build`. */
  readonly declarations: Readonly<Record<string, string>>;
  /** The digest of each value that it has captured, by a label such as `tasks.ts: config.level`. */
  readonly values: Readonly<Record<string, string>>;
  /** The labels of those that hold the present time. */
  readonly times: readonly string[];
  readonly cells: readonly CapturedValue[];
  /** How many bodies had ended in this process when the values were taken. */
  readonly takenAfter: number;
  /** If it has captured promises that have not settled: wait for these, and ask again. */
  readonly pending: readonly Promise<unknown>[];
  /** Variables that are no plain data, and of which it is not known how they were made. */
  readonly unseen: readonly string[];
  /** A file that such a value was made from, and that has changed since. */
  readonly stale?: string;
  /** Variables that the code spells out. */
  readonly env: readonly string[];
  /** Whether it uses an installed package other than ntask. */
  readonly usesPackages?: boolean;
  /** Whether it calls `resultOf`. */
  readonly readsResults: boolean;
  /** Whether it calls `run`. */
  readonly callsTasks?: boolean;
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
  /** The variables in `stable` count by the code that made them, and not by their values. */
  readonly identify: (stable: readonly string[]) => CodeIdentity;
  /** Whether code plainly changes the content of a variable of this name after the call of `memo`. */
  readonly mayChangeLater: (name: string) => boolean;
  /** An older ntask, which a package of shared tasks may bring, reads these two. */
  readonly code?: CodeIdentity;
  readonly unseen?: readonly string[];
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
  /** Left out of the list: by its option, or because only other tasks reach it. */
  readonly hidden: boolean;
  readonly deps: readonly string[];
  /** Those of its deps that are there only because its body has run them with `run()`. */
  readonly called?: readonly string[];
  /** For a variant, such as `build(mode=dev)`: the name of the task that it is made from, and its arguments. */
  readonly variantOf?: string;
  readonly args?: Args;
  /** For an exported `build.with(…)`, which gathers that variant: the task and the arguments. */
  readonly shortFor?: TaskRef;
  /** Why it cannot run. That is no concern of a run without it. */
  readonly problem?: UserError;
  /** Each `series` among its deps: the names of its steps, in order. */
  readonly series?: readonly (readonly string[])[];
  readonly flags: readonly Flag[];
  readonly options: TaskOptions;
  readonly cache: CacheSettings | undefined;
  readonly body: ((args: Args) => unknown) | undefined;
  /** With the values as they are now. */
  readonly code: () => CodeIdentity;
  /** Its own tags, and those of its matrix or package. */
  readonly tags: Tags | undefined;
  /** For a task that `matrix` or `each` made: what it was made from. */
  readonly params: Tags | undefined;
  /** For such a task: something that only the members of its family share. */
  readonly family?: object;
  /** For a task that `each` made: its package's folder. */
  readonly folder: string | undefined;
  /**
   * For such a task: its folder, and those of the workspace packages that it or the root depends on. It also reaches what
   * its uncached dependencies do, since no key stands for what they read. `"."` is the whole project.
   */
  readonly reach?: () => readonly string[];
  /** For a task that stands in for a package that `each` has left out: that package's folder. */
  readonly leftOut?: string;
  /** For a task that gathers such tasks: their names, in order. */
  readonly members: readonly string[] | undefined;
  /** For a task that gathers a whole matrix: the values of each parameter. */
  readonly axes: Readonly<Record<string, readonly Scalar[]>> | undefined;
}

export type CachedTask = TaskSpec & { readonly cache: CacheSettings };

/** The task's code, once the promises that it has captured have settled. */
export async function settledCode(task: TaskSpec): Promise<CodeIdentity> {
  let code = task.code();
  for (; code.pending.length > 0; code = task.code()) await Promise.all(code.pending);
  return code;
}

/** The task's name without any arguments. */
export const plainName = ({ variantOf, name }: TaskSpec): string => variantOf ?? name;

/** Whose outputs the task writes. Declared ones are the same whatever its arguments. */
export const ownerName = (task: TaskSpec): string => (task.cache?.outputs?.length ? plainName(task) : task.name);

/** Whether its body may use `run()`, itself or through a package. */
export function mayCallTasks({ body, cache, code }: TaskSpec): boolean {
  if (!body || cache) return false;
  const { callsTasks, usesPackages } = code();
  return callsTasks === true || usesPackages === true;
}

export const isCached = (task: TaskSpec): task is CachedTask => task.cache !== undefined;

export const hasOutputs = ({ cache }: TaskSpec): boolean => Boolean(cache?.autoOutputs ?? cache?.outputs?.length);

/** `skipTests` as it is typed: `--skip-tests`. */
export function flagName(property: string): string {
  return `--${property.replaceAll(/(?<=[a-z\d])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])|_/g, "-").toLowerCase()}`;
}
