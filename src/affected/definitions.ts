// Which tasks are defined differently now than at an earlier commit. That commit's tasks are loaded, and none is run.
import { spawnSync } from "node:child_process";
import { mkdirSync, readFileSync, realpathSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { join, posix } from "node:path";
import { optionsWhere } from "../base/checks.ts";
import { codeOf, messageOf } from "../base/errors.ts";
import { digestOf } from "../cache/fs/digest.ts";
import { inFolder, namesIn } from "../cache/fs/files.ts";
import { ifPresent, statOf } from "../cache/fs/stat.ts";
import { partFrom } from "../cache/key/fingerprint.ts";
import { Workspace } from "../cache/workspace.ts";
import type { Project, TaskSpec } from "../define/project.ts";
import { TASK_OPTIONS } from "../define/task-options.ts";
import { type Change, type Repository, ChangesUnknown } from "./git.ts";

const SIDE_FILE = ": content";

const COMPARED_OPTIONS = optionsWhere(TASK_OPTIONS, ({ isCompared }) => isCompared);

function definitionOf({ code, cache, deps, options }: TaskSpec): string {
  const compared = COMPARED_OPTIONS.map((name) => options[name]);
  return digestOf(JSON.stringify([partFrom(Object.entries(code().declarations)), cache, deps, compared]));
}

/** Answers `definitionsIn` below, in the process that it has started. */
export function writeDefinitions(file: string, tasks: Iterable<TaskSpec>): void {
  writeFileSync(file, JSON.stringify(Array.from(tasks, (task) => [task.name, definitionOf(task)])));
}

/** The files, from the root, that the tasks were made from. `sources` are the absolute paths that loading read or looked for. */
export function filesBehindTasks(
  project: Project,
  sources: readonly string[],
  order: readonly TaskSpec[],
): Set<string> {
  const workspace = new Workspace(project.root, true);
  const labels = order.flatMap((task) => Object.keys(task.code().declarations));
  return new Set([
    ...sources.map((path) => workspace.relative(path)),
    ...project.modules,
    ...project.loadReads().map(({ path }) => workspace.relative(path)),
    ...labels.filter((label) => label.endsWith(SIDE_FILE)).map((label) => label.slice(0, -SIDE_FILE.length)),
  ]);
}

/** `read` is from `filesBehindTasks`. */
export function redefined(
  project: Project,
  read: ReadonlySet<string>,
  order: readonly TaskSpec[],
  { repository, commit, changes }: { repository: Repository; commit: string; changes: readonly Change[] },
): Set<string> {
  const workspace = new Workspace(project.root, false);
  const isManifest = (path: string): boolean => posix.basename(path) === "package.json";
  // A list of inputs may be made from the files that exist. Only the merge base can tell that a deleted one was in it.
  const hasCached = order.some(({ cache }) => cache);
  const touched = changes.filter(
    ({ path, isTree, isDeleted }) =>
      (isDeleted && hasCached) ||
      (isTree ? [...read].some((file) => `${file}/`.startsWith(`${path}/`)) : read.has(path) || isManifest(path)),
  );
  if (touched.length === 0) return new Set();

  // If only manifests have changed, the old code reads the same files as today's, so only those are checked out.
  const needsAll = !touched.every(({ path }) => isManifest(path));
  // The checkout goes inside the project, so that its imports find the project's node_modules.
  const folder = workspace.folder.temporary();
  try {
    mkdirSync(folder, { recursive: true });
    repository.checkOut(commit, folder, (path) => needsAll || read.has(path) || isManifest(path));
    const root = join(folder, "tree", repository.prefix);
    linkPackages(workspace, root);
    const before = definitionsIn(root, join(folder, "definitions"), project);
    return new Set(order.filter((task) => before.get(task.name) !== definitionOf(task)).map(({ name }) => name));
  } catch (error) {
    if (codeOf(error) === undefined) throw error;
    throw new ChangesUnknown(`the merge base cannot be checked out (${messageOf(error)}). Make .ntask writable`);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

/** Makes an import of one of the project's own packages lead to its copy in `root`, and not to today's. */
function linkPackages(workspace: Workspace, root: string): void {
  const installed = join(workspace.root, "node_modules");
  const names = namesIn(installed).flatMap((name) =>
    name.startsWith("@") ? namesIn(join(installed, name)).map((inner) => `${name}/${inner}`) : name,
  );
  for (const name of names.filter((one) => statOf(join(installed, one), false)?.isSymbolicLink())) {
    const target = workspace.relative(ifPresent(() => realpathSync.native(join(installed, name))) ?? installed);
    const link = join(root, "node_modules", name);
    if (/^\.\.|node_modules/.test(target) || statOf(link, false)) continue;
    inFolder(link, () => symlinkSync(join(root, target), link, "junction"));
  }
}

function definitionsIn(root: string, file: string, { initialEnv }: Project): Map<string, string> {
  mkdirSync(root, { recursive: true });
  const args = [join(import.meta.dirname, "bin.cjs"), `--definitions=${file}`];
  const { status, stderr } = spawnSync(process.execPath, args, { cwd: root, env: initialEnv, encoding: "utf8" });
  if (status === 0) return new Map(JSON.parse(readFileSync(file, "utf8")) as [string, string][]);
  throw new ChangesUnknown(`the tasks of the merge base do not load (${stderr.trim().split("\n")[0]})`);
}
