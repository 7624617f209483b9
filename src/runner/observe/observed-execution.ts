// Executes a cached task while it is observed, and once more if the first execution cannot count.
import type { LogSink } from "../../base/streams.ts";
import type { Usage } from "../../cache/reads/usage.ts";
import type { Scanner } from "../../cache/scan/scanner.ts";
import type { Output } from "../../cache/store/output.ts";
import type { CachedTask } from "../../define/project.ts";
import { execute, type ExecuteContext, type ExecuteOptions, type Execution } from "../body/execute.ts";
import { beginObservation, endObservation, type Observation } from "./observation.ts";
import { type SettleContext, usageIn, whyUnseen } from "./settle.ts";
import { warnAbout, type WarningsContext } from "./warnings.ts";

export interface ObservedContext extends ExecuteContext, Omit<SettleContext, "scanner">, WarningsContext {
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

export async function executeObserved(
  context: ObservedContext,
  task: CachedTask,
  how: Pick<ExecuteOptions, "prepare" | "signal">,
): Promise<ObservedExecution> {
  const { outputs, messages } = context;
  const again = (why: string): void => messages.emit({ type: "notice", task: task.name, message: `${why}.` });
  let hasClearedState = false;
  for (let unobserved: string | undefined; ;) {
    const observation = await beginObservation(context, task, { unobserved });
    let output = "";
    const onOutput: LogSink = (_, chunk) =>
      void (output = (output + chunk.toString("latin1", Math.max(0, chunk.length - LAST_OUTPUT))).slice(-LAST_OUTPUT));
    const execution = await execute(context, task, {
      ...how,
      observation,
      onOutput: observation.seal && onOutput,
    }).finally(() => endObservation(observation, task));
    const usage = await usageIn(context, task, observation);
    const foundOutputs = await outputs.found();
    // What could not be cleared, or was not meant to be, is still the task's.
    const kept = task.cache.clean === false || whyUnseen(observation) ? foundOutputs.last(task) : [];
    const found = await foundOutputs.list(
      task,
      new Map([...kept.map(({ path, found }) => [path, found] as const), ...usage.found]),
    );
    foundOutputs.note(task, found);

    const [state] = usage.staleState;
    const mayRepeat = !how.signal?.aborted;
    if (mayRepeat && observation.observer?.isLost) {
      unobserved = "its observer was ended";
      again(`${unobserved}, so it runs again without one`);
    } else if (mayRepeat && state !== undefined && task.cache.clean !== false && !hasClearedState) {
      hasClearedState = true;
      again(`it used ${state} from an earlier run, so it runs again without that file`);
    } else {
      if (mayRepeat) await warnAbout(context, task, observation, usage, execution.error && output);
      const isStale = state !== undefined && task.cache.clean !== false;
      const doubt = execution.doubt ?? (isStale ? `it used ${state} from an earlier run` : undefined);
      return { execution: { ...execution, doubt }, observation, usage, found };
    }
  }
}
