// Performs one task whose dependencies have succeeded.
import { LimitExceeded } from "../../base/limits.ts";
import { isCached, type TaskSpec } from "../../define/project.ts";
import type * as Executor from "../body/execute.ts";
import { argsOf } from "../options.ts";
import type { Session } from "../session.ts";
import { CachedRun } from "./cached-run.ts";
import { conclude, NOT_STARTED, type Performance } from "./conclude.ts";
import { NO_INPUTS } from "./keys.ts";
import type { Turn } from "./turn.ts";

let executor: typeof Executor | undefined;

/** A service that its dependents may use gives nothing: it has its report when it ends. */
export function perform(session: Session, task: TaskSpec, turn: Turn): Promise<Performance | undefined> {
  if (!isCached(task)) return performUncached(session, task, turn);
  return new CachedRun(session, task, turn).perform().catch((error: unknown): Performance => {
    if (error instanceof LimitExceeded) return { status: "failed", causes: [], error: error.message };
    throw error;
  });
}

export async function keyUncached(session: Session, task: TaskSpec): Promise<string> {
  const { key, trace, listing } = await session.keys.take(task, argsOf(task, session.options), NO_INPUTS);
  session.decisions.remember(key, trace, listing);
  session.keys.settle(task, { key });
  return key;
}

async function performUncached(session: Session, task: TaskSpec, turn: Turn): Promise<Performance | undefined> {
  const key = session.keysAll ? await keyUncached(session, task) : undefined;
  if (!task.body || task.options.service) {
    session.decisions.record(task.name, { key, outcome: "ran", duration: 0 });
    if (!task.body) return { status: "gathered", causes: [] };
    return (await turn.services?.offer(task, key ?? "", turn.slot)) ? undefined : { status: "failed", causes: [] };
  }
  const done = session.options.watch?.done;
  if (key !== undefined && done?.get(task.name) === key) return { status: "idle", causes: [] };
  const circumstance = { kind: "uncached" } as const;
  const { execute } = (executor ??= await import("../body/execute.ts"));
  const signal = await turn.services?.startFor(task, turn.slot);
  if (turn.slot.halted()) return NOT_STARTED;
  session.messages.emit({
    type: "task-start",
    task: task.name,
    causes: [circumstance],
    interactive: task.options.interactive,
  });
  const execution = await execute(session, task, { signal });
  if (execution.ok && key !== undefined) done?.set(task.name, key);
  session.results.set(task, execution.ok ? execution.value : undefined);
  if (key !== undefined && execution.ok) session.keys.settle(task, { key, calls: execution.calls });
  return conclude(session, task, { key }, [circumstance], execution);
}
