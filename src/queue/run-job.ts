// Does one job in a worker's checkout: computes every key anew, restores the dependencies, and runs the task.
// Nothing in a job is trusted. It can only choose among the cached tasks of this checkout, and their flags.
import { messageOf } from "../base/errors.ts";
import { isReadSet } from "../cache/reads/read-set.ts";
import { type Args, type CachedTask, isCached, type Project, type TaskSpec } from "../define/project.ts";
import { saveAndTrim } from "../runner/save-and-trim.ts";
import { NO_SLOT } from "../runner/schedule/scheduler.ts";
import type { Session } from "../runner/session.ts";
import { lookUpKey } from "../runner/task/decide.ts";
import { finish } from "../runner/task/finish.ts";
import { useHit } from "../runner/task/hit.ts";
import type { Keyed } from "../runner/task/keyed.ts";
import { withoutReads } from "../runner/task/keyed.ts";
import { runTask } from "../runner/task/pipeline.ts";
import { lockTask } from "../runner/task/task-lock.ts";
import { mayGoToWorker } from "./dispatcher.ts";
import { contentOf, keyOfValue, upload } from "./exchange.ts";
import type { Answer, Job, Mismatch, Step } from "./protocol.ts";

/** A longer list of inputs is not sent back to explain a mismatch. */
const MOST_FILES = 20_000;

class Declined extends Error {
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
  if (!mayGoToWorker(tasks, own)) throw new Declined(`its "${task.name}" is not a task for workers`);
  const steps = [task, ...upstream.filter(({ args }) => Object.keys(args).length > 0)];
  for (const { name, args } of steps) {
    const known = tasks.get(name);
    if (!known || !fitsFlags(known, args)) throw new Declined(`its "${name}" does not take these arguments`);
  }
  return new Map(steps.map(({ name, args }) => [name, args]));
}

export async function runJob(session: Session, job: Job): Promise<Answer> {
  const steps = new Map([job.task, ...job.upstream].map((step) => [step.name, step]));
  const target = session.order.find(({ name }) => name === job.task.name) as CachedTask;
  try {
    // The session's order lists the job's dependencies before its task.
    for (const task of session.order.slice(0, session.order.indexOf(target))) {
      const step = steps.get(task.name);
      if (!step) throw new Declined(`its "${target.name}" also depends on "${task.name}"`);
      await (isCached(task) ? restore(session, task, step) : assume(session, task, step, target.code().readsResults));
    }
    checkKey((await session.keys.keyOfCached(target, "listing")).base, job.task);
    return await runTarget(session, target, job.task.key);
  } finally {
    await saveAndTrim(session, []);
  }
}

function checkKey({ key, trace, listing }: Keyed, { name, key: wanted }: Step): void {
  if (key === wanted) return;
  const files = listing().size > MOST_FILES ? undefined : [...listing()];
  throw new Declined(`its key for "${name}" is another`, { name, key, trace, files });
}

/** An uncached dependency has run on the machine that sent the job, and does not run here. */
async function assume(session: Session, task: TaskSpec, step: Step, isValueRead: boolean): Promise<void> {
  checkKey(await session.keys.keyOfUncached(task), step);
  const { key, value } = step;
  if (value && isValueRead) {
    const { entry } = await session.caches.downloading(task, NO_SLOT).read(keyOfValue(value));
    if (entry?.value?.digest !== value.digest) throw new Declined(`its remote cache lacks the value of "${task.name}"`);
  }
  finish(session, task, { kind: "assumed", key, value: value && { digest: value.digest, size: value.size } });
}

/** A cached dependency must have the very result that the run has, since one key can have several. */
async function restore(session: Session, task: CachedTask, step: Step): Promise<void> {
  let problem = `its remote cache lacks the result of "${task.name}"`;
  const { base } = await session.keys.keyOfCached(task, "listing");
  const { reads: set } = step;
  if (set !== undefined && !isReadSet(set)) throw new Declined(`the read set of "${task.name}" is malformed`);
  // The entry brings the paths of its read set along.
  if (set && !(await session.store.holds(set.paths))) await session.caches.downloading(task, NO_SLOT).read(step.key);
  const exact = set ? await session.keys.reads.with(task, base, session.store.withPaths(set)) : withoutReads(base);
  if (!exact) throw new Declined(problem);
  const other =
    exact.key === step.key ? undefined : await session.keys.reads.inOtherOrder(task, exact, session.project.tasks);
  const keyed = other ?? exact;
  checkKey(session.keys.remember(keyed), step);
  for (const source of [session.caches.local, session.caches.downloading(task, NO_SLOT)]) {
    const { found: decision } = await lookUpKey(session, task, keyed, source);
    if (!decision || contentOf(decision.summary) !== step.content) continue;
    const lock = decision.kind === "restore" ? await lockTask(session, task) : undefined;
    const served = await useHit(session, task, decision).finally(lock?.release);
    if (served.kind === "served") return void finish(session, task, served);
    if (source.name === "remote") problem = `the result of "${task.name}" is damaged: ${served.obstacle?.detail}`;
  }
  throw new Declined(problem);
}

async function runTarget(session: Session, task: CachedTask, key: string): Promise<Answer> {
  const { status, key: own, error = "", notStored } = await runTask(session, task, { slot: NO_SLOT });
  await session.caches.finishUploads();
  const duration = session.decisions.latest(task.name)?.duration ?? 0;
  const reads = session.finished.get(task.name)?.reads;
  if (own === undefined || (!reads && own !== key) || session.options.signal.aborted)
    throw new Declined("it was stopped, or its files changed");
  const used = reads && { key: own, set: reads.set, paths: await reads.text() };
  if (status === "failed") return { status, error, duration, used };
  const entry = notStored === undefined ? session.store.usableEntry(own) : undefined;
  if (!entry) return { status: "stranded", reason: `the result was not stored: ${notStored ?? "its entry is gone"}` };
  if (!(await upload(session.caches, task, entry)))
    return { status: "stranded", reason: "the result could not be uploaded" };
  return { status: status === "cached" ? "cached" : "ran", duration, used };
}

/** Turns any error into a refusal of the job, so that another worker may take it. */
export function declining(error: unknown, mask: (text: string) => string): Answer {
  return {
    status: "declined",
    reason: mask(messageOf(error)),
    mismatch: error instanceof Declined ? error.mismatch : undefined,
  };
}
