// The local store and the remote cache, as one run uses them. The remote is opened only when it is first needed.
import { Matcher } from "../base/patterns.ts";
import type { SharedCache } from "../cache/shared.ts";
import { type EntrySource, localSource, remoteSource } from "../cache/store/lookup.ts";
import type { Store } from "../cache/store/store.ts";
import type { TaskSpec } from "../define/project.ts";
import type { Messages } from "./messages.ts";
import type { RunOptions } from "./options.ts";
import type { Slot } from "./schedule/scheduler.ts";
import { LookUps } from "./task/look-ups.ts";

/** The paths that an entry of the task may name. */
export const declaredOutputs = ({ cache }: TaskSpec): Matcher => new Matcher(cache?.outputs ?? [], "outputs");

export class Caches {
  readonly local: EntrySource;
  readonly lookUps: LookUps = new LookUps();
  /** Set once this run has begun to add to the store. Call it when the last entry has been written. */
  endWriting: (() => void) | undefined;
  readonly #store: Store;
  readonly #options: Pick<RunOptions, "openRemote" | "signal">;
  readonly #messages: Messages;
  #remote: Promise<SharedCache> | undefined;

  constructor(store: Store, options: Pick<RunOptions, "openRemote" | "signal">, messages: Messages) {
    this.local = localSource(store);
    this.#store = store;
    this.#options = options;
    this.#messages = messages;
  }

  /** Gives nothing if the run has no remote, or if the task stays off it. */
  remoteFor(task?: TaskSpec): Promise<SharedCache> | undefined {
    if (task?.cache?.remote === false) return undefined;
    return (this.#remote ??= this.#options.openRemote?.({
      store: this.#store,
      signal: this.#options.signal,
      warn: (message, topic) => this.#messages.warn(message, undefined, topic),
    }));
  }

  /** The remote as a source that brings an entry and its content into the local store, without holding a job slot. */
  downloading(task: TaskSpec, slot: Slot): EntrySource {
    return remoteSource(
      () => this.remoteFor(task),
      async (remote, key) => {
        await this.beginWriting();
        return slot.releaseWhile(() => remote.fetch(key, declaredOutputs(task)));
      },
      (request) => slot.releaseWhile(request),
    );
  }

  /** The remote as a source that reads an entry without its content, and writes nothing. */
  peeking(task: TaskSpec): EntrySource {
    return remoteSource(
      () => this.remoteFor(task),
      (remote, key) => remote.find(key, declaredOutputs(task)),
    );
  }

  /** Call it before adding to the store, so that another process's trim spares blobs that have no entry yet. */
  async beginWriting(): Promise<void> {
    const { beginWriting } = await import("../cache/store/writers.ts");
    try {
      this.endWriting ??= beginWriting(this.#store);
    } catch (error) {
      this.#messages.warnUnwritable(error);
    }
  }

  async finishUploads(): Promise<void> {
    await (await this.#remote)?.finish((uploads) => this.#messages.emit({ type: "uploads", uploads }));
  }
}
