// The end of every task's turn, in a run, a prediction, an audit and a worker alike.
import { UNCACHED } from "../../cache/explain/causes.ts";
import type { Decisions } from "../../cache/explain/decisions.ts";
import type { TaskSpec } from "../../define/project.ts";
import type { TaskReport } from "../events.ts";
import type { Finished, Outcome } from "./outcome.ts";

interface FinishContext {
  readonly finished: Map<string, Finished>;
  readonly decisions: Pick<Decisions, "record">;
}

/** A task's report, without what only the run knows. */
export interface PartialReport extends Omit<TaskReport, "name" | "args" | "started" | "duration"> {
  /** Set if a worker executed the task: its time there, without the wait in the queue. */
  readonly duration?: number;
}

/** Passes the outcome on to the task's dependents, records it for `--why`, and puts it in the terms of a report. */
export function finish({ finished, decisions }: FinishContext, task: TaskSpec, outcome: Outcome): PartialReport {
  if (outcome.kind === "abandoned") return { status: outcome.status, causes: [], error: outcome.error };
  finished.set(task.name, outcome);

  // The fields below are spelt out, because spreading costs several microseconds a task on Node 20.
  const { key } = outcome;
  const reads = outcome.reads?.set;
  switch (outcome.kind) {
    case "served": {
      const { source, summary } = outcome;
      const { duration } = summary;
      const remote = source === "remote" || undefined;
      decisions.record(task.name, { key, outcome: "hit", duration, entry: summary, remote, reads });
      return { status: "cached", key, causes: [], saved: duration, source };
    }
    case "executed": {
      const { cause, causes, duration, error, notStored, worker } = outcome;
      const { previous, circumstance } = cause;
      const missed = previous === undefined || cause.key === key ? undefined : cause.key;
      const status = error === undefined ? "ran" : "failed";
      const [problem, value] = [error?.split("\n")[0] ?? notStored, outcome.value?.digest];
      decisions.record(task.name, {
        key,
        outcome: status,
        missed,
        reads,
        previous,
        circumstance,
        problem,
        duration,
        value,
        called: outcome.called,
      });
      const timeOnWorker = worker === undefined ? undefined : duration;
      return { status, key: task.cache && key, causes, notStored, error, worker, duration: timeOnWorker };
    }
    case "gathered":
    case "service":
      decisions.record(task.name, { key, outcome: "ran", circumstance: UNCACHED, duration: 0 });
      return { status: outcome.kind === "gathered" ? "gathered" : "idle", causes: [] };
    case "assumed":
      return { status: "idle", causes: [] };
  }
}
