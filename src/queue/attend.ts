// Does one job in a worker's checkout: computes every key anew, restores the dependencies, and performs the task.
// Nothing in a job is trusted. It can only choose among the cached tasks of this checkout, and their flags.
import { codeOf, messageOf } from "../base/errors.ts";
import { Damage, type Entry } from "../cache/store/entry.ts";
import { portableDigest } from "../cache/store/output.ts";
import { summarize } from "../cache/store/summary.ts";
import { type Args, type CachedTask, isCached, type Project, type TaskSpec } from "../define/project.ts";
import { argsOf } from "../runner/options.ts";
import { NO_SLOT } from "../runner/schedule/scheduler.ts";
import type { Session } from "../runner/session.ts";
import { CachedRun } from "../runner/task/cached-run.ts";
import { type Keyed, NO_INPUTS } from "../runner/task/keys.ts";
import { serveHit, takeKey } from "../runner/task/lookup.ts";
import { lockTask } from "../runner/task/task-lock.ts";
import { upkeep } from "../runner/upkeep.ts";
import { mayTravel } from "./dispatcher.ts";
import { contentOf, download, keyOfValue, upload } from "./exchange.ts";
import type { Answer, Job, Mismatch, Step } from "./protocol.ts";

/** A longer list of inputs is not sent back to explain a mismatch. */
const MOST_FILES = 20_000;

export class Declined extends Error {
  readonly mismatch: Mismatch | undefined;

  constructor(reason: string, mismatch?: Mismatch) {
    super(reason);
    this.mismatch = mismatch;
  }
}

function fitsFlags({ flags }: TaskSpec, args: Args): boolean {
  return Object.entries(args).every(([name, given]) => {
    const flag = flags.find((one) => one.name === name);
    const fits = (value: unknown): boolean =>
      flag?.choices ? flag.choices.some((choice) => choice === value) : typeof value === flag?.type;
    return Array.isArray(given) ? flag?.repeated === true && given.every(fits) : fits(given);
  });
}

/** The targets of the job's session. Throws `Declined`. */
export function targetsOf({ task, upstream }: Job, { tasks }: Project): Map<string, Args> {
  const own = tasks.get(task.name);
  if (!own) throw new Declined(`it has no task "${task.name}"`);
  if (!mayTravel(tasks, own)) throw new Declined(`its "${task.name}" is not a task for workers`);
  const steps = [task, ...upstream.filter(({ args }) => Object.keys(args).length > 0)];
  for (const { name, args } of steps) {
    const known = tasks.get(name);
    if (!known || !fitsFlags(known, args)) throw new Declined(`its "${name}" does not take these arguments`);
  }
  return new Map(steps.map(({ name, args }) => [name, args]));
}

export async function attend(session: Session, job: Job): Promise<Answer> {
  const steps = new Map([job.task, ...job.upstream].map((step) => [step.name, step]));
  const target = session.order.find(({ name }) => name === job.task.name) as CachedTask;
  try {
    // The first target and what it depends on come first.
    for (const task of session.order.slice(0, session.order.indexOf(target))) {
      const step = steps.get(task.name);
      if (!step) throw new Declined(`its "${target.name}" also depends on "${task.name}"`);
      await check(session, task, step);
      if (isCached(task)) await restore(session, task, step);
      else await adoptValue(session, task, step, target.code().readsResults);
    }
    await check(session, target, job.task);
    return await perform(session, target, job.task.key);
  } finally {
    await upkeep(session, []);
  }
}

async function check(session: Session, task: TaskSpec, step: Step): Promise<void> {
  const { key, trace, listing }: Keyed = isCached(task)
    ? await takeKey(session, task, "scan")
    : await session.keys.take(task, argsOf(task, session.options), NO_INPUTS);
  session.decisions.remember(key, trace, listing);
  if (key === step.key) return;
  const files = listing().size > MOST_FILES ? undefined : [...listing()];
  throw new Declined(`its key for "${task.name}" is another`, { name: task.name, key, trace, files });
}

/** An uncached dependency has run on the machine of the run, and does not run here. */
async function adoptValue(session: Session, task: TaskSpec, { key, value }: Step, isRead: boolean): Promise<void> {
  if (value && isRead && (await download(session, task, keyOfValue(value)))?.value?.digest !== value.digest)
    throw new Declined(`its remote cache lacks the value of "${task.name}"`);
  session.results.set(task, value && { digest: value.digest, size: value.size });
  session.keys.settle(task, { key });
}

async function restore(session: Session, task: CachedTask, { key, content }: Step): Promise<void> {
  const serve = async (entry: Entry | undefined): Promise<boolean> => {
    if (!entry || contentOf(entry) !== content || (entry.value && !(await session.store.holds(entry.value))))
      return false;
    const summary = summarize(session.store, entry);
    if (!(await session.outputs.areInPlace(task, summary.tree))) {
      const lock = await lockTask(session, task);
      await serveHit(session, task, key, summary, entry).finally(lock.release);
    }
    session.results.set(task, entry.value);
    session.keys.settle(task, { key, product: task.cache.outputs?.length ? portableDigest(entry.outputs) : undefined });
    return true;
  };
  const isLocal = await serve(session.store.usableEntry(key)).catch((error: unknown) => {
    if (!(error instanceof Damage) && codeOf(error) === undefined) throw error;
    return false;
  });
  if (!isLocal && !(await serve(await download(session, task, key))))
    throw new Declined(`its remote cache lacks the result of "${task.name}"`);
}

async function perform(session: Session, task: CachedTask, key: string): Promise<Answer> {
  const { status, key: own, error = "", notStored } = await new CachedRun(session, task, { slot: NO_SLOT }).perform();
  await session.caches.finishUploads();
  const duration = session.decisions.latest(task.name)?.duration ?? 0;
  if (own !== key || session.options.signal.aborted) throw new Declined("it was stopped, or its files changed");
  if (status === "failed") return { status, error, duration };
  const entry = notStored === undefined ? session.store.usableEntry(key) : undefined;
  if (!entry) return { status: "stranded", reason: `the result was not stored: ${notStored ?? "its entry is gone"}` };
  if (!(await upload(session, task, entry))) return { status: "stranded", reason: "the result could not be uploaded" };
  return { status: status === "cached" ? "cached" : "ran", duration };
}

/** Whatever keeps this worker from the job, another may do it. */
export function declining(error: unknown, mask: (text: string) => string): Answer {
  return {
    status: "declined",
    reason: mask(messageOf(error)),
    mismatch: error instanceof Declined ? error.mismatch : undefined,
  };
}
