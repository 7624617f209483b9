// Says, for one task, which of the files that it rewrites are a tool's state, and sorts what it touched by that.
import type { Look } from "../../cache/fs/stamp.ts";
import { GitFiles } from "../../cache/git.ts";
import { isBuildInfo } from "../../cache/reads/tool-caches.ts";
import { Touches } from "../../cache/reads/touches.ts";
import { Unkeyed } from "../../cache/reads/unkeyed.ts";
import { type Usage, usageOf } from "../../cache/reads/usage.ts";
import { readNote } from "../../cache/task-notes.ts";
import type { Workspace } from "../../cache/workspace.ts";
import type { CachedTask, Project } from "../../define/project.ts";
import { declarersOf } from "../../graph/ownership.ts";
import { declaredOutputs } from "../caches.ts";
import { buildInfoOf } from "../outputs/build-info.ts";
import { isIgnoredState } from "../outputs/found.ts";
import type { Outputs } from "../outputs/outputs.ts";
import type { Keys } from "../task/keys.ts";
import type { Observation } from "./observation.ts";

export interface UsageContext {
  readonly project: Project;
  readonly workspace: Workspace;
  readonly keys: Keys;
  readonly outputs: Outputs;
  /** When the run began. */
  readonly began: number;
}

/** Git ignores local settings and databases too, but nobody expects them to be cleared. */
const USERS_DATA = /\.(local(\.\w+)?|db|sqlite3?)$/;

/** What the task did with each path. The tsbuildinfo of its outputs is state, whether or not its use was seen. */
export async function usageIn(
  context: UsageContext,
  task: CachedTask,
  { recorder, observer }: Observation,
): Promise<Usage> {
  const { project, workspace, keys, outputs } = context;
  const { root, store } = keys.reads.readerOf(task);
  const { cache } = task;
  const found = await outputs.found();
  let git: GitFiles | undefined;
  let noState: readonly string[] | undefined;
  const mayBeState = (path: string, before: Look | undefined): boolean => {
    git ??= new GitFiles(root);
    if (declarersOf(project, path).length > 0) return false;
    if (isBuildInfo(path)) return !git.isTracked(path);
    if (
      before &&
      (USERS_DATA.test(path) || (noState ??= readNote(workspace, "no-state", task.name) ?? []).includes(path))
    )
      return false;
    const isFromDependency = before !== undefined && task.deps.length > 0 && before.ctimeMs >= context.began;
    return !isFromDependency && found.otherMakersOf(path, task).length === 0 && isIgnoredState(git, path);
  };
  const usage = usageOf(recorder.touches ?? new Touches(root, root), {
    root,
    unkeyed: new Unkeyed(root, store, cache),
    isTracked: (path) => (git ??= new GitFiles(root)).isTracked(path),
    autoOutputs: cache.autoOutputs === true && observer !== undefined,
    mayBeState: (cache.autoInputs ?? observer) ? mayBeState : undefined,
  });
  for (const path of cache.outputs?.length ? buildInfoOf(root, declaredOutputs(task)) : []) {
    if (usage.written.has(path)) continue;
    usage.reads.delete(path);
    usage.own.push(path);
    if (mayBeState(path, undefined)) usage.found.set(path, "state");
    else if (cache.clean !== false && declarersOf(project, path).length === 0) usage.rewritten.push(path);
  }
  return usage;
}
