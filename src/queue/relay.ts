// Passes a job's events on to its run: in order, in batches, and without letting a long log fill Redis.
import type { JobEvent } from "./protocol.ts";

const PAUSE = 50;
/** Of a longer log, only this much of the start and of the end is passed on. The sizes count Base64 characters. */
const [HEAD, TAIL] = [4 << 20, 256 << 10];

const sizeOf = (item: JobEvent): number => (item.type === "output" ? item.base64.length : 0);

export class Relay {
  readonly #send: (news: readonly JobEvent[]) => Promise<void>;
  #batch: JobEvent[] = [];
  readonly #tail: JobEvent[] = [];
  readonly #sizes = { head: 0, tail: 0 };
  #isCut = false;
  #timer: NodeJS.Timeout | undefined;
  #sent: Promise<void> = Promise.resolve();

  constructor(send: (news: readonly JobEvent[]) => Promise<void>) {
    this.#send = send;
  }

  push(item: JobEvent): void {
    const sizes = this.#sizes;
    if (item.type === "output" && sizes.head > HEAD) {
      this.#tail.push(item);
      for (sizes.tail += sizeOf(item); sizes.tail > TAIL && this.#tail.length > 1; this.#isCut = true)
        sizes.tail -= sizeOf(this.#tail.shift() ?? item);
      return;
    }
    sizes.head += sizeOf(item);
    this.#batch.push(item);
    if (item.type === "start") this.#flush();
    else this.#timer ??= setTimeout(() => this.#flush(), PAUSE);
  }

  finish(): Promise<void> {
    const message = "the middle of this log is left out. If the task succeeded, a hit replays all of it.";
    this.#batch = [...this.#batch, ...(this.#isCut ? [{ type: "notice", message } as const] : []), ...this.#tail];
    this.#flush();
    return this.#sent;
  }

  #flush(): void {
    clearTimeout(this.#timer);
    const batch = this.#batch;
    [this.#batch, this.#timer] = [[], undefined];
    // It fails only if the job is gone, and then nobody is listening.
    if (batch.length > 0) this.#sent = this.#sent.then(() => this.#send(batch)).catch(() => {});
  }
}
