// What a run would do now, found without running or writing anything. Only probes are executed.
import { messageOf } from "../base/errors.ts";
import { type Cause, UNCACHED } from "../cache/explain/causes.ts";
import { inputsQuery } from "../cache/scan/queries.ts";
import type { Listing } from "../cache/scan/scan.ts";
import type { Entry } from "../cache/store/entry.ts";
import { asDamage } from "../cache/store/lookup.ts";
import { type EntrySummary, summarize } from "../cache/store/summary.ts";
import { type CachedTask, hasOutputs, isCached, type TaskSpec } from "../define/project.ts";
import { tasksUpTo } from "../graph/series.ts";
import { declaredOutputs } from "./caches.ts";
import { keepsOutputs } from "./outputs/outputs.ts";
import { inputsAfter, type Pending, readsAfter } from "./pending.ts";
import type { Session } from "./session.ts";
import { decide, type Decision, missOf } from "./task/decide.ts";
import { finish } from "./task/finish.ts";
import type { CachedKey, Keyed, KeyOrObstacle } from "./task/keyed.ts";

export interface Prediction {
  readonly task: TaskSpec;
  /** `run` is for an uncached task, and `gather` for one without a body. */
  readonly prediction: "hit" | "miss" | "run" | "gather";
  readonly keyed?: Keyed & Pick<CachedKey, "reads">;
  readonly causes: readonly Cause[];
  /** For a hit: the tasks that execute first, and may still turn it into a miss. */
  readonly unless: readonly string[];
  /** For a hit: whether outputs would be written. */
  readonly restores: boolean;
  readonly source?: "local" | "remote";
}

export async function predict(session: Session): Promise<Prediction[]> {
  const predictions: Prediction[] = [];
  const pending = new Map<string, Pending>();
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
  const keyed = await session.keys.keyOfUncached(task);
  // The best guess at what it will return is what it returned last time.
  const digest = session.decisions.last(task.name)?.value;
  finish(session, task, {
    kind: "assumed",
    key: keyed.key,
    value: digest === undefined ? undefined : { digest, size: 0 },
  });
  return {
    task,
    keyed,
    prediction: task.body ? "run" : "gather",
    causes: task.body ? [UNCACHED] : [],
    unless: [],
    restores: false,
  };
}

async function predictCached(
  session: Session,
  task: CachedTask,
  pending: Map<string, Pending>,
  executing: ReadonlySet<string>,
): Promise<Prediction> {
  const { project, after, caches, store, decisions } = session;
  const upstream = pending.size + executing.size > 0 ? [...tasksUpTo(project.tasks, after, task.name)].slice(1) : [];
  const start = await keyAfter(
    session,
    task,
    upstream.flatMap((name) => pending.get(name) ?? []),
  );
  let decision = await checkBlobs(session, task, await decide(session, task, start, caches.local));
  if (decision.kind === "miss") decision = await decide(session, task, decision, caches.peeking(task));

  const { keyed } = decision;
  const willWrite = async (entry: Entry | undefined): Promise<void> => {
    if (!entry || !hasOutputs(task)) return;
    const [declared, last] = [declaredOutputs(task), (await session.outputs.found()).last(task)];
    const found = new Set([...last, ...entry.outputs].flatMap(({ path, found }) => (found ? path : [])));
    // With `clean: false`, the user's files among the outputs stay.
    const made = keepsOutputs(task) ? (await session.outputs.kept()).last(task).outputs : undefined;
    const own = made && new Set([...made, ...entry.outputs].map(({ path }) => path));
    const replaces = (path: string): boolean => found.has(path) || (own?.has(path) ?? declared.matches(path));
    pending.set(task.name, { replaces, outputs: entry.outputs });
  };
  const assume = (made: EntrySummary | undefined): void => {
    const outputsDigest = hasOutputs(task) ? made?.outputsDigest : undefined;
    const salt = keyed ? made?.salt : "unknown";
    finish(session, task, { kind: "assumed", key: keyed?.key, value: made?.value, outputsDigest, salt });
  };
  switch (decision.kind) {
    case "in-place":
    case "restore": {
      const entry = decision.kind === "restore" ? decision.entry : undefined;
      await willWrite(entry);
      assume(decision.summary);
      const unless = upstream.filter((name) => executing.has(name));
      const restores = entry !== undefined && hasOutputs(task);
      return { task, prediction: "hit", keyed, causes: [], unless, restores, source: decision.source };
    }
    case "miss": {
      // The best guess at what it will make is what it made last time.
      const lastKey = keyed && decisions.last(task.name)?.key;
      const likely = lastKey === undefined ? undefined : store.usableEntry(lastKey);
      await willWrite(likely);
      assume(likely && summarize(store, likely));
      return {
        task,
        prediction: "miss",
        keyed,
        causes: decisions.causesOf(decision.cause),
        unless: [],
        restores: false,
      };
    }
  }
}

/** A run finds a damaged blob when it uses it. A prediction uses none, so it checks those that the run would. */
async function checkBlobs(
  { store, decisions, outputs }: Pick<Session, "store" | "decisions" | "outputs">,
  task: CachedTask,
  decision: Decision,
): Promise<Decision> {
  if (decision.kind === "miss") return decision;
  try {
    const obstacle = decision.kind === "restore" ? await outputs.obstacleTo(task, decision.entry) : undefined;
    if (obstacle) return missOf(decisions.last(task.name), decision.keyed, obstacle);
    for (const output of decision.kind === "restore" ? decision.entry.outputs : [])
      if (output.type === "file") await store.checkBlob(output, output.path);
    if (decision.summary.log) await store.checkBlob(decision.summary.log, "the log");
    return decision;
  } catch (error) {
    return missOf(decisions.last(task.name), decision.keyed, asDamage(error));
  }
}

/** The key that the task will have once its dependencies have written the pending outputs. */
async function keyAfter(
  { scanner, keys }: Pick<Session, "scanner" | "keys">,
  task: CachedTask,
  pending: readonly Pending[],
): Promise<KeyOrObstacle> {
  try {
    const scan = await scanner.scan(inputsQuery(task.cache));
    const foresee = pending.length > 0 ? (listing: Listing): Listing => readsAfter(listing, pending) : undefined;
    return { keyed: await keys.withInputs(task, inputsAfter(task, scan, pending), { scan, foresee }) };
  } catch (error) {
    return { obstacle: { kind: "unreadable", detail: messageOf(error) } };
  }
}
