// Keeps two processes from executing or restoring one cached task in one workspace at the same time.
import { tryLock } from "../../cache/fs/lock.ts";
import type { Workspace } from "../../cache/workspace.ts";
import { ownerName, plainName, type TaskSpec } from "../../define/project.ts";
import type { Messages } from "../messages.ts";
import type { RunOptions } from "../options.ts";
import { isCaller, taskId } from "../process/callers.ts";

const POLL = 30;

interface LockContext {
  readonly workspace: Workspace;
  readonly options: Pick<RunOptions, "signal">;
  readonly messages: Messages;
}

export interface TaskLock {
  readonly waited: boolean;
  readonly release: () => void;
}

export async function lockTask(context: LockContext, task: TaskSpec): Promise<TaskLock> {
  const { workspace, options, messages } = context;
  const unlocked = { waited: false, release: (): void => {} };
  if (isCaller(workspace.root, plainName(task))) return unlocked;
  const path = workspace.statePath(`locks/${taskId("", ownerName(task))}`);
  try {
    workspace.folder.prepare();
    for (let waited = false; !options.signal.aborted; waited = true) {
      const lock = tryLock(path);
      if ("release" in lock) return { waited, release: lock.release };
      const holder = lock.holder ? `process ${lock.holder.pid}` : "another process";
      if (!waited)
        messages.emit({ type: "notice", task: task.name, message: `waiting for ${holder}, which is running it` });
      await new Promise((resolve) => void setTimeout(resolve, POLL));
    }
  } catch (error) {
    messages.warnUnwritable(error);
  }
  return unlocked;
}
