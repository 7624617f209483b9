// Finds and loads the project that a command line is about.
import { resolve } from "node:path";
import { isUserError } from "../base/errors.ts";
import { statOf } from "../cache/fs/stat.ts";
import { Workspace } from "../cache/workspace.ts";
import type { Project } from "../define/project.ts";
import * as api from "../index.ts";
import { discover, findTasksFile, type Location, realFolder, scriptRoot } from "../loader/discover.ts";
import { loadProject } from "../loader/load.ts";
import type { Source } from "../loader/sources.ts";

/** The command line, with what must be known of it before the tasks are. */
export interface Invocation {
  readonly argv: readonly string[];
  /** The position of the first word that is no option, or -1. */
  readonly firstWord: number;
  /** Where ntask was started, which paths on the command line are relative to. */
  readonly startedIn: string;
}

export const hasOption = ({ argv }: Invocation, name: string): boolean =>
  argv.slice(0, argv.indexOf("--") >>> 0).includes(name);

function cwdOption({ argv, startedIn }: Invocation): { at: number; folder: string } | undefined {
  const at = argv.slice(0, argv.indexOf("--") >>> 0).findIndex((word) => /^--cwd(=|$)/.test(word));
  const folder = argv[at]?.includes("=") ? argv[at].slice("--cwd=".length) : argv[at + 1];
  return at < 0 || folder === undefined ? undefined : { at, folder: resolve(startedIn, folder) };
}

export const startFolder = (invocation: Invocation): string => cwdOption(invocation)?.folder ?? invocation.startedIn;

let sources = (): readonly Source[] => [];

/** What the latest load read or looked for, also if it failed. */
export const lastSources = (): readonly Source[] => sources();

export function load({ root, tasksFile }: Location, readOnly: boolean): Promise<Project> {
  process.chdir(root);
  return loadProject({ root, tasksFile }, new Workspace(root, readOnly), {
    api,
    onSources: (read) => (sources = read),
  });
}

/** A project without tasks, whose scripts have used `memo` and so left a store and a history. */
export function scriptsProject(invocation: Invocation): Project | undefined {
  const root = scriptRoot(realFolder(startFolder(invocation)));
  if (findTasksFile(root) || !statOf(new Workspace(root, true).folder.path, true)?.isDirectory()) return undefined;
  return {
    root,
    tasksFile: "",
    modules: [],
    sideFiles: () => [],
    config: {},
    tasks: new Map(),
    initialEnv: process.env,
  };
}

export async function openProject(invocation: Invocation): Promise<Project> {
  const readOnly = hasOption(invocation, "--why") || hasOption(invocation, "--dry-run");
  const at = cwdOption(invocation)?.at ?? -1;
  // After a task's name, --cwd may be that task's own flag. Only the project here can tell.
  const here = invocation.firstWord >= 0 && at > invocation.firstWord ? findTasksFile(invocation.startedIn) : undefined;
  const local = await (here &&
    load(here, true).catch((error: unknown) => {
      if (!isUserError(error)) throw error;
    }));
  const owner = invocation.argv.slice(0, at).findLast((word) => local?.tasks.has(word));
  if (local?.tasks.get(owner ?? "")?.flags.some((flag) => flag.name === "cwd")) return local;
  const location = discover(startFolder(invocation));
  return local?.root === location.root ? local : load(location, readOnly);
}
