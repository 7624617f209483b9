// The outputs of a run's tasks as they are on disk: looking at them, clearing them and restoring them.
import type { Circumstance } from "../../cache/explain/causes.ts";
import type { Decisions } from "../../cache/explain/decisions.ts";
import { foundQuery, outputsQuery } from "../../cache/scan/queries.ts";
import { listingOf } from "../../cache/scan/scan.ts";
import { checkPaths, type Entry } from "../../cache/store/entry.ts";
import {
  describeOutput,
  identityOf,
  type Output,
  outputsIn,
  sortedOutputs,
  treeDigest,
} from "../../cache/store/output.ts";
import type { Store } from "../../cache/store/store.ts";
import type { EntrySummary } from "../../cache/store/summary.ts";
import { type CachedTask, hasOutputs } from "../../define/project.ts";
import { declaredOutputs } from "../caches.ts";
import type { Messages } from "../messages.ts";
import { type FoundContext, FoundOutputs } from "./found.ts";
import type { KeptOutputs } from "./kept.ts";

interface OutputsContext extends FoundContext {
  readonly store: Store;
  readonly decisions: Decisions;
  readonly messages: Messages;
}

/** Whether the task's outputs stay before it runs, so that the user's files may lie among them. */
export const keepsOutputs = (task: CachedTask): boolean => task.cache.clean === false && hasOutputs(task);

export class Outputs {
  /** Whether this run has moved files to the trash. */
  hasTrashed = false;
  readonly #context: OutputsContext;
  #found: Promise<FoundOutputs> | undefined;
  #kept: Promise<KeptOutputs> | undefined;

  constructor(context: OutputsContext) {
    this.#context = context;
  }

  found(): Promise<FoundOutputs> {
    return (this.#found ??= import("./found.ts").then(({ FoundOutputs }) => new FoundOutputs(this.#context)));
  }

  kept(): Promise<KeptOutputs> {
    return (this.#kept ??= import("./kept.ts").then(({ KeptOutputs }) => new KeptOutputs(this.#context)));
  }

  /** Whether the outputs on disk are exactly those of the entry under `key`. */
  async areInPlace(task: CachedTask, key: string, { tree, foundTree }: EntrySummary): Promise<boolean> {
    const { workspace, store, scanner, decisions } = this.#context;
    if (task.cache.outputs?.length && (await scanner.scanForDigest(outputsQuery(task.cache))).digest !== tree)
      return false;
    // Another result may have left outputs that this one lacks.
    if ((foundTree ?? task.cache.autoOutputs) && decisions.last(task.name)?.key !== key) {
      if (treeDigest((await this.found()).last(task)) !== (foundTree ?? treeDigest([]))) return false;
    }
    if (foundTree === undefined) return true;
    const paths = (): string[] => store.readEntry(key)?.outputs.flatMap(({ path, found }) => (found ? path : [])) ?? [];
    return (await scanner.scanForDigest(foundQuery(workspace.root, task.name, foundTree, paths))).digest === foundTree;
  }

  /** The declared outputs on disk, together with `found` ones. */
  async list(task: CachedTask, found: readonly Output[] = []): Promise<Output[]> {
    const scan = task.cache.outputs?.length ? await this.#context.scanner.scan(outputsQuery(task.cache)) : undefined;
    const declared = scan ? outputsIn(listingOf(scan)) : [];
    return found.length === 0 ? declared : sortedOutputs([...declared, ...found]);
  }

  /** What the execution that has just ended has made, together with its `found` outputs. */
  async madeBy(task: CachedTask, found: readonly Output[]): Promise<Pick<Entry, "outputs" | "beside">> {
    const sorted = keepsOutputs(task) && (await this.kept()).sorted(task);
    if (!sorted) return { outputs: await this.list(task, found) };
    const { made, beside } = sorted;
    return { outputs: sortedOutputs([...made, ...found]), beside: beside.length > 0 ? beside : undefined };
  }

  /** Why the entry must not be restored. Throws `Damage` if it names a path that the task cannot have made. */
  async obstacleTo(task: CachedTask, entry: Entry): Promise<Circumstance | undefined> {
    checkPaths(entry, declaredOutputs(task));
    const found = entry.outputs.filter((output) => output.found);
    const obstacle = found.length > 0 ? await (await this.found()).obstacleTo(task, found) : undefined;
    return obstacle ?? (keepsOutputs(task) ? (await this.kept()).obstacleTo(task, entry) : undefined);
  }

  async clear(task: CachedTask): Promise<void> {
    if (task.cache.clean !== false && (hasOutputs(task) || task.cache.autoInputs)) await this.#replace(task, []);
  }

  async restore(task: CachedTask, wanted: readonly Output[]): Promise<void> {
    if (!hasOutputs(task) && wanted.length === 0) return;
    await this.#replace(task, wanted);
    (await this.found()).note(task, wanted);
  }

  /**
   * After a hit of a task that keeps its outputs: notes that those of the entry are the task's. It gives the summary
   * with the user's files counted in, so that the same hit again finds all in place.
   */
  async adopt(task: CachedTask, key: string, summary: EntrySummary): Promise<EntrySummary> {
    const entry = this.#context.store.usableEntry(key);
    if (!entry) return summary;
    const kept = await this.kept();
    kept.noteHit(task, entry);
    // The disk may have changed since the entry was checked against it.
    const present = await this.list(task);
    const isThere = new Set(present.map(identityOf));
    const isWhole = entry.outputs.every((output) => output.found ?? isThere.has(identityOf(output)));
    return isWhole && !(await kept.obstacleTo(task, entry)) ? { ...summary, tree: treeDigest(present) } : summary;
  }

  /** Makes the task's outputs equal to `wanted`. What the store does not hold goes to the trash, with a notice. */
  async #replace(task: CachedTask, wanted: readonly Output[]): Promise<void> {
    const { workspace, store, scanner, messages } = this.#context;
    const [{ syncOutputs }, { TrashBatch }] = await Promise.all([
      import("../../cache/store/restore.ts"),
      import("../../cache/store/trash.ts"),
    ]);
    const trash = new TrashBatch(workspace);
    let last: Map<string, string> | undefined;
    const isStoredLink = (link: Output): boolean =>
      (last ??= this.#lastStored(task)).get(link.path) === describeOutput(link);
    // What is removed must be what is there now, and not what was there a moment ago.
    scanner.invalidate();
    try {
      const all = await this.list(task);
      const declared = keepsOutputs(task) ? (await this.kept()).replaceable(task, all, wanted) : all;
      const present = sortedOutputs([...declared, ...(await (await this.found()).replaceable(task, wanted))]);
      await syncOutputs({ root: workspace.root, store, trash, isStoredLink }, present, wanted);
    } finally {
      scanner.invalidate();
      const message = trash.notice();
      this.hasTrashed ||= message !== undefined;
      if (message) messages.emit({ type: "notice", task: task.name, message });
    }
  }

  #lastStored(task: CachedTask): Map<string, string> {
    const key = this.#context.decisions.last(task.name)?.key;
    const entry = key === undefined ? undefined : this.#context.store.usableEntry(key);
    return new Map(entry?.outputs.map((output) => [output.path, describeOutput(output)]));
  }
}
