// What a memoized function closes over, kept up to date from call to call at little cost.
import { now } from "../base/clock.ts";
import { digestOf } from "../cache/fs/digest.ts";
import { type Part, partFrom } from "../cache/key/fingerprint.ts";
import type { CapturedValue, CodeIdentity, MemoSite } from "../define/project.ts";

/** A value with more parts than this is not gone through on every call. */
const LARGE = 2000;
/** Going through the large values may take one part in this many of the time. */
const PATIENCE = 20;

type Source = Pick<MemoSite, "identify" | "mayChangeLater">;

export interface Snapshot {
  readonly identity: CodeIdentity;
  readonly code: Part;
  readonly value: Part;
  /** Tells snapshots apart. */
  readonly id: string;
}

/** The variables that the function both reads and writes, such as a cache of its own. No key can follow those. */
function selfWritten({ cells }: CodeIdentity): string[] {
  const overlap = (a: CapturedValue, b: CapturedValue): boolean =>
    `${a.label}.`.startsWith(`${b.label}.`) || `${b.label}.`.startsWith(`${a.label}.`);
  return cells
    .filter((one) => one.isWritten && cells.some((other) => other.isRead && overlap(one, other)))
    .map(({ name }) => name);
}

export class Captured {
  /** The variables whose values are not in the key, although the user has not vouched for them. */
  readonly unseen = new Set<string>();
  readonly #site: Source;
  readonly #stable: readonly string[];
  #last: Snapshot | undefined;
  /** The values that are compared whole on every call, and the others. */
  #small: readonly CapturedValue[] = [];
  #large: readonly CapturedValue[] = [];
  #nextFullCheck = 0;

  constructor(site: Source, stable: readonly string[] = []) {
    [this.#site, this.#stable] = [site, stable];
  }

  current(): Snapshot | Promise<Snapshot> {
    return this.#last && this.changedSince(this.#last) === undefined ? this.#last : this.#take();
  }

  /** The label of a value that is no longer as the snapshot has it. */
  changedSince(snapshot: Snapshot): string | undefined {
    const isChanged = (cell: CapturedValue): boolean => cell.isRead && cell.hasChanged(true);
    if (snapshot !== this.#last) return snapshot.identity.cells.find(isChanged)?.label;
    const found = this.#small.find(isChanged) ?? this.#large.find((cell) => cell.isReplaced());
    if (found || this.#large.length === 0 || now() < this.#nextFullCheck) return found?.label;
    const began = now();
    const changed = this.#large.find(isChanged);
    this.#nextFullCheck = now() + (now() - began) * PATIENCE;
    return changed?.label;
  }

  async #take(): Promise<Snapshot> {
    const began = now();
    const identity = this.#site.identify([...this.#stable, ...this.unseen]);
    if (identity.pending.length > 0) return Promise.all(identity.pending).then(() => this.#take());
    const unseen = [...identity.unseen, ...selfWritten(identity)].filter(
      (name) => !this.unseen.has(name) && !this.#stable.includes(name),
    );
    for (const name of unseen) this.unseen.add(name);
    if (unseen.length > 0) return this.#take();
    const isLarge = (cell: CapturedValue): boolean => cell.size > LARGE && !this.#site.mayChangeLater(cell.name);
    const read = identity.cells.filter((cell) => cell.isRead);
    [this.#small, this.#large] = [read.filter((cell) => !isLarge(cell)), read.filter(isLarge)];
    this.#nextFullCheck = now() + (now() - began) * PATIENCE;
    const [code, value] = [partFrom(Object.entries(identity.declarations)), partFrom(Object.entries(identity.values))];
    return (this.#last = { identity, code, value, id: digestOf(JSON.stringify([code, value])).slice(0, 32) });
  }
}
