// What a run needs of other machines. src/queue implements it.
import type { ReadSet } from "../../cache/reads/read-set.ts";
import type { Entry } from "../../cache/store/entry.ts";
import type { CachedTask } from "../../define/project.ts";
import type { Slot } from "../schedule/scheduler.ts";

/** How a worker's execution ended. The entry has been downloaded into the local store. */
export type Delivery = { readonly worker: string; readonly duration: number } & (
  | { readonly status: "ran" | "cached"; readonly entry: Entry }
  | { readonly status: "failed"; readonly error: string }
);

/** The full key that a task got on a worker, its read set, and the text of that set's paths. */
export interface WorkersReads {
  readonly key: string;
  readonly set: ReadSet;
  readonly paths: string;
}

export interface Offer {
  readonly task: CachedTask;
  /** The base key. */
  readonly key: string;
  /** Whether the read set gives the same key here. If not, the worker's files differ, and its result does not count. */
  readonly fits: (used: WorkersReads) => Promise<boolean>;
  readonly halted: Slot["halted"];
  readonly onStart: (worker: string) => void;
}

export interface Delegate {
  /** Whether a worker may be able to take the task. */
  accepts(task: CachedTask): boolean;
  /** Gives `undefined`, after a warning, if no worker did the task. A fault of the queue never makes it reject. */
  offer(offer: Offer): Promise<Delivery | undefined>;
  close(): Promise<void>;
}
