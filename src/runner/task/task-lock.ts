// Keeps two processes from executing or restoring one cached task in one workspace at the same time.
import { codeOf } from "../../base/errors.ts";
import { tryLock } from "../../cache/fs/lock.ts";
import type { TaskSpec } from "../../define/project.ts";
import { isCaller, taskId } from "../process/callers.ts";
import type { Session } from "../session.ts";

const POLL = 30;

export interface TaskLock {
  readonly waited: boolean;
  readonly release: () => void;
}

export async function lockTask(session: Session, task: TaskSpec): Promise<TaskLock> {
  const { workspace, options } = session;
  const unlocked = { waited: false, release: (): void => {} };
  if (isCaller(workspace.root, task.name)) return unlocked;
  const path = workspace.statePath(`locks/${taskId("", task.name)}`);
  try {
    workspace.folder.prepare();
    for (let waited = false; !options.signal.aborted; waited = true) {
      const lock = tryLock(path);
      if ("release" in lock) return { waited, release: lock.release };
      const holder = lock.holder ? `process ${lock.holder.pid}` : "another process";
      if (!waited)
        session.emit({ type: "notice", task: task.name, message: `waiting for ${holder}, which is running it` });
      await new Promise((resolve) => void setTimeout(resolve, POLL));
    }
  } catch (error) {
    if (codeOf(error) === undefined) throw error;
    session.warnUnwritable(error);
  }
  return unlocked;
}
