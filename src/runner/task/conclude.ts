// Records how a task's execution ended, and words it for its report.
import type { Cause } from "../../cache/explain/causes.ts";
import type { Decision } from "../../cache/explain/decisions.ts";
import type { TaskSpec } from "../../define/project.ts";
import type { Execution } from "../body/execute.ts";
import type { TaskReport } from "../events.ts";
import type { Session } from "../session.ts";

export interface Performance extends Omit<TaskReport, "name" | "args" | "started" | "duration"> {
  /** The time to report, where that is less than the task had its turn: a worker's, without the wait for it. */
  readonly duration?: number;
}

export const NOT_STARTED: Performance = { status: "skipped", causes: [], error: "the run was stopping" };

export function conclude(
  { decisions, results }: Session,
  task: TaskSpec,
  miss: Pick<Decision, "key" | "previous" | "circumstance">,
  causes: readonly Cause[],
  execution: Execution,
  notStored?: string,
): Performance {
  const { key, previous, circumstance } = miss;
  const [status, error] = execution.ok ? (["ran"] as const) : (["failed", execution.error] as const);
  const problem = error?.split("\n")[0] ?? notStored;
  const { duration } = execution;
  const value = execution.ok ? results.get(task.name)?.digest : undefined;
  decisions.record(task.name, { key, outcome: status, previous, circumstance, problem, duration, value });
  return { status, key: task.cache && key, causes, notStored: execution.ok ? notStored : undefined, error };
}
