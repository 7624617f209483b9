// Gathers file events into bursts.
import { now } from "../../base/clock.ts";

/** A save is a few events within a moment. More than that is a checkout or a generator, which may pause. */
export const [FEW, QUIET_AFTER_FEW, QUIET_AFTER_MANY] = [3, 40, 200];
/** A file that never stops changing must not put the run off for ever. */
export const LONGEST_BURST = 3000;

export class Bursts {
  #paths = new Set<string>();
  #first = 0;
  #last = 0;
  #wake: (() => void) | undefined;
  #isWoken = false;

  readonly add = (path: string): void => {
    this.#last = now();
    if (this.#paths.size === 0) this.#first = this.#last;
    this.#paths.add(path);
    this.#wake?.();
  };

  /** Makes `next` return although no file has changed. */
  wakeUp(): void {
    this.#isWoken = true;
    this.#wake?.();
  }

  /** Waits for a burst to end, and gives its paths. `meanwhile` gets those of a small one early, to work ahead. */
  async next(meanwhile?: (paths: ReadonlySet<string>) => Promise<unknown>): Promise<ReadonlySet<string>> {
    if (this.#paths.size === 0 && !this.#isWoken) await new Promise<void>((resolve) => (this.#wake = resolve));
    this.#wake = undefined;
    for (let seen = 0; !this.#isWoken;) {
      const isSmall = this.#paths.size <= FEW;
      const end = Math.min(this.#last + (isSmall ? QUIET_AFTER_FEW : QUIET_AFTER_MANY), this.#first + LONGEST_BURST);
      if (now() >= end && seen === this.#last) break;
      const isNews = seen !== this.#last;
      seen = this.#last;
      await new Promise((resolve) => void setTimeout(resolve, isNews ? 3 : end - now()));
      if (now() >= this.#first + LONGEST_BURST) break;
      if (!isNews || !isSmall || seen !== this.#last) continue;
      await meanwhile?.(this.#paths);
      // Events that arrived during that work are delivered before the burst is judged to be over.
      await new Promise((resolve) => void setTimeout(resolve, 1));
    }
    const paths = this.#paths;
    [this.#paths, this.#isWoken] = [new Set(), false];
    return paths;
  }
}
