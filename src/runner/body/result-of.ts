// resultOf(): reads the value of a dependency from inside a task.
import { UserError } from "../../base/errors.ts";
import type { Body, Gathering } from "../../define/types.ts";
import type { ShellResult } from "../process/command.ts";
import { memoContext, taskContext } from "./context.ts";

type Returned<B> = B extends (...args: never) => infer R ? Awaited<R> : never;
type Value<R> = R extends ShellResult
  ? undefined
  : R extends readonly ShellResult[]
    ? R[number] extends never
      ? R
      : undefined
    : R;

/** The value of a task with this body. The result of a command is not one. */
export type ResultOf<B extends Body> = Value<Returned<B>>;

/** The parameters and the value of each combination, in the order of the matrix. */
export function resultOf<P, B extends Body>(matrix: Gathering<P, B>): { params: P; value: ResultOf<B> }[];
/**
 * What a dependency's body returned, whether it ran or was a hit. Each task gets a copy of its own.
 *
 * @example
 * export const report = task({ deps: [count] }, () => console.log(resultOf(count).total));
 */
export function resultOf<B extends Body>(dependency: B): ResultOf<B>;
export function resultOf(name: string): unknown;
export function resultOf(dependency: unknown): unknown {
  if (memoContext.getStore()) {
    throw new UserError(
      "A memoized function cannot use resultOf(), since its key would not see the value. Pass the value as an argument.",
    );
  }
  const scope = taskContext.getStore()?.scope;
  if (scope) return scope.resultOf(dependency);
  throw new UserError("resultOf() works only in the body of a task that ntask is running. Move the call there.");
}
