// The order that each `series` gives to the tasks of a run. It holds in that run alone, and is in no key.
import { UserError } from "../base/errors.ts";
import type { TaskSpec } from "../define/project.ts";
import { select, taskNamed, type Tasks, upstreamOf } from "./graph.ts";

/** Each step of a task's series with the one before it. */
export const pairsOf = ({ series = [] }: TaskSpec): [first: string, next: string][] =>
  series.flatMap((steps) => steps.slice(1).map((next, index): [string, string] => [steps[index] ?? "", next]));

/** A task, and then all that must have succeeded before it starts: by its deps, and by the order in `after`. */
export function tasksUpTo(tasks: Tasks, after: ReadonlyMap<string, readonly string[]>, start: string): Set<string> {
  const found = new Set([start]);
  for (const name of found)
    for (const next of taskNamed(tasks, name).deps.concat(after.get(name) ?? [])) found.add(next);
  return found;
}

/**
 * For each task of `order` that is held back, the tasks that it waits for. `asked` are the targets that `order` was
 * narrowed from, if it was.
 */
export function seriesOrder(
  tasks: Tasks,
  order: readonly TaskSpec[],
  asked?: readonly string[],
): Map<string, string[]> {
  const after = new Map<string, string[]>();
  const owners = (asked ? select(tasks, asked) : order).filter(({ series }) => series);
  if (owners.length === 0) return after;
  const pairs = owners.flatMap((owner) => pairsOf(owner).map(([first, next]) => ({ owner, first, next })));
  const upTo = (start: string): Set<string> => tasksUpTo(tasks, after, start);
  const hold = (name: string, first: string): void => void after.set(name, [...(after.get(name) ?? []), first]);

  for (const { owner, first, next } of pairs) {
    if (upTo(first).has(next)) {
      const problem = `A series in the deps of "${owner.name}" puts "${next}" after "${first}", but it must run before`;
      throw new UserError(`${problem}, and a task runs only once in a run. Change the order.`, owner.place);
    }
    hold(next, first);
  }
  for (const { first, next } of pairs) {
    const earlier = upTo(first);
    for (const name of upstreamOf(tasks, taskNamed(tasks, next))) if (!earlier.has(name)) hold(name, first);
  }
  if (!asked) return after;

  // A step that is not in the run passes the wait on to those of its own tasks that are.
  const inRun = new Set(order.map(({ name }) => name));
  const present = (name: string): string[] =>
    inRun.has(name) ? [name] : [...upTo(name)].filter((one) => inRun.has(one));
  return new Map([...after].map(([name, firsts]) => [name, firsts.flatMap(present)]));
}
