// What a run needs of other machines. src/queue implements it.
import type { Entry } from "../../cache/store/entry.ts";
import type { CachedTask } from "../../define/project.ts";
import type { Slot } from "../schedule/scheduler.ts";

/** The entry is in the local store. */
export type Delivery = { readonly worker: string; readonly duration: number } & (
  | { readonly status: "ran" | "cached"; readonly entry: Entry }
  | { readonly status: "failed"; readonly error: string }
);

export interface Offer {
  readonly task: CachedTask;
  readonly key: string;
  readonly halted: Slot["halted"];
  readonly onStart: (worker: string) => void;
}

export interface Delegate {
  /** Whether there is hope that a worker takes the task. */
  accepts(task: CachedTask): boolean;
  /** Gives nothing if no worker did it, and has then said why. It never rejects for a fault of the pool. */
  offer(offer: Offer): Promise<Delivery | undefined>;
  close(): Promise<void>;
}
