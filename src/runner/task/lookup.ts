// Looks a cached task up in the store, and serves a hit.
import { Matcher } from "../../base/patterns.ts";
import type { Circumstance } from "../../cache/explain/causes.ts";
import { inputsQuery } from "../../cache/scan/queries.ts";
import { listingOf, type ScanData } from "../../cache/scan/scan.ts";
import { checkPaths, type Entry } from "../../cache/store/entry.ts";
import { asDamage } from "../../cache/store/lookup.ts";
import type { Summary } from "../../cache/store/summary.ts";
import type { CachedTask } from "../../define/project.ts";
import { argsOf } from "../options.ts";
import type { Session } from "../session.ts";
import type { Keyed } from "./keys.ts";

export interface Lookup {
  readonly entry?: Entry;
  /** Why no entry may be used, if the reason is not simply that there is none. */
  readonly circumstance?: Circumstance;
}

/** With `scanForDigest`, the key is right, but the list of inputs behind it may not be asked for. */
export async function takeKey(
  session: Session,
  task: CachedTask,
  how: "scanForDigest" | "scan",
): Promise<Keyed & { readonly inputs: ScanData }> {
  const inputs = await session.scanner[how](inputsQuery(task.cache));
  session.options.watch?.onKeyed(task.name, inputs);
  for (const pattern of inputs.unmatched) {
    session.messages.warn(`The input "${pattern}" matches no file. Correct or remove it (${task.place}).`, task);
  }
  const keyed = await session.keys.take(task, argsOf(task, session.options), {
    digest: inputs.digest,
    listing: () => listingOf(inputs),
  });
  return { key: keyed.key, trace: keyed.trace, listing: keyed.listing, inputs };
}

export function lookUp({ options, store }: Session, task: CachedTask, key: string): Lookup {
  if (!options.useCache) return { circumstance: { kind: "no-cache" } };
  if (options.force.has(task.name)) return { circumstance: { kind: "forced" } };
  try {
    return { entry: store.readEntry(key) };
  } catch (error) {
    return { circumstance: asDamage(error) };
  }
}

/** A forced run and `--no-cache` pass the remote over too. */
export const mayAskRemote = ({ circumstance }: Lookup): boolean => !circumstance || circumstance.kind === "damaged";

/** Restores the outputs from `restoreFrom`, if given, and plays the log. Throws `Damage` before it touches anything. */
export async function serveHit(
  session: Session,
  task: CachedTask,
  key: string,
  summary: Summary,
  restoreFrom?: Entry,
): Promise<void> {
  const { replay, watch } = session.options;
  const log = replay && watch?.done.get(task.name) !== key ? summary.log : undefined;
  const play = log && (await (await import("../../cache/store/log.ts")).openLog(session.store, log));
  if (restoreFrom && task.cache.outputs?.length) {
    checkPaths(restoreFrom, new Matcher(task.cache.outputs, "outputs"));
    await session.outputs.replace(task, restoreFrom.outputs);
  }
  await play?.((stream, chunk) =>
    session.messages.emit({ type: "task-output", task: task.name, stream, chunk, replayed: true }),
  );
}
