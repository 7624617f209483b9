// Executes a cached task once for an audit, and says what it did beyond its declarations.
import { realpathSync } from "node:fs";
import { join } from "node:path";
import { isInstalled } from "../../base/paths.ts";
import { Matcher } from "../../base/patterns.ts";
import { kindAt } from "../../cache/fs/stamp.ts";
import { ifPresent, lookAt } from "../../cache/fs/stat.ts";
import { GitFiles } from "../../cache/git.ts";
import { LOCKFILES } from "../../cache/key/runtime.ts";
import { isBuildInfo, isToolCache } from "../../cache/reads/tool-caches.ts";
import { inputsQuery } from "../../cache/scan/queries.ts";
import { listingOf, pathOfRead } from "../../cache/scan/scan.ts";
import { walk } from "../../cache/scan/walk.ts";
import type { CachedTask, Project, TaskSpec } from "../../define/project.ts";
import { taskNamed, upstreamOf } from "../../graph/graph.ts";
import { declarersOf } from "../../graph/ownership.ts";
import { execute } from "../body/execute.ts";
import { beginObservation, endObservation, whyUnseen } from "../observe/observation.ts";
import { executeObserved, type ObservedExecution } from "../observe/observed-execution.ts";
import { usageIn } from "../observe/task-usage.ts";
import type { Session } from "../session.ts";
import type { Seen } from "./findings.ts";

export interface TrialRun extends Pick<ObservedExecution, "execution" | "observation" | "usage"> {
  /** Absent if it failed. */
  readonly seen?: Seen;
}

/** The size, mtime and inode of every project file outside the task's outputs. A new hard link changes none of them. */
function snapshot({ workspace, store }: Session, task: CachedTask): Map<string, string> {
  const query = { role: "inputs", patterns: ["**"], except: task.cache.outputs } as const;
  const { unread } = walk(workspace.root, query, new Set([workspace.relative(store.folder.path)]), () => undefined);
  return new Map(unread.map(({ item, stats }) => [item.path, [stats.size, stats.mtimeMs, stats.ino].join()]));
}

/** `covered` has, for each task that was audited before, the files that its key holds. This task's are added. */
export async function trialRun(
  session: Session,
  task: CachedTask,
  signal: AbortSignal,
  covered: Map<string, ReadonlySet<string>>,
): Promise<TrialRun> {
  const { workspace, scanner, store, project, caches, outputs } = session;
  const { cache } = task;
  await outputs.clear(task);
  const real = (path: string): string =>
    workspace.relative(ifPresent(() => realpathSync.native(join(workspace.root, path))) ?? path);
  const declared = new Set(Array.from(listingOf(await scanner.scan(inputsQuery(cache))).keys(), real));
  const before = snapshot(session, task);
  const { execution, observation, usage, found } = await executeForAudit(session, task, signal);
  if (execution.error !== undefined) return { execution, observation, usage };
  const after = snapshot(session, task);
  covered.set(task.name, cache.autoInputs ? new Set([...declared, ...usage.reads.keys()]) : declared);

  // The key covers the lockfile, and what dependencies read and made, without their being inputs.
  const foundOutputs = await outputs.found();
  const upstream = cache.propagate === false ? new Set<string>() : upstreamOf(project.tasks, task);
  const keyed = cache.propagate === "outputs" ? [] : [...upstream].filter((name) => passesKeyOn(project, task, name));
  const isCovered = (path: string): boolean =>
    declared.has(path) ||
    isInstalled(path) ||
    keyed.some((name) => covered.get(name)?.has(path)) ||
    [...declarersOf(project, path).map(({ name }) => name), ...foundOutputs.otherMakersOf(path, task)].some((name) =>
      upstream.has(name),
    ) ||
    (cache.strict !== false && LOCKFILES.includes(path));
  const inputs = new Matcher(cache.inputs ?? [], "inputs");
  const reads = [...usage.reads].flatMap(([item, touch]) => {
    const path = pathOfRead(item);
    // Which file a link leads to matters as much as that file's content.
    if (kindAt(touch.before) === "l") return inputs.follow(path).length > 0 || isCovered(path) ? [] : path;
    return kindAt(touch.before) === "f" && before.has(path) && !isBuildInfo(path) && !isCovered(path) ? path : [];
  });
  const listed = new Set([...usage.reads.keys()].filter((item) => item.endsWith("/")).map(pathOfRead));

  // Without an observer, the snapshots tell what commands wrote, but not what they read first.
  const changed = !whyUnseen(observation)
    ? []
    : [...new Set([...before.keys(), ...after.keys()])].filter(
        (path) => before.get(path) !== after.get(path) && !isToolCache(path),
      );
  const git = new GitFiles(workspace.root);
  const rewritten = [
    ...usage.rewritten,
    // As an output, a file that it only adds to would be cleared, and its old content would be gone.
    ...[...usage.written].filter(
      (path) => observation.recorder.touches?.all.get(path)?.written === "extended" && !isBuildInfo(path),
    ),
    ...changed.filter((path) => !after.has(path) || (declared.has(path) && git.isTracked(path))),
  ];
  const made = await outputs.list(task, found);
  const isOutput = new Set(made.map(({ path }) => path));
  const isLeft = (path: string): boolean => /^[fl]/.test(kindAt(lookAt(join(workspace.root, path))));
  const left = cache.autoOutputs
    ? []
    : [...usage.written, ...changed].filter((path) => isLeft(path) && !isOutput.has(path));
  // With their content in the store, these outputs are cleared again without a trip to the trash.
  await caches.beginWriting();
  const state = await foundOutputs.list(task, usage.found);
  for (const output of [...made, ...state])
    if (output.type === "file") await store.putFile(join(workspace.root, output.path), output);
  const seen = {
    reads,
    listed,
    writes: [...new Set([...left, ...rewritten])],
    rewritten,
    outputs: made,
    files: [...after.keys()],
  };
  return { execution, observation, usage, seen };
}

/** Whether the key of `name` is in the task's key, through a chain of tasks that each hold their dependencies' keys. */
function passesKeyOn({ tasks }: Project, task: TaskSpec, name: string): boolean {
  const reached = new Set(task.deps);
  for (const one of reached) {
    const { cache, deps } = taskNamed(tasks, one);
    if ((cache?.propagate ?? !cache?.autoInputs) === true) for (const next of deps) reached.add(next);
  }
  return reached.has(name);
}

/** A task without "auto" is only looked at. Nothing that it does beyond its declarations is cleared or noted. */
async function executeForAudit(session: Session, task: CachedTask, signal: AbortSignal): Promise<ObservedExecution> {
  const prepare = (): Promise<undefined> => session.outputs.clear(task).then(() => undefined);
  if (task.cache.autoInputs ?? task.cache.autoOutputs) return executeObserved(session, task, { prepare, signal });
  const observation = await beginObservation(session, task, { always: true });
  const execution = await execute(session, task, { signal, observation }).finally(() => endObservation(observation));
  return { execution, observation, usage: await usageIn(session, task, observation), found: [] };
}
