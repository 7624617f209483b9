// Follows the asynchronous file operations that each task has under way, so that one it did not await is waited for.
import { createHook } from "node:async_hooks";
import { taskContext, type TaskContext } from "./context.ts";

const owners = new Map<number, TaskContext>();

// Following the ends of callbacks slows every promise down, so it begins only with the first file request.
const ends = createHook({ after: (id) => void owners.delete(id) });
const starts = createHook({
  init(id, type) {
    const context = type !== "PROMISE" && /^(FSREQ|FILEHANDLECLOSEREQ)/.test(type) ? taskContext.getStore() : undefined;
    if (!context) return;
    owners.set(id, context);
    ends.enable();
  },
});

export const followFileRequests = (): void => void starts.enable();

export function hasFileRequests(context: TaskContext): boolean {
  if (owners.size === 0 || ![...owners.values()].includes(context)) return false;
  // A request that was made but never sent has no end to report.
  if (!process.getActiveResourcesInfo().some((name) => /^(FSReq|CloseReq)/.test(name))) owners.clear();
  return owners.size > 0;
}
