// Checks that cached tasks' declarations are true, by running each twice and watching what it does.
import { realpathSync } from "node:fs";
import { join } from "node:path";
import { Matcher } from "../../base/patterns.ts";
import { ifPresent } from "../../cache/fs/stat.ts";
import { LOCKFILES } from "../../cache/key/runtime.ts";
import { inputsQuery } from "../../cache/scan/queries.ts";
import { listingOf } from "../../cache/scan/scan.ts";
import { walk } from "../../cache/scan/walk.ts";
import { LogWriter } from "../../cache/store/log.ts";
import { describeOutput, type Output } from "../../cache/store/output.ts";
import { type CachedTask, isCached, type TaskSpec } from "../../define/project.ts";
import { select, taskNamed, upstreamOf } from "../../graph/graph.ts";
import { execute, type Execution } from "../body/execute.ts";
import { NO_SLOT } from "../schedule/scheduler.ts";
import { Services } from "../services/services.ts";
import type { Session } from "../session.ts";
import type { Tracer } from "./strace.ts";

export interface Finding {
  readonly task: string;
  /** Where the task is defined. */
  readonly place: string;
  readonly kind: "undeclared-read" | "undeclared-write" | "unstable-output";
  readonly path: string;
  /** The option as it should read, with all of this task's findings of this kind mended. */
  readonly fix: string;
}

export interface Audit {
  readonly audited: readonly string[];
  readonly findings: readonly Finding[];
  /** The task that failed, which ends the audit. */
  readonly failed?: string;
}

/** The cached tasks of the run, and the uncached ones that they need. A release step behind them is not run. */
export function auditedTasks({ project, order }: Session): TaskSpec[] {
  return select(
    project.tasks,
    order.filter(isCached).map((task) => task.name),
  );
}

export function audit(session: Session, tracer: Tracer): Promise<Audit> {
  const services = new Services(session, session.order);
  return auditEach(session, tracer, services).finally(() => services.finish(false));
}

async function auditEach(session: Session, tracer: Tracer, services: Services): Promise<Audit> {
  const findings: Finding[] = [];
  const audited: string[] = [];
  for (const task of auditedTasks(session).filter(({ body }) => body)) {
    if (task.options.service) {
      await services.offer(task, "", NO_SLOT);
      continue;
    }
    const lost = await services.startFor(task, NO_SLOT);
    if (!isCached(task)) {
      if (!(await reported(session, task, () => execute(session, task, { signal: lost }))))
        return { audited, findings, failed: task.name };
      continue;
    }
    const first = await observe(session, task, tracer, lost);
    const second = first && (await observe(session, task, tracer, lost));
    if (!first || !second) return { audited, findings, failed: task.name };
    audited.push(task.name);
    const both = (field: "reads" | "writes"): string[] => [...new Set([...first[field], ...second[field]])].toSorted();
    const [before, after] = [first, second].map(
      ({ outputs }) => new Map(outputs.map((o) => [o.path, describeOutput(o)])),
    );
    const unstable = [...new Set([...first.outputs, ...second.outputs].map(({ path }) => path))].filter(
      (path) => before?.get(path) !== after?.get(path),
    );
    findings.push(
      ...findingsOf(task, "undeclared-read", both("reads"), "inputs"),
      ...findingsOf(task, "undeclared-write", both("writes"), "outputs"),
      ...findingsOf(task, "unstable-output", unstable, "outputs", "!"),
    );
  }
  return { audited, findings };
}

function findingsOf(
  task: CachedTask,
  kind: Finding["kind"],
  paths: readonly string[],
  option: "inputs" | "outputs",
  sign = "",
): Finding[] {
  const inputs = new Matcher(task.cache.inputs ?? [], "inputs");
  const rewritesInput = (path: string): boolean =>
    kind === "undeclared-write" && inputs.rules.some((rule) => rule.source === path);
  const added = paths.filter((path) => !rewritesInput(path)).map((path) => sign + path);
  // Many files of one folder are better declared as that folder.
  const folders = [...new Set(added.map((path) => path.replace(/\/.*/s, "/")))];
  const patterns = [...(task.cache[option] ?? []), ...(added.length > 5 && option === "inputs" ? folders : added)];
  const fix = `${option}: [${patterns.map((pattern) => JSON.stringify(pattern)).join(", ")}]`;
  return paths.map((path) => {
    return {
      task: task.name,
      place: task.place,
      kind,
      path,
      fix: rewritesInput(path) ? "remove cached(…), since the task rewrites its input" : fix,
    };
  });
}

async function reported(
  { messages: { emit } }: Session,
  task: TaskSpec,
  run: () => Promise<Execution>,
): Promise<boolean> {
  emit({ type: "task-start", task: task.name, causes: [] });
  const execution = await run();
  const { duration, error } = execution;
  emit({
    type: "task-end",
    report: { name: task.name, args: {}, causes: [], duration, status: error === undefined ? "ran" : "failed", error },
  });
  return error === undefined;
}

/** The stamp of every project file outside the task's outputs. Writes are found by comparing two of these. */
function snapshot({ workspace, store }: Session, task: CachedTask): Map<string, string> {
  const query = { role: "inputs", patterns: ["**"], except: task.cache.outputs } as const;
  const { unread } = walk(workspace.root, query, new Set([workspace.relative(store.folder.path)]), () => undefined);
  return new Map(unread.map(({ sighting }) => [sighting.path, sighting.stamp.join()]));
}

async function observe(
  session: Session,
  task: CachedTask,
  tracer: Tracer,
  lost: AbortSignal,
): Promise<{ reads: string[]; writes: string[]; outputs: Output[] } | undefined> {
  const { workspace, scanner, store, project } = session;
  if (task.cache.clean !== false) await session.outputs.replace(task, []);
  const real = (path: string): string => workspace.relative(ifPresent(() => realpathSync.native(path)) ?? path);
  const declared = new Set(
    [...listingOf(await scanner.scan(inputsQuery(task.cache))).keys()].map((path) => real(join(workspace.root, path))),
  );
  const before = snapshot(session, task);
  // The history quotes the task's code when it starts. Those reads are not the task's.
  task.code().sources();
  const stop = tracer();
  const log = new LogWriter(store);
  log.discard();
  if (!(await reported(session, task, () => execute(session, task, { prepare: async () => log, signal: lost }))))
    return undefined;
  const opened = [...(await stop())].map(real);
  const after = snapshot(session, task);

  // The key covers what dependencies made, and the lockfile, without their being inputs.
  const upstream = task.cache.propagate === false ? [] : [...upstreamOf(project.tasks, task)];
  const made = upstream.map((name) => new Matcher(taskNamed(project.tasks, name).cache?.outputs ?? [], "outputs"));
  const isCovered = (path: string): boolean =>
    declared.has(path) ||
    made.some((outputs) => outputs.matches(path)) ||
    (task.cache.strict !== false && LOCKFILES.includes(path));
  const writes = [...new Set([...before.keys(), ...after.keys()])].filter(
    (path) => before.get(path) !== after.get(path),
  );
  const outputs = await session.outputs.list(task);
  // With their content in the store, these outputs are cleared again without a trip to the trash.
  await session.caches.beginWriting();
  for (const output of outputs)
    if (output.type === "file") await store.putFile(join(workspace.root, output.path), output);
  return { reads: opened.filter((path) => before.has(path) && !isCovered(path)), writes, outputs };
}
