// What a task is given for its turn in a run, besides the session.
import type { Slot } from "../schedule/scheduler.ts";
import type { Services } from "../services/services.ts";
import type { Delegate } from "./delegate.ts";

export interface Turn {
  readonly slot: Slot;
  /** Set if the run has services. */
  readonly services?: Services;
  /** Set if the run has workers. */
  readonly delegate?: Delegate;
}
