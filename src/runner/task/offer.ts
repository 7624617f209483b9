// Offers a miss to the workers, and takes in the result that one of them made.
import type { Decisions } from "../../cache/explain/decisions.ts";
import { isReadSet } from "../../cache/reads/read-set.ts";
import type { Store } from "../../cache/store/store.ts";
import { summarize } from "../../cache/store/summary.ts";
import type { CachedTask } from "../../define/project.ts";
import type { Messages } from "../messages.ts";
import type { Slot } from "../schedule/scheduler.ts";
import type { Hit, Miss } from "./decide.ts";
import type { Delegate, WorkersReads } from "./delegate.ts";
import { type CachedKey, withoutReads } from "./keyed.ts";
import type { Keys } from "./keys.ts";
import type { Abandoned, Executed, Served } from "./outcome.ts";

interface OfferContext {
  readonly store: Store;
  readonly keys: Pick<Keys, "reads" | "remember">;
  readonly decisions: Pick<Decisions, "causesOf">;
  readonly messages: Pick<Messages, "emit">;
}

interface OfferSteps {
  readonly delegate: Delegate;
  readonly slot: Slot;
  /** Restores a result that has been downloaded. */
  readonly restore: (hit: Hit) => Promise<Served | Abandoned | Miss>;
}

/** Gives a miss back if no worker did the task, or if its result could not be restored. */
export async function offerToWorkers(
  { store, keys, decisions, messages }: OfferContext,
  task: CachedTask,
  miss: Miss,
  { base }: CachedKey,
  { delegate, slot, restore }: OfferSteps,
): Promise<Served | Executed | Abandoned | Miss> {
  const { cause } = miss;
  let keyed = keys.remember(withoutReads(base));
  const fits = async ({ key, set, paths }: WorkersReads): Promise<boolean> => {
    let here = isReadSet(set) ? await keys.reads.with(task, base, { set, text: () => paths }) : undefined;
    if (here && here.key !== key) here = await keys.reads.inOtherOrder(task, here);
    if (here?.key === key) keyed = keys.remember(here);
    return here?.key === key;
  };
  const causes = decisions.causesOf(cause);
  const onStart = (worker: string): void => messages.emit({ type: "task-start", task: task.name, causes, worker });
  const delivery = await slot.releaseWhile(() =>
    delegate.offer({ task, key: base.key, fits, halted: slot.halted, onStart }),
  );
  if (!delivery) return miss;

  const { key, reads } = keyed;
  const executed: Executed = {
    kind: "executed",
    key,
    reads,
    cause,
    causes,
    worker: delivery.worker,
    duration: delivery.duration,
  };
  if (delivery.status === "failed") return { ...executed, error: delivery.error };

  // A worker that executed the task has sent the log as it went, so the stored one is not played.
  const { entry, status } = delivery;
  const summary = summarize(store, status === "ran" ? { ...entry, log: undefined } : entry);
  const served = await restore({ kind: "restore", keyed, source: "remote", summary, entry });
  if (status !== "ran" || served.kind !== "served" || served.key !== key) return served;
  return { ...executed, value: served.value, outputsDigest: served.outputsDigest, salt: served.salt };
}
