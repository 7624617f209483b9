// What a run would do now, found without running or writing anything. Only probes are executed.
import { messageOf } from "../base/errors.ts";
import { Matcher } from "../base/patterns.ts";
import type { Cause } from "../cache/explain/causes.ts";
import { digestOf } from "../cache/fs/digest.ts";
import { partFrom } from "../cache/key/fingerprint.ts";
import { inputsQuery } from "../cache/scan/queries.ts";
import { encodeListing, listingOf } from "../cache/scan/scan.ts";
import { blobsOf } from "../cache/store/entry.ts";
import { asDamage } from "../cache/store/lookup.ts";
import { describeInput, type Output, portableDigest, treeDigest } from "../cache/store/output.ts";
import { type CachedTask, isCached, type TaskSpec } from "../define/project.ts";
import { upstreamOf } from "../graph/graph.ts";
import { argsOf } from "./options.ts";
import type { Session } from "./session.ts";
import { type Inputs, type Keyed, NO_INPUTS } from "./task/keys.ts";
import { lookUp, type Lookup, mayAskRemote } from "./task/lookup.ts";

export interface Prediction {
  readonly task: TaskSpec;
  /** `run` is for an uncached task, and `gather` for one without a body. */
  readonly prediction: "hit" | "miss" | "run" | "gather";
  readonly keyed?: Keyed;
  readonly causes: readonly Cause[];
  /** For a hit: the tasks that execute first, and may still turn it into a miss. */
  readonly unless: readonly string[];
  /** For a hit: whether outputs would be written. */
  readonly restores: boolean;
  readonly source?: "local" | "remote";
}

/** Outputs that will be on disk by the time the dependents are keyed, but are not yet. */
type Pending = Map<string, { readonly declared: Matcher; readonly outputs: readonly Output[] }>;

export async function predict(session: Session): Promise<Prediction[]> {
  const predictions: Prediction[] = [];
  const pending: Pending = new Map();
  const executing = new Set<string>();
  for (const task of session.order) {
    const prediction = isCached(task)
      ? await predictCached(session, task, pending, executing)
      : await predictUncached(session, task);
    if (prediction.prediction === "miss" || prediction.prediction === "run") executing.add(task.name);
    predictions.push(prediction);
  }
  await session.caches.finishUploads();
  return predictions;
}

async function predictUncached(session: Session, task: TaskSpec): Promise<Prediction> {
  const keyed = await session.keys.take(task, argsOf(task, session.options), NO_INPUTS);
  session.decisions.remember(keyed.key, keyed.trace, keyed.listing);
  session.keys.settle(task, keyed);
  // The best guess at what it will return is what it returned last time.
  const digest = session.decisions.last(task.name)?.value;
  session.results.set(task, digest === undefined ? undefined : { digest, size: 0 });
  return {
    task,
    keyed,
    prediction: task.body ? "run" : "gather",
    causes: task.body ? [{ kind: "uncached" }] : [],
    unless: [],
    restores: false,
  };
}

async function predictCached(
  session: Session,
  task: CachedTask,
  pending: Pending,
  executing: ReadonlySet<string>,
): Promise<Prediction> {
  const { decisions, keys, project } = session;
  const upstream = pending.size + executing.size > 0 ? [...upstreamOf(project.tasks, task)] : [];
  const miss = { task, prediction: "miss", unless: [], restores: false } as const;
  let keyed: Keyed;
  try {
    keyed = await keys.take(
      task,
      argsOf(task, session.options),
      await inputsAfter(
        session,
        task,
        upstream.flatMap((name) => pending.get(name) ?? []),
      ),
    );
  } catch (error) {
    keys.settle(task, { key: "unknown" });
    return { ...miss, causes: [{ kind: "unreadable", detail: messageOf(error) }] };
  }
  const { key } = keyed;
  decisions.remember(key, keyed.trace, keyed.listing);
  const { entry, circumstance, restores, source } = await findEntry(session, task, key);
  // The best guess at what a miss will make is what it made last time.
  const lastKey = decisions.last(task.name)?.key;
  const likely = entry ?? (lastKey === undefined ? undefined : session.store.usableEntry(lastKey));
  const outputs = task.cache.outputs?.length ? likely?.outputs : undefined;
  session.results.set(task, likely?.value);
  keys.settle(task, { key, product: outputs && portableDigest(outputs) });
  if (outputs && (restores || !entry))
    pending.set(task.name, { declared: new Matcher(task.cache.outputs ?? [], "outputs"), outputs });
  if (!entry)
    return { ...miss, keyed, causes: decisions.causesOf({ key, ...decisions.classify(task.name, key, circumstance) }) };
  return {
    task,
    prediction: "hit",
    keyed,
    causes: [],
    unless: upstream.filter((name) => executing.has(name)),
    restores,
    source,
  };
}

async function findEntry(
  session: Session,
  task: CachedTask,
  key: string,
): Promise<Lookup & Pick<Prediction, "restores" | "source">> {
  const local = await localEntry(session, task, key);
  const remote = !local.entry && mayAskRemote(local) ? await session.caches.remoteFor(task) : undefined;
  const { entry, refused } = remote?.reads
    ? await remote.find(key, new Matcher(task.cache.outputs ?? [], "outputs"))
    : {};
  if (entry) return { entry, restores: entry.outputs.length > 0, source: "remote" };
  return refused === undefined
    ? { ...local, source: "local" }
    : { circumstance: { kind: "refused", detail: refused }, restores: false };
}

async function localEntry(session: Session, task: CachedTask, key: string): Promise<Lookup & { restores: boolean }> {
  const { entry, circumstance } = lookUp(session, task, key);
  if (!entry) return { circumstance, restores: false };
  try {
    const restores = !(await session.outputs.areInPlace(task, treeDigest(entry.outputs)));
    for (const blob of blobsOf(restores ? entry : { ...entry, outputs: [] })) {
      if (!(await session.store.holds(blob)))
        throw session.store.damageTo(
          blob,
          "path" in blob ? String(blob.path) : blob === entry.log ? "the log" : "the value",
        );
    }
    return { entry, restores };
  } catch (error) {
    return { circumstance: asDamage(error), restores: false };
  }
}

async function inputsAfter(
  { scanner }: Session,
  task: CachedTask,
  pending: readonly NonNullable<ReturnType<Pending["get"]>>[],
): Promise<Inputs> {
  const scan = await scanner.scan(inputsQuery(task.cache));
  if (pending.length === 0) return { digest: scan.digest, listing: () => listingOf(scan) };
  const inputs = new Matcher(task.cache.inputs ?? [], "inputs");
  const kept = [...listingOf(scan)].filter(([path]) => !pending.some(({ declared }) => declared.matches(path)));
  const coming = pending
    .flatMap(({ outputs }) => outputs)
    .flatMap((output) =>
      output.type === "file" && inputs.matches(output.path)
        ? [[output.path, describeInput(output.digest, output.mode)] as const]
        : [],
    );
  const files = partFrom([...kept, ...coming]);
  return { digest: digestOf(encodeListing(files)), listing: () => new Map(files) };
}
