// Does one job in a worker's checkout: computes every key anew, restores the dependencies, and runs the task.
// Nothing in a job is trusted. It can only choose among the cached tasks of this checkout, and their flags.
import { messageOf } from "../base/errors.ts";
import { isReadSet } from "../cache/reads/read-set.ts";
import { whyUnfit } from "../define/arguments.ts";
import { type Args, type CachedTask, isCached, type Project, type TaskSpec } from "../define/project.ts";
import { taskNamed } from "../graph/graph.ts";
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

/** The targets of the job's session. It adds the variants that the job names to the tasks. Throws `Declined`. */
export function targetsOf({ task, upstream }: Job, { tasks }: Project): Map<string, Args> {
  const plainOf = ({ name, variantOf = name, args }: Step): TaskSpec | undefined => {
    const known = tasks.find(variantOf);
    // A body that comes from a package has no flags that ntask knows of, and only `with` or `run` can give it some.
    const isUnfit = known && (known.flags.length > 0 || variantOf === name) && whyUnfit(known, args) !== undefined;
    if (isUnfit) throw new Declined(`its "${name}" does not take these arguments`);
    return known;
  };
  const steps = [task, ...upstream].map((step) => ({ ...step, plain: plainOf(step) }));
  const targets = new Map(
    steps
      .filter(({ name, variantOf, args }) => name === task.name || (!variantOf && Object.keys(args).length > 0))
      .map(({ name, args }) => [name, args]),
  );
  tasks.noteTargets(new Map(steps.flatMap(({ name, variantOf, args }) => (variantOf ? [] : [[name, args]]))));
  for (const { variantOf, args, plain } of steps)
    if (plain && variantOf) tasks.nameOf({ name: variantOf, args }, plain.place);
  for (const { name, called } of upstream)
    if (called && tasks.has(name)) tasks.noteCalled(taskNamed(tasks, name), called);
  const lacking = [...targets.keys()].find((name) => !tasks.has(name));
  if (lacking !== undefined) throw new Declined(`it has no task "${lacking}"`);
  if (!mayGoToWorker(tasks, taskNamed(tasks, task.name)))
    throw new Declined(`its "${task.name}" is not a task for workers`);
  return targets;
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
