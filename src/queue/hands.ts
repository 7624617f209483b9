// The processes in which a worker does its jobs, so that a task which blocks or crashes cannot cost it its locks.
// Each serves one run, one job at a time. So a new run finds the checkout as it is then, and nothing of the last.
import { type ChildProcess, fork } from "node:child_process";
import { messageOf } from "../base/errors.ts";
import type { Answer, Job, News } from "./protocol.ts";

export interface Order {
  readonly job: Job;
  /** To be masked in what the task prints. */
  readonly secrets: readonly string[];
}
export type Word = { readonly news: News } | { readonly answer: Answer };

/** How long a dismissed process has to end its commands. */
const GRACE = 8000;
/** A process is kept this long for another job of its run. Each slot keeps two at most. */
const IDLE = 30_000;
/** The process for the next run starts this much later, so that it does not slow the start of the job. */
const HEAD_START = 200;

function dismiss(hand: ChildProcess): void {
  if (hand.connected) hand.disconnect();
  setTimeout(() => hand.kill("SIGKILL"), GRACE).unref();
}

export class Hands {
  readonly #start: () => ChildProcess;
  readonly #idle = new Set<{ readonly run: string; readonly hand: ChildProcess }>();
  readonly #slots: number;
  #spare: ChildProcess | undefined;

  constructor(program: string, args: readonly string[], cwd: string, env: NodeJS.ProcessEnv, slots: number) {
    this.#slots = slots;
    this.#start = (): ChildProcess => {
      // Detached, so that Ctrl-C in the worker's terminal lets the job finish.
      const hand = fork(program, args, {
        cwd,
        env,
        detached: true,
        execArgv: [],
        stdio: ["ignore", "ignore", "inherit", "ipc"],
      });
      // One that fails while it has no job is passed over.
      return hand.on("error", () => {});
    };
    this.#spare = this.#start();
  }

  async perform(order: Order, onNews: (news: News) => void, signal: AbortSignal): Promise<Answer> {
    const { run } = order.job;
    const hand = this.#take(run);
    const cancel = (): void => dismiss(hand);
    signal.addEventListener("abort", cancel);
    const answer = await ask(hand, order, onNews);
    signal.removeEventListener("abort", cancel);
    if (answer.status === "ran" || answer.status === "cached") {
      const idle = { run, hand };
      this.#idle.add(idle);
      for (const old of [...this.#idle].slice(0, -2 * this.#slots)) if (this.#idle.delete(old)) dismiss(old.hand);
      setTimeout(() => this.#idle.delete(idle) && dismiss(hand), IDLE).unref();
    } else dismiss(hand);
    return answer;
  }

  #take(run: string): ChildProcess {
    for (const idle of this.#idle)
      if (idle.run === run && this.#idle.delete(idle) && idle.hand.connected) return idle.hand;
    const hand = this.#spare?.connected ? this.#spare : this.#start();
    this.#spare = undefined;
    setTimeout(() => (this.#spare ??= this.#start()), HEAD_START).unref();
    return hand;
  }
}

function ask(hand: ChildProcess, order: Order, onNews: (news: News) => void): Promise<Answer> {
  return new Promise((resolve) => {
    const end = (answer: Answer): void => {
      hand.off("message", onWord).off("error", onError).off("exit", onExit);
      resolve(answer);
    };
    const fail = (why: string): void => end({ status: "declined", reason: `its process for the job ${why}` });
    const onWord = (word: Word): void => ("news" in word ? onNews(word.news) : end(word.answer));
    const onError = (error: Error): void => fail(`failed (${messageOf(error)})`);
    const onExit = (code: number | null, signal: string | null): void => fail(`ended with ${signal ?? `code ${code}`}`);
    hand.on("message", onWord).on("error", onError).on("exit", onExit).send(order);
  });
}
