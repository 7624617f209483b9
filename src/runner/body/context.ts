// The task on whose behalf code is running, followed through every await and callback.
import { AsyncLocalStorage } from "node:async_hooks";
import { singleton } from "../../base/singleton.ts";
import type { Stream } from "../../base/streams.ts";
import type { TaskSpec } from "../../define/project.ts";
import type { Command, ShellResult } from "../process/command.ts";
import type { Session } from "../session.ts";

/** What a task's body may ask of its run. */
export interface TaskScope {
  readonly session: Session;
  readonly task: TaskSpec;
  readonly resultOf: (dependency: unknown) => unknown;
  /** The keys of the memoized calls that it has made. */
  readonly calls: Set<string>;
}

export interface TaskContext {
  /** Absent in a probe and in a hook. */
  readonly scope: TaskScope | undefined;
  run(command: Command): Promise<ShellResult>;
  write(stream: Stream, chunk: Buffer): void;
  /** Fails the task at once. Returns false if it has ended already. */
  fail(error: unknown): boolean;
  /** Fails the task at its end, unless the promise gets a handler by then. Returns false if it has ended already. */
  rejected(promise: Promise<unknown>, error: unknown): boolean;
  handled(promise: Promise<unknown>): void;
}

export const taskContext: AsyncLocalStorage<TaskContext> = singleton("context", () => new AsyncLocalStorage());

/** Set while a memoized function executes: the input files of the memoized calls that it makes, as absolute paths. */
export const memoContext: AsyncLocalStorage<Set<string>> = singleton("memo", () => new AsyncLocalStorage());
