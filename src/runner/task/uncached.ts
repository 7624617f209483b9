// The turn of a task without `cached()`: it gathers other tasks, is a service, or simply executes.
import { UNCACHED } from "../../cache/explain/causes.ts";
import type { TaskSpec } from "../../define/project.ts";
import type { TaskScope } from "../body/context.ts";
import type * as Executor from "../body/execute.ts";
import type { Slot } from "../schedule/scheduler.ts";
import type { Session } from "../session.ts";
import { Calls } from "./calls.ts";
import { NOT_STARTED, type Outcome } from "./outcome.ts";

/** Kept once it is loaded, since a run may have many thousands of small tasks. */
let executor: typeof Executor | undefined;

export async function runUncachedTask(session: Session, task: TaskSpec, slot: Slot): Promise<Outcome> {
  const { project, keys, needsEveryKey, options, messages } = session;
  const keyed = needsEveryKey ? await keys.keyOfUncached(task) : undefined;
  let key = keyed?.key;
  if (!task.body) return { kind: "gathered", key };
  if (task.options.service) return { kind: "service", key };

  // A watch does not repeat a task whose code and dependencies are as they were.
  const earlier = options.watch?.done.get(task.name);
  if (earlier && earlier.key === key) return { kind: "assumed", key, value: earlier.value };

  const { execute } = (executor ??= await import("../body/execute.ts"));
  const signal = session.services ? await session.services.startFor(task, slot) : slot.signal;
  if (slot.halted()) return NOT_STARTED;
  const causes = [UNCACHED];
  messages.emit({ type: "task-start", task: task.name, causes, interactive: task.options.interactive });
  let made: Calls | undefined;
  const call: TaskScope["call"] = (...args) => (made ??= new Calls(session, task, slot)).run(...args);
  const { duration, error, value, calls } = await execute(session, task, { signal, call });
  // What the body has run is as much behind its result as its dependencies are.
  if (made) project.tasks.noteCalled(task, made.succeeded());
  if (made && keyed) key = keys.withCalled(task, keyed).key;
  const [cause, called] = [{ key, circumstance: UNCACHED }, made?.toKeep()];
  return { kind: "executed", key, cause, causes, duration, error, value, calls, called };
}
