// Who waits for whom, once bodies call other tasks.
import { UserError } from "../../base/errors.ts";
import type { Turn } from "./turn.ts";

const calledBy = ({ calls = new Set() }: Turn): Turn[] => Array.from(calls, ({ target }) => target);

/** Each task that `start` waits for, directly or not, with the one through which it does. It includes `start`. */
function reachedFrom(
  start: Turn,
  counts = (_turn: Turn, _awaited: Turn): boolean => true,
): Map<Turn, Turn | undefined> {
  const reached = new Map<Turn, Turn | undefined>([[start, undefined]]);
  for (const turn of reached.keys()) {
    const awaited = [...turn.awaited].filter((one) => counts(turn, one));
    for (const next of [...awaited, ...calledBy(turn)]) if (!reached.has(next)) reached.set(next, turn);
  }
  return reached;
}

export const waitsFor = (turn: Turn, other: Turn): boolean => reachedFrom(turn).has(other);

const isDependency = (turn: Turn, awaited: Turn): boolean => turn.task.deps.includes(awaited.task.name);

/**
 * What must run for a call. Throws if that includes the caller. A `series` that would hold any of it back until the
 * caller has ended gives way, as it does for a dependency of an earlier step.
 */
export function neededFor(caller: Turn, target: Turn): Set<Turn> {
  const reached = reachedFrom(target, isDependency);
  if (reached.has(caller)) {
    const path: string[] = [];
    for (let at: Turn | undefined = caller; at; at = reached.get(at)) path.unshift(at.task.name);
    const cycle = [caller.task.name, ...path].join(" → ");
    throw new UserError(
      `Tasks wait for each other in a cycle: ${cycle}. Remove this run(), or one of the other steps.`,
    );
  }
  const holds = (turn: Turn, awaited: Turn): boolean => {
    if (isDependency(turn, awaited) || !waitsFor(awaited, caller)) return true;
    turn.awaited.delete(awaited);
    return false;
  };
  return new Set(reachedFrom(target, holds).keys());
}
