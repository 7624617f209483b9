// A note that a tasks file has been recognized. While the file keeps its stamp, a run need not read it or its imports.
import { join } from "node:path";
import { codeOf } from "../../base/errors.ts";
import { smallText } from "../../cache/fs/files.ts";
import { stampOf } from "../../cache/fs/stamp.ts";
import { statOf } from "../../cache/fs/stat.ts";
import { Workspace } from "../../cache/workspace.ts";
import { isTasksFile } from "./recognize.ts";

const NOTE = "tasks-file";

/** By root: the notes that are not written yet. */
const unwritten = new Map<string, string>();

/** Like `isTasksFile`, but it takes the note's word. */
export function isKnownTasksFile(root: string, name: string): boolean {
  const path = join(root, name);
  const note = [name, ...stampOf(statOf(path, true))].join(" ");
  if (smallText(new Workspace(root, true).statePath(NOTE), Infinity) === note) return true;
  if (!isTasksFile(path)) return false;
  unwritten.set(root, note);
  return true;
}

/** Call it once the tasks have loaded, so that a mere search leaves no `.ntask` anywhere. */
export function noteTasksFile(workspace: Workspace): void {
  const note = unwritten.get(workspace.root);
  if (note === undefined) return;
  unwritten.delete(workspace.root);
  workspace.whenWritable(() => {
    try {
      workspace.folder.write(workspace.statePath(NOTE), note);
    } catch (error) {
      // The next run reads the file again.
      if (codeOf(error) === undefined) throw error;
    }
  });
}
