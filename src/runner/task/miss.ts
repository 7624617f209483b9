// Serves a miss: clears the outputs, executes the task, stores the result if it can be trusted, and uploads it.
import { messageOf } from "../../base/errors.ts";
import type { Decisions } from "../../cache/explain/decisions.ts";
import { uniqueName } from "../../cache/fs/files.ts";
import type { Scanner } from "../../cache/scan/scanner.ts";
import { LogWriter } from "../../cache/store/log.ts";
import { type CachedTask, hasOutputs } from "../../define/project.ts";
import { missingEdges } from "../../graph/ownership.ts";
import { execute, type ExecuteContext } from "../body/execute.ts";
import type { Caches } from "../caches.ts";
import type { Messages } from "../messages.ts";
import type { Miss } from "./decide.ts";
import type { Executed } from "./outcome.ts";
import type { Outputs } from "./outputs.ts";
import { type StoreContext, storeResult } from "./store-result.ts";

export interface MissContext extends ExecuteContext, Omit<StoreContext, "options"> {
  readonly scanner: Scanner;
  readonly decisions: Pick<Decisions, "causesOf">;
  readonly caches: Caches;
  readonly outputs: Outputs;
  readonly messages: Messages;
}

/** The caller holds the task's lock. A task whose key could not be taken is executed, and not stored. */
export async function executeMiss(
  context: MissContext,
  task: CachedTask,
  { keyed, cause }: Miss,
  signal: AbortSignal,
): Promise<Executed> {
  const { project, options, store, decisions, caches, outputs, messages } = context;
  const causes = decisions.causesOf(cause);
  messages.emit({ type: "task-start", task: task.name, causes });
  for (const warning of missingEdges(project, task, () => keyed?.listing().keys() ?? [])) messages.warn(warning);

  if (options.useCache) await caches.beginWriting();
  let log = new LogWriter(store);
  let uncleared: string | undefined;
  /** Each attempt starts with an empty log and without the old outputs. */
  const prepare = async (): Promise<LogWriter> => {
    log.discard();
    log = new LogWriter(store);
    if (!options.useCache) log.discard();
    uncleared = await clearOutputs(outputs, task);
    return log;
  };

  try {
    const execution = await execute(context, task, { prepare, signal });
    const { duration, error, value, calls } = execution;
    const executed: Executed = { kind: "executed", key: keyed?.key, cause, causes, duration, error, value, calls };
    if (error !== undefined) return { ...executed, salt: uniqueName() };
    if (!keyed) return { ...executed, salt: uniqueName(), notStored: cause.circumstance?.detail };

    const doubt = execution.doubt ?? uncleared;
    const { entry, ...stored } = await storeResult(context, task, { keyed, duration, value, log, doubt });
    if (entry) void (await caches.remoteFor(task))?.send(entry);
    // Dependents read a stored value from the store, so that its text need not stay in memory.
    return { ...executed, ...stored, value: entry?.value ?? value };
  } finally {
    log.discard();
  }
}

/** Gives the reason if the outputs could not be cleared, as when the trash cannot be written. The task runs anyway. */
async function clearOutputs(outputs: Outputs, task: CachedTask): Promise<string | undefined> {
  try {
    if (hasOutputs(task) && task.cache.clean !== false) await outputs.replace(task, []);
    return undefined;
  } catch (error) {
    return `the old outputs could not be cleared (${messageOf(error)})`;
  }
}
