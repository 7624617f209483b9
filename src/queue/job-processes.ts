// The processes in which a worker does its jobs, so that a task which blocks or crashes cannot cost it its locks.
// Each serves one run, one job at a time. So a new run finds the checkout as it is then, and nothing of the last.
import { type ChildProcess, fork } from "node:child_process";
import { messageOf } from "../base/errors.ts";
import type { Answer, Job, JobEvent } from "./protocol.ts";

export interface JobRequest {
  readonly job: Job;
  /** To be masked in what the task prints. */
  readonly secrets: readonly string[];
}
export type JobMessage = { readonly news: JobEvent } | { readonly answer: Answer };

/** How long a process that is being stopped has to end its commands. */
const GRACE = 8000;
/** A process is kept this long for another job of its run. Each slot keeps two at most. */
const IDLE = 30_000;
/** The process for the next run starts this much later, so that it does not slow the start of the job. */
const HEAD_START = 200;

function stop(child: ChildProcess): void {
  if (child.connected) child.disconnect();
  setTimeout(() => child.kill("SIGKILL"), GRACE).unref();
}

export class JobProcesses {
  readonly #start: () => ChildProcess;
  readonly #idle = new Set<{ readonly run: string; readonly child: ChildProcess }>();
  readonly #slots: number;
  #spare: ChildProcess | undefined;

  constructor(program: string, args: readonly string[], cwd: string, env: NodeJS.ProcessEnv, slots: number) {
    this.#slots = slots;
    this.#start = (): ChildProcess => {
      // Detached, so that Ctrl-C in the worker's terminal lets the job finish.
      const child = fork(program, args, {
        cwd,
        env,
        detached: true,
        execArgv: [],
        stdio: ["ignore", "ignore", "inherit", "ipc"],
      });
      // An error while the process has no job is ignored. The next job then starts another.
      return child.on("error", () => {});
    };
    this.#spare = this.#start();
  }

  async run(request: JobRequest, onEvent: (news: JobEvent) => void, signal: AbortSignal): Promise<Answer> {
    const { run } = request.job;
    const child = this.#take(run);
    const cancel = (): void => stop(child);
    signal.addEventListener("abort", cancel);
    const answer = await ask(child, request, onEvent);
    signal.removeEventListener("abort", cancel);
    if (answer.status === "ran" || answer.status === "cached") {
      const idle = { run, child };
      this.#idle.add(idle);
      for (const old of [...this.#idle].slice(0, -2 * this.#slots)) if (this.#idle.delete(old)) stop(old.child);
      setTimeout(() => this.#idle.delete(idle) && stop(child), IDLE).unref();
    } else stop(child);
    return answer;
  }

  #take(run: string): ChildProcess {
    for (const idle of this.#idle)
      if (idle.run === run && this.#idle.delete(idle) && idle.child.connected) return idle.child;
    const child = this.#spare?.connected ? this.#spare : this.#start();
    this.#spare = undefined;
    setTimeout(() => (this.#spare ??= this.#start()), HEAD_START).unref();
    return child;
  }
}

function ask(child: ChildProcess, request: JobRequest, onEvent: (news: JobEvent) => void): Promise<Answer> {
  return new Promise((resolve) => {
    const end = (answer: Answer): void => {
      child.off("message", onMessage).off("error", onError).off("exit", onExit);
      resolve(answer);
    };
    const fail = (why: string): void => end({ status: "declined", reason: `its process for the job ${why}` });
    const onMessage = (message: JobMessage): void => ("news" in message ? onEvent(message.news) : end(message.answer));
    const onError = (error: Error): void => fail(`failed (${messageOf(error)})`);
    const onExit = (code: number | null, signal: string | null): void => fail(`ended with ${signal ?? `code ${code}`}`);
    child.on("message", onMessage).on("error", onError).on("exit", onExit).send(request);
  });
}
