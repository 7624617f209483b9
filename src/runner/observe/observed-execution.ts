// Executes a cached task while it is observed, and again if an execution cannot count.
import type { LogSink } from "../../base/streams.ts";
import type { Usage } from "../../cache/reads/usage.ts";
import type { Scanner } from "../../cache/scan/scanner.ts";
import type { Output } from "../../cache/store/output.ts";
import { TrashBatch } from "../../cache/store/trash.ts";
import { readNote, writeNote } from "../../cache/task-notes.ts";
import type { CachedTask } from "../../define/project.ts";
import { execute, type ExecuteContext, type ExecuteOptions, type Execution } from "../body/execute.ts";
import { executeIncremental } from "../outputs/incremental.ts";
import { keepsOutputs } from "../outputs/outputs.ts";
import { beginObservation, endObservation, type Observation, whyUnseen } from "./observation.ts";
import type { SettleContext } from "./settle.ts";
import { type UsageContext, usageIn } from "./task-usage.ts";
import { warnAbout, type WarningsContext } from "./warnings.ts";

export interface ObservedContext extends ExecuteContext, Omit<SettleContext, "scanner">, UsageContext, WarningsContext {
  readonly scanner: Scanner;
}

export interface ObservedExecution {
  readonly execution: Execution;
  readonly observation: Observation;
  readonly usage: Usage;
  /** Its outputs beyond the declared ones. */
  readonly found: readonly Output[];
}

/** This much of a failed task's output is searched for the names of variables. */
const LAST_OUTPUT = 8192;

type How = Pick<ExecuteOptions, "prepare" | "signal">;

export async function executeObserved(
  context: ObservedContext,
  task: CachedTask,
  how: How,
): Promise<ObservedExecution> {
  const notice = (message: string): void => context.messages.emit({ type: "notice", task: task.name, message });
  let unobserved: string | undefined;
  const once = async (): Promise<Round> => {
    const round = await executeOnce(context, task, how, unobserved);
    if (how.signal?.aborted || !round.observation.observer?.isLost) return round;
    unobserved = "its observer was ended";
    notice(`${unobserved}, so it runs again without one.`);
    return once();
  };
  const staleStateOf = ({ usage }: Round): string[] => (task.cache.clean === false ? [] : usage.staleState);

  let round = await (keepsOutputs(task) ? executeIncremental(context, task, once, how.signal) : once());
  const stale = staleStateOf(round);
  if (stale.length > 0 && !how.signal?.aborted) {
    notice(`it used ${stale[0]}, which seems to be left from an earlier run, so it runs again without that file.`);
    const trash = new TrashBatch(context.workspace);
    for (const path of stale) trash.add(path);
    round = await once();
    // A tool makes its state anew. A file that the task cannot do without, or does not make, is the user's.
    if (round.execution.error === undefined && stale.every((path) => round.usage.found.has(path)))
      notice(trash.notice() ?? "");
    else {
      trash.undo();
      writeNote(context.workspace, "no-state", task.name, [
        ...(readNote(context.workspace, "no-state", task.name) ?? []),
        ...stale,
      ]);
      notice(`it does not make ${stale[0]} by itself, so that file is back, and it runs once more.`);
      round = await once();
    }
  }
  const { execution, observation, usage, output } = round;
  if (!how.signal?.aborted) await warnAbout(context, task, observation, usage, execution.error && output);
  const [state] = staleStateOf(round);
  return {
    ...round,
    execution: { ...execution, doubt: execution.doubt ?? (state && `it used ${state} from an earlier run`) },
  };
}

interface Round extends ObservedExecution {
  /** The end of what it printed. */
  readonly output: string;
}

async function executeOnce(
  context: ObservedContext,
  task: CachedTask,
  how: How,
  unobserved: string | undefined,
): Promise<Round> {
  const observation = await beginObservation(context, task, { unobserved });
  let [output, attempts] = ["", 0];
  const onOutput: LogSink = (_, chunk) => {
    output = (output + chunk.toString("latin1", Math.max(0, chunk.length - LAST_OUTPUT))).slice(-LAST_OUTPUT);
  };
  const prepare: How["prepare"] = async () => {
    // What a failed attempt has left must be known, so that it is cleared.
    if (attempts++ > 0) await noteFound(context, task, observation);
    return how.prepare?.();
  };
  const options = { signal: how.signal, prepare, observation, onOutput: observation.seal && onOutput };
  const execution = await execute(context, task, options).finally(() => endObservation(observation));
  return { execution, observation, output, ...(await noteFound(context, task, observation)) };
}

async function noteFound(
  context: ObservedContext,
  task: CachedTask,
  observation: Observation,
): Promise<Pick<Round, "usage" | "found">> {
  const usage = await usageIn(context, task, observation);
  const outputs = await context.outputs.found();
  const isKept = task.cache.clean === false;
  // What could not be cleared, or was not meant to be, is still the task's.
  const kept = isKept || whyUnseen(observation) ? outputs.last(task) : [];
  const kinds = new Map([...kept.map(({ path, found }) => [path, found] as const), ...usage.found]);
  for (const path of isKept ? [] : usage.staleState) kinds.delete(path);
  const found = await outputs.list(task, kinds);
  outputs.note(task, found);
  return { usage, found };
}
