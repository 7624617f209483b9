// After a run: saves its decisions and scans, and keeps the store and the trash within bounds.
import { join } from "node:path";
import { codeOf } from "../base/errors.ts";
import { DAY } from "../base/quantities.ts";
import type { Decisions } from "../cache/explain/decisions.ts";
import type { Scanner } from "../cache/scan/scanner.ts";
import type { Store } from "../cache/store/store.ts";
import { recordUses } from "../cache/store/usage.ts";
import type { Workspace } from "../cache/workspace.ts";
import type { Project } from "../define/project.ts";
import type { Caches } from "./caches.ts";
import type { TaskReport } from "./events.ts";
import type { Messages } from "./messages.ts";
import type { Outputs } from "./outputs/outputs.ts";

interface SaveContext {
  readonly project: Project;
  readonly workspace: Workspace;
  readonly store: Store;
  readonly scanner: Scanner;
  readonly decisions: Decisions;
  readonly caches: Pick<Caches, "endWriting">;
  readonly outputs: Pick<Outputs, "hasTrashed">;
  readonly messages: Messages;
}

export async function saveAndTrim(context: SaveContext, reports: readonly TaskReport[]): Promise<void> {
  const { scanner, decisions, project, workspace, store, caches, outputs, messages } = context;
  const step = (action: () => void): void => {
    try {
      action();
    } catch (error) {
      messages.warnUnwritable(error);
    }
  };
  const reached = reports.filter((report) => report.status !== "skipped").map((report) => report.name);
  step(() => decisions.save(reached, (name) => project.tasks.has(name)));
  step(() => scanner.save());
  try {
    recordUses(
      store,
      reports.flatMap(({ status, key }) => (status === "cached" && key) || []),
    );
  } catch (error) {
    // A store that is only read needs no eviction order.
    if (codeOf(error) === undefined) throw error;
  }
  const { endWriting } = caches;
  if (!endWriting && !outputs.hasTrashed && !reports.some((report) => report.status === "ran")) return;

  const [{ boundsOf, removeOlder, noteAddedAndTrim }, { tidyTrash }] = await Promise.all([
    import("../cache/store/trim.ts"),
    import("../cache/store/trash.ts"),
  ]);
  const bounds = boundsOf(project.config);
  step(() => {
    if (!endWriting) return;
    endWriting();
    noteAddedAndTrim(store, store.added, bounds, new Set(reports.flatMap((report) => report.key ?? [])));
  });
  step(() => {
    removeOlder(join(workspace.folder.path, "tmp"), Date.now() - DAY);
    const message = tidyTrash(workspace, outputs.hasTrashed ? bounds.maxSize : Infinity);
    if (message) messages.emit({ type: "notice", message });
  });
}
