// One task's place in a schedule, and a body's call of another task.
import type { TaskSpec } from "../../define/project.ts";

export interface Turn {
  readonly task: TaskSpec;
  /** A lower one is more urgent. */
  readonly rank: number;
  /** It is in the run only because a body has called it. */
  readonly isExtra: boolean;
  /** What must have succeeded before it starts, and has not yet. */
  readonly awaited: Set<Turn>;
  readonly dependents: Turn[];
  state: "waiting" | "running" | "succeeded" | "failed";
  /** How many tasks had started before it. */
  startedAt: number;
  /** The calls that its body is waiting for. */
  calls?: Set<Call>;
}

export interface Call {
  readonly caller: Turn;
  readonly target: Turn;
  /** The target, and what it waits for. */
  readonly needed: ReadonlySet<Turn>;
  /** Aborts when the caller no longer wants the result. */
  readonly signal: AbortSignal;
  readonly end: (error?: Error) => void;
}

export const isBarrier = ({ task: { options } }: Turn): boolean =>
  options.parallel === false || options.interactive === true;
