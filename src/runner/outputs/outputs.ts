// The outputs of a run's tasks as they are on disk: looking at them, clearing them and restoring them.
import type { Decisions } from "../../cache/explain/decisions.ts";
import { outputsQuery } from "../../cache/scan/queries.ts";
import { listingOf } from "../../cache/scan/scan.ts";
import type { Scanner } from "../../cache/scan/scanner.ts";
import { describeOutput, type Output, outputsIn } from "../../cache/store/output.ts";
import type { Store } from "../../cache/store/store.ts";
import type { Workspace } from "../../cache/workspace.ts";
import { type CachedTask, hasOutputs } from "../../define/project.ts";
import type { Messages } from "../messages.ts";

interface OutputsContext {
  readonly workspace: Workspace;
  readonly store: Store;
  readonly scanner: Scanner;
  readonly decisions: Decisions;
  readonly messages: Messages;
}

export class Outputs {
  /** Whether this run has moved files to the trash. */
  hasTrashed = false;
  readonly #context: OutputsContext;

  constructor(context: OutputsContext) {
    this.#context = context;
  }

  /** Whether the outputs on disk are exactly those of an entry. `tree` is from the entry's summary. */
  async areInPlace(task: CachedTask, tree: string): Promise<boolean> {
    return !hasOutputs(task) || (await this.#context.scanner.scanForDigest(outputsQuery(task.cache))).digest === tree;
  }

  async list(task: CachedTask): Promise<Output[]> {
    return hasOutputs(task) ? outputsIn(listingOf(await this.#context.scanner.scan(outputsQuery(task.cache)))) : [];
  }

  /** Makes the task's outputs equal to `wanted`. What the store does not hold goes to the trash, with a notice. */
  async replace(task: CachedTask, wanted: readonly Output[]): Promise<void> {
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
      await syncOutputs({ root: workspace.root, store, trash, isStoredLink }, await this.list(task), wanted);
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
