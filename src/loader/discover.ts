// Finds the tasks file, and with it the root.
import { realpathSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { UserError } from "../base/errors.ts";
import { statOf } from "../cache/fs/stat.ts";

const NAMES = ["tasks.ts", "tasks.mts", "tasks.js", "tasks.mjs", "tasks/index.ts"];

export interface Location {
  readonly root: string;
  /** Relative to the root. */
  readonly tasksFile: string;
}

/** The folder and each of its ancestors, nearest first. */
export function* foldersUpFrom(start: string): Generator<string> {
  for (let folder = start; ; folder = dirname(folder)) {
    yield folder;
    if (dirname(folder) === folder) return;
  }
}

export function realFolder(path: string): string {
  if (!statOf(path, true)?.isDirectory()) throw new UserError(`${resolve(path)} is not a folder. Check --cwd.`);
  return realpathSync.native(path);
}

export function findTasksFile(from: string): Location | undefined {
  for (const root of foldersUpFrom(realFolder(from))) {
    const tasksFile = NAMES.find((name) => statOf(join(root, name), true)?.isFile());
    if (tasksFile) return { root, tasksFile };
  }
  return undefined;
}

/** The root of a script in `start`: the folder of the nearest tasks file, or else of the nearest package.json. */
export function scriptRoot(start: string): string {
  const isPackage = (folder: string): boolean => statOf(join(folder, "package.json"), true) !== undefined;
  return findTasksFile(start)?.root ?? [...foldersUpFrom(start)].find(isPackage) ?? start;
}

export function discover(from: string): Location {
  const location = findTasksFile(from);
  if (location) return location;
  throw new UserError(`There is no tasks.ts in ${resolve(from)} or a folder above it. Create one, or pass --cwd.`);
}
