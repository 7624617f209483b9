// The inputs as the last run saw them, against which a watch finds what has really changed.
import { isInstalled, parentOf } from "../../base/paths.ts";
import { Matcher } from "../../base/patterns.ts";
import { lockfilesOf } from "../../cache/key/runtime.ts";
import { foldersOfSlice, ownLockfiles } from "../../cache/lockfiles/slice.ts";
import { ABSENT, isFileContent } from "../../cache/reads/contents.ts";
import { splitFieldItem } from "../../cache/reads/fields.ts";
import { inputsQuery, sourcesQuery } from "../../cache/scan/queries.ts";
import { type Listing, listingOf, pathOfRead, type ScanData } from "../../cache/scan/scan.ts";
import type { Scanner } from "../../cache/scan/scanner.ts";
import type { Query } from "../../cache/scan/walk.ts";
import { type CachedTask, isCached, type Project, type TaskSpec } from "../../define/project.ts";
import { declaredOutputs } from "../caches.ts";
import type { Reads } from "../task/keyed.ts";
import { leftOutQuery } from "../task/left-out.ts";
import type { Finished } from "../task/outcome.ts";
import type { Change } from "./self-writes.ts";

export class Baseline {
  readonly queries: readonly Query[];
  readonly #scanner: Scanner;
  readonly #byTask: ReadonlyMap<string, Query>;
  readonly #outputs: readonly Matcher[];
  readonly #scans = new Map<Query, ScanData>();
  /** The last read set of each task that has one, and what its paths held. */
  readonly #reads = new Map<CachedTask, { readonly reads: Reads; listing: Listing }>();

  constructor(order: readonly TaskSpec[], scanner: Scanner, project: Project) {
    const cached = order.filter(isCached);
    const queryOf = ({ cache, leftOut }: TaskSpec): Query | undefined =>
      leftOut !== undefined ? leftOutQuery(project, leftOut) : cache?.inputs?.length ? inputsQuery(cache) : undefined;
    this.#scanner = scanner;
    this.#byTask = new Map(
      order.flatMap((task) => {
        const query = queryOf(task);
        return query ? [[task.name, query]] : [];
      }),
    );
    this.#outputs = cached.map(declaredOutputs);
    const hasInputs = this.#byTask.size > 0 || cached.some((task) => task.cache.autoInputs);
    const own = ownLockfiles([...new Set(cached.flatMap(foldersOfSlice))]);
    const lockfiles: Query = { role: "inputs", patterns: [...lockfilesOf(project.root).patterns, ...own] };
    this.queries = hasInputs ? [...this.#byTask.values(), lockfiles] : [];
  }

  /** A task's key was taken from this scan, so a change before it needs no further run. */
  readonly noteKeyed = (task: string, scan: ScanData): void => {
    const query = this.#byTask.get(task);
    if (query) this.#scans.set(query, scan);
  };

  /** A task that did not get its turn keeps the read set that it had. */
  noteReads(order: readonly TaskSpec[], finished: ReadonlyMap<string, Finished>): void {
    for (const task of order.filter(isCached)) {
      const reads = finished.get(task.name)?.reads;
      if (reads) this.#reads.set(task, { reads, listing: reads.listing() });
      else if (finished.has(task.name)) this.#reads.delete(task);
    }
  }

  /** What the read sets add to the `queries`. */
  watchedReads(): { queries: Query[]; items: string[]; installed: string[] } {
    const all = [...this.#reads];
    const used = all.flatMap(([, { listing }]) => [...listing.keys()].filter((item) => !isInstalled(item)));
    const items = new Set(used.map((item) => splitFieldItem(item)?.manifest ?? item));
    const queries = all.flatMap(([task, { reads }]) => (reads.set.mode === "wide" ? sourcesQuery(task) : []));
    const files = all.flatMap(([, { listing }]) =>
      [...listing].filter(([item, content]) => isInstalled(item) && isFileContent(content)),
    );
    return { queries, items: [...items], installed: [...new Set(files.map(([item]) => parentOf(pathOfRead(item))))] };
  }

  /** What differs now, apart from declared outputs. `accept` makes the present state the baseline. */
  async changes(accept: boolean): Promise<Change[]> {
    const changes = new Map<string, Change>();
    const compare = (old: Listing, fresh: Listing): void => {
      for (const path of new Set([...fresh.keys(), ...old.keys()])) {
        const [was, is] = [old.get(path) ?? ABSENT, fresh.get(path) ?? ABSENT];
        if (was !== is)
          changes.set(path, { path, change: was === ABSENT ? "added" : is === ABSENT ? "removed" : "modified" });
      }
    };
    for (const query of this.queries) {
      const before = this.#scans.get(query);
      // An input that cannot be read is passed over here. The run will report it.
      const now = await this.#scanner.scan(query).catch(() => undefined);
      if (now && (accept || !before)) this.#scans.set(query, now);
      if (before && now && before.digest !== now.digest) compare(listingOf(before), listingOf(now));
    }
    for (const noted of this.#reads.values()) {
      const now = await noted.reads.look().catch(() => noted.listing);
      if (now !== noted.listing) compare(noted.listing, now);
      if (accept) noted.listing = now;
    }
    return [...changes.values()].filter(
      ({ path }) => !this.#outputs.some((outputs) => outputs.matches(pathOfRead(path))),
    );
  }
}
