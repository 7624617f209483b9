// Serves a hit: restores the outputs unless they are in place, and plays the stored log.
import type { Decisions } from "../../cache/explain/decisions.ts";
import { asDamage } from "../../cache/store/lookup.ts";
import type { Store } from "../../cache/store/store.ts";
import { type CachedTask, hasOutputs } from "../../define/project.ts";
import type { Messages } from "../messages.ts";
import type { RunOptions } from "../options.ts";
import { keepsOutputs, type Outputs } from "../outputs/outputs.ts";
import { type Hit, type Miss, missOf } from "./decide.ts";
import type { Served } from "./outcome.ts";

export interface HitContext {
  readonly options: Pick<RunOptions, "replay" | "watch">;
  readonly store: Store;
  readonly outputs: Pick<Outputs, "restore" | "obstacleTo" | "adopt">;
  readonly decisions: Pick<Decisions, "last">;
  readonly messages: Pick<Messages, "emit">;
}

/** For a restore, the caller holds the task's lock. Damage is found before an output is touched, and gives a miss. */
export async function useHit(context: HitContext, task: CachedTask, hit: Hit): Promise<Served | Miss> {
  const { options, store, outputs, decisions, messages } = context;
  const { keyed, source } = hit;
  let { summary } = hit;
  const { key } = keyed;
  // A watch shows each log once.
  const log = options.replay && options.watch?.done.get(task.name)?.key !== key ? summary.log : undefined;
  try {
    const play = log && (await (await import("../../cache/store/log.ts")).openLog(store, log));
    if (hit.kind === "restore") {
      const obstacle = await outputs.obstacleTo(task, hit.entry);
      if (obstacle) return missOf(decisions.last(task.name), keyed, obstacle);
      await outputs.restore(task, hit.entry.outputs);
    }
    const isRepeat = hit.kind === "in-place" && summary === decisions.last(task.name)?.entry;
    if (keepsOutputs(task) && !isRepeat) summary = await outputs.adopt(task, key, summary);
    await play?.((stream, chunk) =>
      messages.emit({ type: "task-output", task: task.name, stream, chunk, replayed: true }),
    );
  } catch (error) {
    return missOf(decisions.last(task.name), keyed, asDamage(error));
  }
  const outputsDigest = hasOutputs(task) ? summary.outputsDigest : undefined;
  const { value, salt } = summary;
  return { kind: "served", key, reads: keyed.reads, source, summary, value, outputsDigest, salt };
}
