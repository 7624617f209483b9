// ntask init
import { writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { UserError } from "../../base/errors.ts";
import { draftTasksFile } from "../../init/draft.ts";
import { findTasksFile, realFolder } from "../../loader/discover.ts";
import { answer } from "../answer.ts";
import type { Call } from "./call.ts";

export function initCommand(call: Call): number {
  const root = realFolder(resolve(call.startedIn, call.options.value("cwd") ?? "."));
  const existing = findTasksFile(root);
  if (existing?.root === root)
    throw new UserError(
      `${existing.tasksFile} exists already, and ntask init never overwrites. Edit it, or move it away first.`,
    );
  const { source, notes } = draftTasksFile(root);
  writeFileSync(join(root, "tasks.ts"), source, { flag: "wx" });
  return answer(call, { file: "tasks.ts", notes }, ['Wrote tasks.ts. Run "ntask" to see its tasks.', ...notes]);
}
