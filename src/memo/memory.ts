// The results of one memoized function in this process.
import type { CallReads } from "./call-reads.ts";

export interface CallResult {
  /** Absent for a result that is in no store. */
  readonly key?: string;
  /** The encoded result, from which each caller gets a copy of its own. */
  readonly text?: string;
  /** The result itself, where it is not encoded. */
  readonly value?: unknown;
  readonly duration: number;
  /** What it read. The result holds only while those paths stay the same. */
  readonly reads?: CallReads;
  /** Inputs outside the root of the calls that it made, which its own key does not cover. It is then not kept. */
  readonly uncovered?: readonly string[];
}

/** How many characters of arguments and results are kept. Beyond that, the older half is dropped. */
const CAPACITY = 256e6;
const OVERHEAD = 200;

const weightOf = (id: string, { text = "" }: CallResult): number => id.length + text.length + OVERHEAD;

export class Memory {
  readonly #items = new Map<string, CallResult>();
  #weight = 0;

  get(id: string): CallResult | undefined {
    return this.#items.get(id);
  }

  set(id: string, result: CallResult): CallResult {
    this.#delete(id);
    this.#items.set(id, result);
    this.#weight += weightOf(id, result);
    for (const old of this.#weight > CAPACITY ? this.#items.keys() : []) {
      if (this.#weight <= CAPACITY / 2 || old === id) break;
      this.#delete(old);
    }
    return result;
  }

  clear(): void {
    this.#items.clear();
    this.#weight = 0;
  }

  #delete(id: string): void {
    const result = this.#items.get(id);
    if (result && this.#items.delete(id)) this.#weight -= weightOf(id, result);
  }
}
