// run(): runs another task from inside a body.
import { UserError } from "../../base/errors.ts";
import type { ArgsOf, Body, Gathering, NoFamily } from "../../define/types.ts";
import { memoContext, taskContext } from "./context.ts";
import type { ResultOf } from "./result-of.ts";

/** What `run()` rejects with if the task, or one that it depends on, has failed. */
export class TaskError extends Error {
  override readonly name = "TaskError";
  /** The name of the task that failed. */
  readonly task: string;

  constructor(message: string, task: string) {
    super(message);
    this.task = task;
  }
}

/** The arguments may be left out if none is required. */
type Passed<B extends Body> = Record<never, never> extends ArgsOf<B> ? [args?: ArgsOf<B>] : [args: ArgsOf<B>];

/** Runs every member, and gives the parameters and the value of each. */
export function run<P, B extends Body>(
  family: Gathering<P, B>,
  ...args: Passed<B>
): Promise<{ params: P; value: ResultOf<B> }[]>;
/**
 * Runs a task with its dependencies and its cache, once in a run, and gives its value. The caller must not be cached,
 * and gives up its job slot meanwhile.
 *
 * @example
 * const { url } = await run(deploy, { stage: "test" });
 */
export function run<B extends Body>(task: B & NoFamily, ...args: Passed<B>): Promise<ResultOf<B>>;
export function run(name: string, args?: object): Promise<unknown>;
export function run(task: unknown, args: unknown = {}): Promise<unknown> {
  const context = memoContext.getStore() ? undefined : taskContext.getStore();
  const { task: caller, call } = context?.scope ?? {};
  if (context?.call && call) return context.call((signal) => call(task, args, signal));
  if (!caller)
    throw new UserError("run() works only in the body of a task that ntask is running. Move the call there.");
  if (caller.options.service)
    throw new UserError(`The service "${caller.name}" cannot use run(). Put the other task in its deps.`);
  if (!caller.cache) throw new UserError("run() needs a newer ntask than the one that is running. Upgrade it.");
  const remedy = "Put that task in the deps and read it with resultOf(), or remove cached(…).";
  throw new UserError(`"${caller.name}" is cached, so it cannot use run(): a hit would skip the other task. ${remedy}`);
}
