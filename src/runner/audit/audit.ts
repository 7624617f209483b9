// Checks that cached tasks' declarations are true, by running each twice and watching what it does.
import { realpathSync } from "node:fs";
import { join } from "node:path";
import { now } from "../../base/clock.ts";
import { uniqueName } from "../../cache/fs/files.ts";
import { ifPresent } from "../../cache/fs/stat.ts";
import { LOCKFILES } from "../../cache/key/runtime.ts";
import { inputsQuery } from "../../cache/scan/queries.ts";
import { listingOf } from "../../cache/scan/scan.ts";
import { walk } from "../../cache/scan/walk.ts";
import { type CachedTask, isCached, type TaskSpec } from "../../define/project.ts";
import { select, taskNamed, upstreamOf } from "../../graph/graph.ts";
import { execute, type Execution } from "../body/execute.ts";
import { declaredOutputs } from "../caches.ts";
import type { TaskReport } from "../events.ts";
import { NO_SLOT } from "../schedule/scheduler.ts";
import { Services } from "../services/services.ts";
import type { Session } from "../session.ts";
import { runTask, type TurnContext } from "../task/pipeline.ts";
import { type Finding, findingsIn, type Observation } from "./findings.ts";
import type { Tracer } from "./strace.ts";

export interface Audit {
  readonly audited: readonly string[];
  readonly findings: readonly Finding[];
  /** The task that failed, which ends the audit. */
  readonly failed?: string;
}

/** The cached tasks of the run, and the uncached ones that they need. A release step behind them is not run. */
export function auditedTasks({ project, order }: Pick<Session, "project" | "order">): TaskSpec[] {
  return select(
    project.tasks,
    order.filter(isCached).map((task) => task.name),
  );
}

/** The tasks go through the usual pipeline. The session forces them all, so each cached one reaches the last step. */
export async function audit(session: Session, tracer: Tracer): Promise<Audit> {
  const findings: Finding[] = [];
  const audited: string[] = [];
  const executeMiss: TurnContext["executeMiss"] = async (task, { keyed, cause }, signal) => {
    const first = await observe(session, task, tracer, signal);
    const second = first.seen ? await observe(session, task, tracer, signal) : first;
    if (first.seen && second.seen) {
      audited.push(task.name);
      findings.push(...findingsIn(task, first.seen, second.seen));
    }
    const { duration, error, value } = second.execution;
    return { kind: "executed", key: keyed?.key, cause, causes: [], duration, error, value, salt: uniqueName() };
  };

  const services = new Services(session, session.order);
  try {
    for (const task of auditedTasks(session)) {
      const began = now();
      const { status, error } = await runTask(session, task, { slot: NO_SLOT, services, executeMiss });
      // A service reports for itself, and so does each execution of a cached task.
      const hasReported = task.options.service !== undefined || (task.cache && session.finished.has(task.name));
      if (!hasReported) reportEnd(session, task, { status, error, duration: Math.round(now() - began) });
      if (status === "failed" || status === "skipped") return { audited, findings, failed: task.name };
    }
    return { audited, findings };
  } finally {
    await services.finish(false);
  }
}

function reportEnd(
  { messages }: Pick<Session, "messages">,
  { name }: TaskSpec,
  ending: Pick<TaskReport, "status" | "error" | "duration">,
): void {
  messages.emit({ type: "task-end", report: { name, args: {}, causes: [], ...ending } });
}

/** The stamp of every project file outside the task's outputs. Writes are found by comparing two of these. */
function snapshot({ workspace, store }: Pick<Session, "workspace" | "store">, task: CachedTask): Map<string, string> {
  const query = { role: "inputs", patterns: ["**"], except: task.cache.outputs } as const;
  const { unread } = walk(workspace.root, query, new Set([workspace.relative(store.folder.path)]), () => undefined);
  return new Map(unread.map(({ item }) => [item.path, item.stamp.join()]));
}

/** Executes the task once under the tracer. `seen` is absent if it failed. */
async function observe(
  session: Session,
  task: CachedTask,
  tracer: Tracer,
  signal: AbortSignal,
): Promise<{ execution: Execution; seen?: Observation }> {
  const { workspace, scanner, store, project, caches, messages } = session;
  if (task.cache.clean !== false) await session.outputs.replace(task, []);
  const real = (path: string): string => workspace.relative(ifPresent(() => realpathSync.native(path)) ?? path);
  const declared = new Set(
    [...listingOf(await scanner.scan(inputsQuery(task.cache))).keys()].map((path) => real(join(workspace.root, path))),
  );
  const before = snapshot(session, task);
  messages.emit({ type: "task-start", task: task.name, causes: [] });
  const stop = tracer();
  const execution = await execute(session, task, { signal });
  const { duration, error } = execution;
  reportEnd(session, task, { status: error === undefined ? "ran" : "failed", error, duration });
  if (error !== undefined) return { execution };
  const opened = [...(await stop())].map(real);
  const after = snapshot(session, task);

  // The key covers what dependencies made, and the lockfile, without their being inputs.
  const upstream = task.cache.propagate === false ? [] : [...upstreamOf(project.tasks, task)];
  const made = upstream.map((name) => declaredOutputs(taskNamed(project.tasks, name)));
  const isCovered = (path: string): boolean =>
    declared.has(path) ||
    made.some((outputs) => outputs.matches(path)) ||
    (task.cache.strict !== false && LOCKFILES.includes(path));
  const reads = opened.filter((path) => before.has(path) && !isCovered(path));
  const writes = [...new Set([...before.keys(), ...after.keys()])].filter(
    (path) => before.get(path) !== after.get(path),
  );
  const outputs = await session.outputs.list(task);
  // With their content in the store, these outputs are cleared again without a trip to the trash.
  await caches.beginWriting();
  for (const output of outputs)
    if (output.type === "file") await store.putFile(join(workspace.root, output.path), output);
  return { execution, seen: { reads, writes, outputs } };
}
