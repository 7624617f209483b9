// One start of a service, until it is stopped or ends by itself.
import { setMaxListeners } from "node:events";
import { now } from "../../base/clock.ts";
import type { TaskSpec } from "../../define/project.ts";
import { execute, type ExecuteContext } from "../body/execute.ts";
import type { TaskReport } from "../events.ts";
import { argsOf } from "../options.ts";
import { timeLimit } from "../process/time-limit.ts";
import { readinessOf } from "./readiness.ts";

const READY_WITHIN = 60_000;
/** How long to check, before the service starts, whether something else already answers on its port or URL. */
const FIRST_LOOK = 1000;

export class Service {
  /** Changes when the service's code or dependencies do. */
  readonly key: string;
  /** Aborts, with an `Error`, when the service ends without having been stopped. */
  readonly lost: AbortSignal;
  /** Resolves when it is ready, or has ended. */
  readonly settled: Promise<void>;
  readonly ended: Promise<TaskReport>;
  isReady = false;
  isOver = false;
  readonly #stop = new AbortController();

  constructor(context: ExecuteContext, task: TaskSpec, key: string) {
    const lost = new AbortController();
    setMaxListeners(0, lost.signal);
    this.key = key;
    this.lost = lost.signal;
    let onReady = (): void => {};
    const ready = new Promise<void>((resolve) => (onReady = resolve));
    const began = now();
    this.ended = this.#run(context, task, onReady).then((error) => {
      this.isOver = true;
      const { wasStopped } = this;
      const duration = Math.round(now() - began);
      const failure = wasStopped ? undefined : (error ?? (this.isReady ? undefined : "it ended before it was ready"));
      const report: TaskReport = {
        name: task.name,
        args: argsOf(task, context.options),
        causes: [],
        duration,
        status: failure ? "failed" : "ran",
        error: failure,
      };
      context.messages.emit({ type: "task-end", report });
      if (!wasStopped) lost.abort(new Error(`the service "${task.name}" ${this.isReady ? "ended" : "did not start"}`));
      return report;
    });
    this.settled = Promise.race([ready, this.ended.then(() => {})]);
  }

  get wasStopped(): boolean {
    return typeof this.#stop.signal.reason === "string";
  }

  async stop(signal: NodeJS.Signals = "SIGTERM"): Promise<void> {
    this.#stop.abort(signal);
    await this.ended;
  }

  /** Gives the error, if it failed. */
  async #run(context: ExecuteContext, task: TaskSpec, onReady: () => void): Promise<string | undefined> {
    const { ready, timeout = task.options.timeout ?? READY_WITHIN } = task.options.service ?? {};
    const readiness = readinessOf(ready);
    const began = now();
    context.messages.emit({ type: "task-start", task: task.name, causes: [] });
    if (await readiness.answers?.(AbortSignal.timeout(FIRST_LOOK))) {
      return `there is already a ${readiness.awaited.replace(/^answer/, "response")}. Stop what is running there.`;
    }
    const waiting = new AbortController();
    const late = new Error(`the service "${task.name}" was not ready after ${timeout} ms: no ${readiness.awaited}`);
    const limit = timeLimit(timeout, () => this.#stop.abort(late));
    this.#stop.signal.addEventListener("abort", () => waiting.abort());
    const execution = execute(context, task, { signal: this.#stop.signal, onOutput: readiness.onOutput });
    void readiness.wait(waiting.signal).then(() => {
      if (waiting.signal.aborted) return;
      limit.clear();
      this.isReady = true;
      context.messages.emit({ type: "service-ready", task: task.name, duration: Math.round(now() - began) });
      onReady();
    });
    const { error } = await execution;
    limit.clear();
    waiting.abort();
    return error;
  }
}
