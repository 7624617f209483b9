// Figures over many runs.
import type { Cause, Difference } from "../cache/explain/causes.ts";
import type { HistoryItem } from "./archive.ts";

export interface Stats {
  readonly runs: number;
  /** Hits and misses count only cached tasks. */
  readonly hits: number;
  readonly misses: number;
  /** From 0 to 1, or `null` if no cached task has had its turn. */
  readonly hitRate: number | null;
  readonly saved: number;
  readonly slowest: readonly { name: string; executions: number; mean: number; longest: number }[];
  readonly causes: readonly { kind: Cause["kind"]; name?: Difference["name"]; count: number }[];
  /** Cached tasks that both failed and passed under one key. A failed attempt before a retry counts. */
  readonly flaky: readonly { name: string; key: string; failed: number; passed: number }[];
}

const TOP = 10;

function entryOf<V>(map: Map<string, V>, key: string, fresh: V): V {
  if (!map.has(key)) map.set(key, fresh);
  return map.get(key) ?? fresh;
}

export function statsOf(items: Iterable<HistoryItem>): Stats {
  const runs = new Set<string | undefined>();
  const times = new Map<string, { name: string; executions: number; total: number; longest: number }>();
  const causes = new Map<string, { kind: Cause["kind"]; name?: string; count: number }>();
  const outcomes = new Map<string, { name: string; key: string; failed: number; passed: number }>();
  let [hits, misses, saved] = [0, 0, 0];
  for (const { run, name, status, key, uncached, duration, error, retries = 0, ...row } of items) {
    runs.add(run);
    if (status === "cached") [hits, saved] = [hits + 1, saved + Math.max(0, (row.saved ?? 0) - duration)];
    if (status === "ran") {
      const time = entryOf(times, name, { name, executions: 0, total: 0, longest: 0 });
      time.executions++;
      time.total += duration;
      time.longest = Math.max(time.longest, duration);
    }
    if (uncached || (status !== "ran" && status !== "failed")) continue;
    misses++;
    for (const cause of row.causes ?? []) {
      const subject = { kind: cause.kind, name: "via" in cause ? cause.name : undefined };
      entryOf(causes, JSON.stringify(subject), { ...subject, count: 0 }).count++;
    }
    // Neither an interruption nor a hook says anything about the task.
    if (key === undefined || error === "interrupted" || error?.startsWith("onTaskEnd")) continue;
    const outcome = entryOf(outcomes, key, { name, key, failed: 0, passed: 0 });
    outcome.failed += retries;
    outcome[status === "ran" ? "passed" : "failed"]++;
  }
  return {
    runs: runs.size,
    hits,
    misses,
    hitRate: hits + misses > 0 ? hits / (hits + misses) : null,
    saved,
    slowest: Array.from(times.values(), ({ total, ...time }) => ({
      ...time,
      mean: Math.round(total / time.executions),
    }))
      .toSorted((a, b) => b.mean - a.mean)
      .slice(0, TOP),
    causes: [...causes.values()].toSorted((a, b) => b.count - a.count).slice(0, TOP),
    flaky: [...outcomes.values()].filter(({ failed, passed }) => failed > 0 && passed > 0),
  };
}
