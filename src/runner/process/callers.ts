// The tasks that started this ntask through their commands. A task must not wait for a lock that its caller holds.
import { UserError } from "../../base/errors.ts";
import { digestOf } from "../../cache/fs/digest.ts";

const DEEPEST = 8;

const callers = (process.env.NTASK_CALLERS ?? "").split(",").filter(Boolean);

/** A name for the task that is safe as a file name on every system. */
export const taskId = (root: string, name: string): string => digestOf(`${root}\0${name}`).slice(0, 24);

export const isCaller = (root: string, name: string): boolean => callers.includes(taskId(root, name));

export function callersEnv(root: string, name: string): Record<string, string> {
  return { NTASK_CALLERS: [...callers, taskId(root, name)].join(",") };
}

export function checkNesting(): void {
  if (callers.length < DEEPEST) return;
  throw new UserError(
    `ntask has started itself ${DEEPEST} levels deep. Look for a task whose command runs that same task.`,
  );
}
