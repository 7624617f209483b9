// The history as a reader sees it.
import { Decisions } from "../cache/explain/decisions.ts";
import { isDigest } from "../cache/fs/digest.ts";
import { statOf } from "../cache/fs/stat.ts";
import { Store } from "../cache/store/store.ts";
import { Workspace } from "../cache/workspace.ts";
import type { Args, Project } from "../define/project.ts";
import type { Tags } from "../define/tags.ts";
import { read } from "./files.ts";
import { Journal } from "./journal.ts";
import { kindOfTask } from "./recorder.ts";
import type { ResultRecord, RunRecord, TaskRow } from "./records.ts";

/** One task in one run, or one call of a memoized function that was executed or came from the remote. */
export interface HistoryItem extends TaskRow {
  /** Absent for a call. */
  readonly run?: string;
  readonly time: number;
  readonly commit?: string;
  readonly args: Args;
  /** Its own tags, and those of the run. */
  readonly tags: Tags;
}

const contentIdOf = ({ key, outputs, value }: ResultRecord): string => `${key} ${value?.digest} ${outputs.join()}`;

/** Puts the record of the execution, which knows more, in the place of each hit that brought its result back. */
function asExecuted(records: readonly ResultRecord[]): ResultRecord[] {
  const hit = new Set(records.flatMap(({ key, outcome }) => (outcome === "cached" ? key : [])));
  const executed = records.filter(({ key, outcome }) => outcome === "ran" && hit.has(key));
  const newest = new Map(executed.toReversed().map((record) => [contentIdOf(record), record]));
  return [
    ...new Set(records.map((record) => (record.outcome === "cached" && newest.get(contentIdOf(record))) || record)),
  ];
}

export class Archive {
  readonly workspace: Workspace;
  readonly store: Store;
  readonly #project: Project;

  constructor(project: Project) {
    this.#project = project;
    this.workspace = new Workspace(project.root, true);
    this.store = new Store(this.workspace.cacheDir(project.config));
  }

  /** Newest first, as are the records from all the methods below. */
  *runs(): Generator<RunRecord> {
    for (const record of read(this.workspace, "runs")) if (record.type === "run") yield record;
  }

  *items(): Generator<HistoryItem> {
    for (const { id, time, commit, tags, tasks } of this.runs()) {
      for (const row of tasks.toReversed())
        yield { ...row, run: id, time, commit, args: row.args ?? {}, tags: { ...tags, ...row.tags } };
    }
  }

  *callItems(): Generator<HistoryItem> {
    for (const { task, outcome, key, time, commit, duration, args, tags } of this.recorded("calls"))
      yield { name: task, status: outcome, key, time, commit, duration, args, tags };
  }

  *recorded(series: "results" | "calls", needle?: string): Generator<ResultRecord> {
    for (const record of read(this.workspace, series, needle)) if (record.type === "result") yield record;
  }

  /** The results of tasks and then of calls. `needle` is text that the wanted ones have, to spare parsing the others. */
  *results(needle?: string): Generator<ResultRecord> {
    const ofTasks = asExecuted([...this.recorded("results", needle)]);
    yield* ofTasks;
    yield* this.#current(new Set(ofTasks.map(({ key }) => key)));
    yield* asExecuted([...this.recorded("calls", needle)]);
  }

  codeOf({ kind, code }: ResultRecord): { label: string; place: string; text: string | undefined }[] {
    const texts = new Map<string, string>();
    for (const record of read(this.workspace, kind === "call" ? "calls" : "results", '"type":"code"'))
      if (record.type === "code") texts.set(record.digest, record.text);
    return code.map(([label, place, digest]) => ({ label, place, text: texts.get(digest) }));
  }

  /**
   * The record of a task that keeps hitting is never written again, and is in the end dropped as old. This makes one
   * from what `--why` remembers, without the code.
   */
  *#current(seen: ReadonlySet<string>): Generator<ResultRecord> {
    const decisions = new Decisions(this.workspace);
    const journal = new Journal(this.workspace, this.#project.config, { secrets: [] });
    for (const task of this.#project.tasks.values()) {
      const { key, outcome, duration = 0 } = decisions.last(task.name) ?? {};
      const trace = key === undefined || seen.has(key) ? undefined : decisions.trace(key);
      if (key === undefined || !trace) continue;
      const entry = this.store.usableEntry(key);
      const args = trace.fingerprint.argument.map(([name, text]) => [name, isDigest(text) ? "***" : JSON.parse(text)]);
      const record = journal.recordOf(
        {
          kind: kindOfTask(task),
          key,
          task: task.name,
          place: task.place,
          outcome: outcome === "failed" ? "failed" : "ran",
          duration,
          args: Object.fromEntries(args) as Args,
          tags: task.tags,
          trace,
          listing: decisions.listing(trace.fingerprint.inputs),
          outputs: entry?.outputs,
          value: entry?.value,
          sources: () => [],
        },
        String,
      );
      const time = entry?.created ?? statOf(this.workspace.statePath("decisions"), false)?.mtimeMs ?? 0;
      yield { ...record, time: Math.round(time), commit: undefined };
    }
  }
}
