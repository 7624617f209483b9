// The turn of a task without `cached()`: it gathers other tasks, is a service, or simply executes.
import { UNCACHED } from "../../cache/explain/causes.ts";
import type { TaskSpec } from "../../define/project.ts";
import type * as Executor from "../body/execute.ts";
import type { Slot } from "../schedule/scheduler.ts";
import type { Services } from "../services/services.ts";
import type { Keys } from "./keys.ts";
import { NOT_STARTED, type Outcome } from "./outcome.ts";

interface UncachedContext extends Executor.ExecuteContext {
  readonly keys: Keys;
  readonly needsEveryKey: boolean;
}

/** Kept once it is loaded, since a run may have many thousands of small tasks. */
let executor: typeof Executor | undefined;

export async function runUncachedTask(
  context: UncachedContext,
  task: TaskSpec,
  slot: Slot,
  services: Services | undefined,
): Promise<Outcome> {
  const { keys, needsEveryKey, options, messages } = context;
  const key = needsEveryKey ? (await keys.keyOfUncached(task)).key : undefined;
  if (!task.body) return { kind: "gathered", key };
  if (task.options.service) return { kind: "service", key };

  // A watch does not repeat a task whose code and dependencies are as they were.
  const earlier = options.watch?.done.get(task.name);
  if (earlier && earlier.key === key) return { kind: "assumed", key, value: earlier.value };

  const { execute } = (executor ??= await import("../body/execute.ts"));
  const signal = services && (await services.startFor(task, slot));
  if (slot.halted()) return NOT_STARTED;
  const causes = [UNCACHED];
  messages.emit({ type: "task-start", task: task.name, causes, interactive: task.options.interactive });
  const { duration, error, value, calls } = await execute(context, task, { signal });
  return { kind: "executed", key, cause: { key, circumstance: UNCACHED }, causes, duration, error, value, calls };
}
