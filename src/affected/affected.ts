// --affected: the tasks that the changes since a merge base can reach. In doubt, a task is affected.
import { foldersAbove } from "../base/paths.ts";
import { patternFor } from "../base/patterns.ts";
import type { ReadPaths } from "../cache/reads/read-set.ts";
import { sourcesQuery } from "../cache/scan/queries.ts";
import { languageOfName } from "../cache/scripts/languages.ts";
import { packageFolders } from "../cache/scripts/package-folders.ts";
import { readNote } from "../cache/task-notes.ts";
import { Workspace } from "../cache/workspace.ts";
import { type CachedTask, isCached, type Project, type TaskSpec } from "../define/project.ts";
import { select } from "../graph/graph.ts";
import { ChangedFiles } from "./changed-files.ts";
import { ChangedLockfiles } from "./changed-lockfiles.ts";
import { Commands } from "./commands.ts";
import { filesBehindTasks, redefined } from "./definitions.ts";
import { Repository } from "./git.ts";

export interface Affected {
  /** The ref and the commit of the merge base, as a message shows them. */
  readonly since: string;
  /** Why each affected task is. */
  readonly reasons: ReadonlyMap<string, string>;
}

/** `sources` are the files that the tasks were loaded from. Throws `ChangesUnknown` if git cannot tell. */
export async function affectedAmong(
  project: Project,
  sources: readonly string[],
  targets: readonly string[],
  ref: string | undefined,
): Promise<Affected> {
  const workspace = new Workspace(project.root, true);
  const repository = new Repository(project.root);
  const base = repository.mergeBase(ref);
  const since = `${base.ref} (${base.commit.slice(0, 8)})`;
  const order = select(project.tasks, targets);
  const changes = repository.changesSince(base.commit);
  const reasons = new Map<string, string>();
  if (changes.length === 0) return { since, reasons };

  const paths = changes.map(({ path }) => path);
  const changed = new ChangedFiles(workspace, repository, base.commit, changes);
  const behindTasks = filesBehindTasks(project, sources);
  const changedCode = await redefined(project, behindTasks, order, { repository, commit: base.commit, changes });
  const lockfiles = new ChangedLockfiles(project.root, paths, (path) => repository.textAt(base.commit, path));
  const commands = new Commands(workspace);
  const withinReach = reachTest(project.root);
  const scripts = paths.filter((path) => languageOfName(path) && !behindTasks.has(path));
  const otherFiles = paths.filter((path) => !lockfiles.has(path));
  const strays = unclaimed(project, changed, scripts);

  const readBy = (task: CachedTask): string | undefined => {
    const { name, cache } = task;
    const { read = [], fields = [] } = JSON.parse(readNote(workspace, "paths", name) ?? "{}") as Partial<ReadPaths>;
    // A fresh clone has no read sets, so "auto" has its wide meaning here.
    const wide = cache.autoInputs && changed.among({ inputs: sourcesQuery(task).patterns, outputs: cache.outputs });
    return (
      wide ??
      changed.amongItems([...read, ...fields]) ??
      changed.among(cache) ??
      (cache.strict === false ? undefined : lockfiles.reaching(task, read)) ??
      changed.amongItems(commands.namedBy(task))
    );
  };
  /** What is known to reach the task. */
  const fileOf = (task: TaskSpec): string | undefined => {
    if (isCached(task)) return readBy(task);
    const folder = task.body ? task.folder : task.leftOut;
    return folder === undefined ? undefined : changed.among({ inputs: [patternFor(`${folder}/`)] });
  };
  /** What may reach it, for all that is known. */
  const suspectOf = (task: TaskSpec): string | undefined => {
    if (!task.body) return undefined;
    // Only the body knows which tasks it will run, and those may belong to any package.
    if (task.reach && !task.cache && task.code().callsTasks) return paths[0];
    const suspect = task.cache
      ? withinReach(task, strays)
      : (lockfiles.reaching(task) ?? withinReach(task, task.reach ? otherFiles : paths));
    return suspect !== undefined && (!task.cache || mayRunCommands(task)) ? suspect : undefined;
  };
  const reasonFor = (task: TaskSpec): string | undefined => {
    const file = fileOf(task);
    if (file !== undefined) return `${file} changed`;
    if (changedCode.has(task.name)) return "its definition changed";
    const dependency = task.deps.find((name) => reasons.has(name));
    if (dependency !== undefined) return `it depends on ${dependency}`;
    const suspect = suspectOf(task);
    if (suspect === undefined) return undefined;
    return `${suspect} changed, and ${task.cache ? "no task has that script among its inputs" : "what it reads is unknown"}`;
  };
  for (const task of order) {
    const reason = reasonFor(task);
    if (reason !== undefined) reasons.set(task.name, reason);
  }
  return { since, reasons };
}

function mayRunCommands({ code }: TaskSpec): boolean {
  const { usesPackages, sources } = code();
  return usesPackages === true || sources().some(({ text }) => /\bshell\b/.test(text));
}

/** Those of the paths that are no declared input or output of any task. */
function unclaimed({ tasks }: Project, changed: ChangedFiles, paths: readonly string[]): string[] {
  const left = new Set(paths);
  for (const { cache } of tasks.values()) {
    if (left.size === 0) break;
    for (const inputs of [cache?.inputs, cache?.outputs])
      for (const path of inputs?.length ? changed.allAmong({ inputs }) : []) left.delete(path);
  }
  return [...left];
}

/** Gives the first path that a task may read. A package's task reads nothing in a package that it does not depend on. */
function reachTest(root: string): (task: TaskSpec, paths: readonly string[]) => string | undefined {
  let packages: ReadonlySet<string> | undefined;
  return ({ reach }, paths) => {
    if (!reach || paths.length === 0) return paths[0];
    const [own, all] = [new Set(reach()), (packages ??= new Set(packageFolders(root)))];
    return paths.find((path) => {
      const homes = [path, ...foldersAbove(path)].filter((folder) => all.has(folder));
      return homes.length === 0 || homes.some((folder) => own.has(folder));
    });
  };
}
