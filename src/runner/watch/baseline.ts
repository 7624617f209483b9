// The inputs as the last run saw them, against which a watch finds what has really changed.
import { Matcher } from "../../base/patterns.ts";
import { lockfilesOf } from "../../cache/key/runtime.ts";
import { inputsQuery } from "../../cache/scan/queries.ts";
import { listingOf, type ScanData } from "../../cache/scan/scan.ts";
import type { Scanner } from "../../cache/scan/scanner.ts";
import type { Query } from "../../cache/scan/walk.ts";
import { isCached, type TaskSpec } from "../../define/project.ts";
import { declaredOutputs } from "../caches.ts";
import type { Change } from "./self-writes.ts";

export class Baseline {
  readonly queries: readonly Query[];
  readonly #scanner: Scanner;
  readonly #byTask: ReadonlyMap<string, Query>;
  readonly #outputs: readonly Matcher[];
  readonly #scans = new Map<Query, ScanData>();

  constructor(order: readonly TaskSpec[], scanner: Scanner, root: string) {
    const cached = order.filter(isCached);
    this.#scanner = scanner;
    this.#byTask = new Map(
      cached.filter((task) => task.cache.inputs?.length).map((task) => [task.name, inputsQuery(task.cache)]),
    );
    this.#outputs = cached.map(declaredOutputs);
    this.queries = this.#byTask.size > 0 ? [...this.#byTask.values(), lockfilesOf(root)] : [];
  }

  /** A task's key was taken from this scan, so a change before it needs no further run. */
  readonly noteKeyed = (task: string, scan: ScanData): void => {
    const query = this.#byTask.get(task);
    if (query) this.#scans.set(query, scan);
  };

  /** What differs now, apart from declared outputs. `accept` makes the present state the baseline. */
  async changes(accept: boolean): Promise<Change[]> {
    const changes = new Map<string, Change>();
    for (const query of this.queries) {
      const before = this.#scans.get(query);
      // An input that cannot be read is passed over here. The run will report it.
      const now = await this.#scanner.scan(query).catch(() => undefined);
      if (now && (accept || !before)) this.#scans.set(query, now);
      if (!before || !now || before.digest === now.digest) continue;
      const [old, fresh] = [listingOf(before), listingOf(now)];
      for (const [path, content] of fresh)
        if (old.get(path) !== content) changes.set(path, { path, change: old.has(path) ? "modified" : "added" });
      for (const path of old.keys()) if (!fresh.has(path)) changes.set(path, { path, change: "removed" });
    }
    return [...changes.values()].filter(({ path }) => !this.#outputs.some((outputs) => outputs.matches(path)));
  }
}
