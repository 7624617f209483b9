// The rest of a body whose attempt has failed. What its `finally` blocks start may run, for a while. Nothing else may,
// or a task that was interrupted in its tests could go on to deploy.
import { setTimeout as sleep } from "node:timers/promises";
import { now } from "../../base/clock.ts";
import { callerFrames } from "../../base/stack.ts";
import { hurried } from "../process/hurry.ts";
import { ProcessTrees } from "../process/trees.ts";
import { CLEANUP_TIME } from "./defer.ts";

/** How long a body gets to reach a `finally` block, unless it is known to be on its way to one. */
const UNWIND = 200;

export class Unwinding {
  /** The commands of the `finally` blocks, which the end of the body's other commands must not reach. */
  readonly trees: ProcessTrees = new ProcessTrees();
  /** Whether an error has been thrown into the body, as the end of one of its commands does. */
  isThrownInto: boolean;
  readonly #stop = new AbortController();
  readonly #pending = new Set<Promise<unknown>>();
  readonly #stopped: Promise<unknown>;
  readonly #onCleanup: () => void;
  #isCleaning = false;

  /** `stopped` resolves when the body's other work has ended. */
  constructor(stopped: Promise<unknown>, isThrownInto: boolean, onCleanup: () => void) {
    [this.#stopped, this.isThrownInto, this.#onCleanup] = [stopped, isThrownInto, onCleanup];
  }

  /** Calls `start` if the body has asked from a `finally` block, and else rejects with `refusal`. */
  admit<T>(start: (signal: AbortSignal) => Promise<T>, refusal: Error): Promise<T> {
    const frames = callerFrames();
    const admitted = (async (): Promise<T> => {
      // This fails if Node was built without the inspector.
      const isCleanup = await import("./finally-blocks.ts")
        .then((blocks) => blocks.isInFinally(frames))
        .catch(() => false);
      await this.#stopped;
      this.isThrownInto ||= !isCleanup;
      if (!isCleanup || this.#stop.signal.aborted) throw refusal;
      this.#isCleaning = true;
      this.#onCleanup();
      return start(this.#stop.signal);
    })();
    const ended: Promise<unknown> = admitted.catch(() => {}).then(() => this.#pending.delete(ended));
    this.#pending.add(ended);
    return admitted;
  }

  /** Waits for the body as long as it is cleaning up, and then ends what is left. Gives whether the time ran out. */
  async finish(body: Promise<void>, hasFinally: () => boolean): Promise<boolean> {
    await this.#stopped;
    const deadline = now() + CLEANUP_TIME;
    const done = body.then(() => Promise.all(this.#pending)).then(() => true);
    const isBusy = (): boolean => this.#pending.size > 0 || this.#isCleaning || (this.isThrownInto && hasFinally());
    let isLate = false;
    while (!isLate && !(await Promise.race([done, sleep(UNWIND, false)])) && isBusy())
      isLate = now() > deadline || hurried.signal.aborted;
    this.#stop.abort("SIGTERM");
    if (this.#pending.size > 0) await this.trees.end("SIGTERM");
    await Promise.all(this.#pending);
    return isLate;
  }
}
