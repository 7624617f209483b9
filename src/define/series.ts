// series(): dependencies that must run one after the other.
import { isList, isRecord } from "../base/checks.ts";
import type { Body, NoTask, Series } from "./types.ts";

/** A registered symbol, so that two copies of ntask in one process agree. */
const STEPS = Symbol.for("ntask.series");

/**
 * For `deps`: each task, and what only it needs, starts after the one before it has succeeded. The order is in no key.
 *
 * @example
 * export const fresh = task({ deps: [series(clean, build)] });
 */
export function series(...steps: readonly (Body | Series | string | NoTask)[]): Series {
  return { [STEPS]: steps.flatMap(stepsOf) } as unknown as Series;
}

/** The steps of a series. Any other item of `deps` is its own only step, and a condition that failed has none. */
export function stepsOf(item: unknown): readonly unknown[] {
  if (item === false || item === null || item === undefined || item === "") return [];
  const steps: unknown = isRecord(item) ? Reflect.get(item, STEPS) : undefined;
  return isList(steps) ? steps : [item];
}
