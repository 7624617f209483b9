// The option `cwd` of the task whose body is running. Bodies share a process, so its working directory cannot be used.
import { AsyncLocalStorage } from "node:async_hooks";
import { isAbsolute, join } from "node:path";
import { singleton } from "../base/singleton.ts";

const folder: AsyncLocalStorage<string | undefined> = singleton("task-folder", () => new AsyncLocalStorage());

/** Runs `action` with its commands in `cwd`, or in the root. */
export const inTaskFolder = <T>(cwd: string | undefined, action: () => T): T =>
  cwd === folder.getStore() ? action() : folder.run(cwd, action);

/** A command's folder from the root, given its folder from the task's. */
export function fromTaskFolder(given?: string): string | undefined {
  const own = folder.getStore();
  return own === undefined || (given !== undefined && isAbsolute(given)) ? given : join(own, given ?? ".");
}
