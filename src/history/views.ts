// The views that SQL sees. docs/history.md documents them, and programs rely on their columns.
import type { Archive } from "./archive.ts";
import type { ResultRecord } from "./records.ts";

export interface View {
  /** Names with DuckDB's types. */
  readonly columns: string;
  readonly rows: (archive: Archive) => Iterable<object>;
}

const timeOf = (time: number): string => new Date(time).toISOString();

/** The newest record of each key. */
function* distinct(archive: Archive): Generator<ResultRecord> {
  const seen = new Set<string>();
  for (const result of archive.results()) if (seen.size < seen.add(result.key).size) yield result;
}

const files = (side: "inputs" | "outputs"): View => ({
  columns: "key VARCHAR, task VARCHAR, path VARCHAR, digest VARCHAR",
  *rows(archive): Generator<object> {
    for (const result of distinct(archive))
      for (const [path, digest] of result[side])
        yield { key: result.key, task: result.task, path, digest: digest.slice(0, 64) };
  },
});

export const VIEWS: Readonly<Record<string, View>> = {
  runs: {
    columns: "run VARCHAR, time TIMESTAMP, duration INTEGER, ok BOOLEAN, git_commit VARCHAR, tags JSON",
    *rows(archive): Generator<object> {
      for (const { id, time, duration, ok, commit, tags } of archive.runs())
        yield { run: id, time: timeOf(time), duration, ok, git_commit: commit, tags };
    },
  },
  tasks: {
    columns: `run VARCHAR, time TIMESTAMP, task VARCHAR, key VARCHAR, status VARCHAR, cacheable BOOLEAN, duration INTEGER,
      saved INTEGER, remote BOOLEAN, worker VARCHAR, retries INTEGER, error VARCHAR, git_commit VARCHAR, args JSON, tags JSON`,
    *rows(archive): Generator<object> {
      for (const { name, time, commit, uncached, remote = false, retries = 0, ...row } of archive.items())
        yield {
          ...row,
          task: name,
          time: timeOf(time),
          git_commit: commit,
          cacheable: !uncached,
          remote,
          retries,
          causes: undefined,
        };
    },
  },
  causes: {
    columns: "run VARCHAR, task VARCHAR, key VARCHAR, kind VARCHAR, name VARCHAR, change VARCHAR, via VARCHAR[]",
    *rows(archive): Generator<object> {
      for (const { run, name, key, causes = [] } of archive.items())
        for (const cause of causes) yield { run, task: name, key, ...cause };
    },
  },
  calls: {
    columns: "time TIMESTAMP, name VARCHAR, key VARCHAR, duration INTEGER, git_commit VARCHAR, args JSON, tags JSON",
    *rows(archive): Generator<object> {
      for (const { time, commit, ...row } of archive.callItems())
        if (row.status === "ran") yield { ...row, time: timeOf(time), git_commit: commit };
    },
  },
  inputs: files("inputs"),
  outputs: files("outputs"),
};
