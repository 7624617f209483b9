// Looks a cached task up in the store, and serves a hit.
import { Matcher } from "../../base/patterns.ts";
import type { Circumstance } from "../../cache/explain/causes.ts";
import { inputsQuery, outputsQuery } from "../../cache/scan/queries.ts";
import { listingOf, type ScanData } from "../../cache/scan/scan.ts";
import { checkPaths, type Entry } from "../../cache/store/entry.ts";
import { asDamage } from "../../cache/store/lookup.ts";
import { describeOutput, type Output, outputsIn } from "../../cache/store/output.ts";
import type { Summary } from "../../cache/store/summary.ts";
import type { CacheOptions } from "../../define/cache-options.ts";
import type { TaskSpec } from "../../define/project.ts";
import type { Session } from "../session.ts";
import type { Keyed } from "./keys.ts";

export type CachedTask = TaskSpec & { readonly cache: CacheOptions };

export const isCached = (task: TaskSpec): task is CachedTask => task.cache !== undefined;

export interface Lookup {
  readonly entry?: Entry;
  /** Why no entry may be used, if the reason is not simply that there is none. */
  readonly circumstance?: Circumstance;
}

/** With `glance`, the key is right, but the list of inputs behind it may not be asked for. */
export async function takeKey(
  session: Session,
  task: CachedTask,
  how: "glance" | "scan",
): Promise<Keyed & { readonly inputs: ScanData }> {
  const inputs = await session.scanner[how](inputsQuery(task.cache));
  session.options.watch?.onKeyed(task.name, inputs);
  for (const pattern of inputs.unmatched) {
    session.warn(`The input "${pattern}" matches no file. Correct or remove it (${task.place}).`, task);
  }
  const keyed = await session.keys.take(task, session.argsOf(task), {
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

export async function isInPlace({ scanner }: Session, task: CachedTask, tree: string): Promise<boolean> {
  return !task.cache.outputs?.length || (await scanner.glance(outputsQuery(task.cache))).digest === tree;
}

export async function presentOutputs({ scanner }: Session, task: CachedTask): Promise<Output[]> {
  return task.cache.outputs?.length ? outputsIn(listingOf(await scanner.scan(outputsQuery(task.cache)))) : [];
}

/** Makes the task's outputs equal to `wanted`, and says what had to go to the trash. */
export async function setOutputs(session: Session, task: CachedTask, wanted: readonly Output[]): Promise<void> {
  const { workspace, store, scanner } = session;
  const [{ syncOutputs }, { TrashBatch }] = await Promise.all([
    import("../../cache/store/restore.ts"),
    import("../../cache/store/trash.ts"),
  ]);
  const trash = new TrashBatch(workspace);
  let last: Map<string, string> | undefined;
  const isStoredLink = (link: Output): boolean => {
    const key = session.decisions.last(task.name)?.key;
    last ??= new Map(
      (key === undefined ? undefined : store.usableEntry(key))?.outputs.map((output) => [
        output.path,
        describeOutput(output),
      ]),
    );
    return last.get(link.path) === describeOutput(link);
  };
  // What is removed must be what is there now, and not what was there a moment ago.
  scanner.invalidate();
  try {
    await syncOutputs(
      { root: workspace.root, store, trash, isStoredLink },
      await presentOutputs(session, task),
      wanted,
    );
  } finally {
    scanner.invalidate();
    const message = trash.notice();
    session.trashed ||= message !== undefined;
    if (message) session.emit({ type: "notice", task: task.name, message });
  }
}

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
    await setOutputs(session, task, restoreFrom.outputs);
  }
  await play?.((stream, chunk) =>
    session.emit({ type: "task-output", task: task.name, stream, chunk, replayed: true }),
  );
}
