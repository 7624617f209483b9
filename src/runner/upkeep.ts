// What is done after a run: saving what was learnt, and keeping the store and the trash within bounds.
import { join } from "node:path";
import { codeOf } from "../base/errors.ts";
import { DAY } from "../base/quantities.ts";
import { recordUses } from "../cache/store/usage.ts";
import type { TaskReport } from "./events.ts";
import type { Session } from "./session.ts";

export async function upkeep(session: Session, reports: readonly TaskReport[]): Promise<void> {
  const { scanner, decisions, project, workspace, store } = session;
  const step = (action: () => void): void => {
    try {
      action();
    } catch (error) {
      if (codeOf(error) === undefined) throw error;
      session.warnUnwritable(error);
    }
  };
  const performed = reports.filter((report) => report.status !== "skipped").map((report) => report.name);
  step(() => decisions.save(performed, (name) => project.tasks.has(name)));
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
  const { endWriting } = session;
  if (!endWriting && !session.trashed && !reports.some((report) => report.status === "ran")) return;

  const [{ boundsOf, removeOlder, settleAccount }, { tidyTrash }] = await Promise.all([
    import("../cache/store/trim.ts"),
    import("../cache/store/trash.ts"),
  ]);
  const bounds = boundsOf(project.config);
  step(() => {
    if (!endWriting) return;
    endWriting();
    settleAccount(store, store.added, bounds, new Set(reports.flatMap((report) => report.key ?? [])));
  });
  step(() => {
    removeOlder(join(workspace.folder.path, "tmp"), Date.now() - DAY);
    const message = tidyTrash(workspace, session.trashed ? bounds.maxSize : Infinity);
    if (message) session.emit({ type: "notice", message });
  });
}
