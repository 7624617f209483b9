// What one checkout remembers of each task's last execution, in a small file for each task and topic.
import { codeOf } from "../base/errors.ts";
import { digestOf } from "./fs/digest.ts";
import { readJsonState, seal } from "./fs/files.ts";
import { lookAt } from "./fs/stat.ts";
import type { Output } from "./store/output.ts";
import type { Workspace } from "./workspace.ts";

export interface MadeNote {
  /** The declared outputs that it made, as it last left them. */
  readonly outputs: readonly Output[];
  /** The paths of earlier outputs that were deleted or spoilt, and that it has yet to write again. */
  readonly lost: readonly string[];
  /** Set once an execution without its earlier outputs has not brought those back, so that it is not tried in each run. */
  readonly isRetried?: boolean;
}

export interface SlicesNote {
  /** The build of ntask that wrote it. Another one may read the same lockfile in another way. */
  readonly version: string;
  /** The digest of the lockfile. */
  readonly lockfile: string;
  /** The other files that its reader used, each with its digest, or with `null` if it was absent. */
  readonly beside: readonly (readonly [path: string, digest: string | null])[];
  /** The digest of all that each package depends on, or `null` if the lockfile does not tell. */
  readonly importers: readonly (readonly [folder: string, digest: string | null])[];
}

interface Topics {
  /** With `clean: false`: which of the files among its outputs are its own. */
  readonly made: MadeNote;
  /** The text of the paths of its last read set. The store has it only while an entry needs it. */
  readonly paths: string;
  /** Its outputs beyond the declared ones, as it last left them. */
  readonly found: readonly Output[];
  /** The variables that were withheld from it, and the files, each with its ctime, that spell none of them. */
  readonly searched: { readonly names: string; readonly clean: readonly string[] };
  /** Ignored files that it rewrites, but that it turned out not to make by itself. */
  readonly "no-state": readonly string[];
  /** Files that its body read, and that changed while its commands ran. */
  readonly rewritten: readonly string[];
  /** Scripts that its commands name, and that they made themselves. */
  readonly "made-scripts": readonly string[];
  /** Kept under no task's name: how the installed packages compared with the lockfile, while both had these stamps. */
  readonly installed: { readonly stamps: string; readonly reason?: string };
  /** Kept under the name of a lockfile: what its slices are made from. */
  readonly slices: SlicesNote;
}

const pathOf = (workspace: Workspace, topic: keyof Topics, task: string): string =>
  workspace.statePath(`notes/${digestOf(task).slice(0, 24)}-${topic}`);

export function readNote<T extends keyof Topics>(workspace: Workspace, topic: T, task: string): Topics[T] | undefined {
  const path = pathOf(workspace, topic, task);
  return lookAt(path) && readJsonState(path);
}

/** A note that cannot be written is lost. The run warns of that when it saves its decisions. */
export function writeNote<T extends keyof Topics>(workspace: Workspace, topic: T, task: string, note: Topics[T]): void {
  try {
    workspace.folder.write(pathOf(workspace, topic, task), seal(JSON.stringify(note)));
  } catch (error) {
    if (codeOf(error) === undefined) throw error;
  }
}
