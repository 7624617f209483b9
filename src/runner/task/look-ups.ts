// Keeps the order of a run's tasks while they are looked up in the remote cache, which they do all at once.
// An observed task may have seen what an earlier task had written. On a fresh clone it hits only once that is restored.

export class LookUps {
  readonly #pending = new Set<Promise<unknown>>();
  #restored = 0;

  /**
   * `lookUp` gets a function that waits for the look-ups that began earlier. It says whether any outputs have been
   * restored from the remote since this one began.
   */
  async inTurn<T extends { readonly kind: string }>(
    lookUp: (afterEarlier: () => Promise<boolean>) => Promise<T>,
  ): Promise<T> {
    const [earlier, restored] = [[...this.#pending], this.#restored];
    const looking = lookUp(() => Promise.allSettled(earlier).then(() => this.#restored > restored));
    const counted = looking.then((outcome) => ((this.#restored += Number(outcome.kind === "served")), outcome));
    this.#pending.add(counted);
    return counted.finally(() => this.#pending.delete(counted));
  }
}
