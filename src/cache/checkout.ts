// Which git checkout a folder belongs to, and the environment in which git agrees with that.
//
// In a hook, git sets variables that are meant for commands in the top folder. A linked worktree gets GIT_DIR alone,
// which makes any other folder look like the top. During `git commit FILE`, GIT_INDEX_FILE names an index that lacks the
// other staged files. So ntask finds the checkout by its `.git`, and gives the same answers in a hook as outside one.
import { realpathSync } from "node:fs";
import { join, resolve, sep } from "node:path";
import { foldersUpFrom } from "../base/folders.ts";
import { smallText } from "./fs/files.ts";
import { ifPresent, statOf } from "./fs/stat.ts";

export interface Checkout {
  /** The top folder of the work tree. */
  readonly top: string;
  /** The folder with its `HEAD` and its index. */
  readonly gitFolder: string;
  /** What git must be told to find it. Only a checkout without a `.git` needs any. */
  readonly variables?: NodeJS.ProcessEnv;
}

/** The variables that say where a repository or a part of it is. Those for settings, such as GIT_CONFIG_COUNT, stay. */
const LOCATIONS =
  /^GIT_(DIR|COMMON_DIR|(IMPLICIT_)?WORK_TREE|PREFIX|(INDEX|GRAFT|SHALLOW)_FILE|OBJECT_DIRECTORY|QUARANTINE_PATH)$/;

let startFolder: string | undefined;

/** Call it before changing the working directory, since git's variables may hold relative paths. */
export function rememberStartFolder(): void {
  startFolder ??= process.cwd();
}

const isWithin = (path: string, folder: string): boolean => join(path, sep).startsWith(join(folder, sep));

function checkoutWithDotGit(start: string): Checkout | undefined {
  for (const top of foldersUpFrom(start)) {
    const dotGit = join(top, ".git");
    if (statOf(dotGit, false)) {
      // In a linked worktree or a submodule, .git is a file that names the real folder.
      const named = smallText(dotGit, Infinity)?.trim();
      return { top, gitFolder: named ? resolve(top, named.replace(/^gitdir: /, "")) : dotGit };
    }
  }
  return undefined;
}

function realPathFromStart(path: string): string {
  const absolute = resolve(startFolder ?? ".", path);
  return ifPresent(() => realpathSync.native(absolute)) ?? absolute;
}

/** A work tree may be kept apart from its repository on purpose, with GIT_DIR and GIT_WORK_TREE to join them. */
function checkoutInVariables(root: string): Checkout | undefined {
  const { GIT_DIR, GIT_WORK_TREE } = process.env;
  if (!GIT_DIR) return undefined;
  const [gitFolder, top] = [realPathFromStart(GIT_DIR), GIT_WORK_TREE ? realPathFromStart(GIT_WORK_TREE) : root];
  if (!isWithin(root, top) || !statOf(join(gitFolder, "HEAD"), true)) return undefined;
  return { top, gitFolder, variables: { GIT_DIR: gitFolder, ...(GIT_WORK_TREE && { GIT_WORK_TREE: top }) } };
}

export function checkoutOf(root: string): Checkout | undefined {
  const [found, named] = [checkoutWithDotGit(root), checkoutInVariables(root)];
  if (!found || !named) return found ?? named;
  const isOtherRepository = named.gitFolder !== realPathFromStart(found.gitFolder);
  return isOtherRepository && named.variables?.GIT_WORK_TREE && isWithin(named.top, found.top) ? named : found;
}

/** The environment for a command that is to see the checkout of `root`, and no other. */
export function gitEnvironment(root: string, env: NodeJS.ProcessEnv = process.env): NodeJS.ProcessEnv {
  const others = Object.entries(env).filter(([name]) => !LOCATIONS.test(name));
  return { ...Object.fromEntries(others), ...checkoutOf(root)?.variables };
}
