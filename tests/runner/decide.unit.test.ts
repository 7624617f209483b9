import { rmSync, writeFileSync } from "node:fs";
import { describe, expect, test, vi } from "vitest";
import type { DecisionRecord } from "../../src/cache/explain/decisions.ts";
import type { Fetched } from "../../src/cache/shared.ts";
import { makeEntry } from "../../src/cache/store/entry.ts";
import { type EntrySource, localSource } from "../../src/cache/store/lookup.ts";
import { Store } from "../../src/cache/store/store.ts";
import { summarize } from "../../src/cache/store/summary.ts";
import { decide, missOf } from "../../src/runner/task/decide.ts";
import { type BaseKey, type KeyOrObstacle, withoutReads } from "../../src/runner/task/keyed.ts";
import { scratch } from "../support/rig.ts";
import { taskSpec } from "../support/units.ts";

const [KEY, OTHER_KEY] = ["a".repeat(64), "b".repeat(64)];
const keyed = withoutReads({ key: KEY, scan: { contents: () => Buffer.alloc(0) } } as BaseKey);
const task = taskSpec("build", { cache: { outputs: ["dist/"] } });
const remote = (answer: Fetched): EntrySource => ({ name: "remote", read: () => answer, readSets: () => [] });

/** A real store with an entry under KEY. The fields of `state` stand for the rest of the world. */
async function setUp() {
  const store = new Store(scratch());
  const entry = makeEntry({ key: KEY, task: "build", duration: 7, value: await store.putBytes(Buffer.from("[1]")) });
  store.writeEntry(entry);
  const state = { last: undefined as DecisionRecord | undefined, areInPlace: async () => true };
  const options = { useCache: true, force: new Set<string>() };
  const context = { store, options, decisions: { last: () => state.last }, outputs: state };
  const ask = (start: KeyOrObstacle = { keyed }, source = localSource(store)) => decide(context, task, start, source);
  return { store, entry, state, options, ask };
}

describe("decide", () => {
  test("an entry whose outputs are on disk is in place", async () => {
    const { ask } = await setUp();
    expect(await ask()).toMatchObject({ kind: "in-place", keyed, source: "local", summary: { duration: 7 } });
  });

  test.each([
    ["differ", async () => false],
    ["cannot be scanned", () => Promise.reject(new Error("EACCES"))],
  ])("an entry whose outputs %s is restored", async (_, areInPlace) => {
    const { ask, state, entry } = await setUp();
    state.areInPlace = areInPlace;
    expect(await ask()).toMatchObject({ kind: "restore", source: "local", entry: { key: entry.key } });
  });

  test("an entry from the remote is restored, whatever is on disk", async () => {
    const { ask, entry } = await setUp();
    expect(await ask({ keyed }, remote({ entry }))).toMatchObject({ kind: "restore", source: "remote", entry });
  });

  test("the same hit as last time reads no entry, until that entry is replaced or removed", async () => {
    const { ask, state, store, entry } = await setUp();
    state.last = { key: KEY, outcome: "hit", duration: 7, entry: summarize(store, entry) };
    const readEntry = vi.spyOn(store, "readEntry");
    expect([(await ask()).kind, readEntry.mock.calls.length]).toEqual(["in-place", 0]);
    store.writeEntry({ ...entry, duration: 1234 });
    expect(await ask()).toMatchObject({ kind: "in-place", summary: { duration: 1234 } });
    store.removeEntry(KEY);
    expect(await ask()).toMatchObject({ kind: "miss", cause: { circumstance: { kind: "evicted" } } });
  });

  test("--force and --no-cache ask no source", async () => {
    const { ask, options } = await setUp();
    const source = { name: "remote", read: vi.fn<EntrySource["read"]>(), readSets: () => [] } as const;
    options.force.add("build");
    expect(await ask({ keyed }, source)).toMatchObject({ kind: "miss", obstacle: { kind: "forced" } });
    options.useCache = false;
    expect(await ask({ keyed }, source)).toMatchObject({ kind: "miss", obstacle: { kind: "no-cache" } });
    expect(source.read).not.toHaveBeenCalled();
  });

  test("without a key it is a miss that says why", async () => {
    const obstacle = { kind: "unreadable", detail: "the probe failed" } as const;
    const { ask } = await setUp();
    expect(await ask({ obstacle })).toMatchObject({ kind: "miss", cause: { key: undefined, circumstance: obstacle } });
  });

  test("a damaged entry or value is a miss that names the damage", async () => {
    const { ask, store, entry } = await setUp();
    rmSync(store.blobPath(entry.value!.digest));
    expect(await ask()).toMatchObject({ obstacle: { kind: "damaged", detail: "the blob of the value is missing" } });
    writeFileSync(store.entryPath(KEY), "garbage");
    expect(await ask()).toMatchObject({ obstacle: { kind: "damaged", detail: "its checksum is wrong" } });
  });

  test("a miss keeps its obstacle through a source that has nothing, and not through one that knows more", async () => {
    const { ask, entry } = await setUp();
    const damaged = missOf(undefined, keyed, { kind: "damaged" });
    expect(await ask(damaged, remote({}))).toMatchObject({ cause: { circumstance: { kind: "damaged" } } });
    expect(await ask(damaged, remote({ refused: "it is not signed" }))).toMatchObject({
      cause: { circumstance: { kind: "refused", detail: "it is not signed" } },
    });
    expect(await ask(damaged, remote({ entry }))).toMatchObject({ kind: "restore" });
  });

  test("a bug in a source is not taken for damage", async () => {
    const { ask } = await setUp();
    const source = { name: "remote", read: () => Promise.reject(new TypeError("a bug")) } as const;
    await expect(ask({ keyed }, source)).rejects.toThrow("a bug");
  });
});

describe("the cause of a miss", () => {
  const ran = { key: KEY, outcome: "ran", duration: 0 } as const;

  test.each<[string, DecisionRecord | undefined, object]>([
    ["nothing", undefined, { circumstance: { kind: "first-run" } }],
    [
      "an uncached run",
      { ...ran, key: OTHER_KEY, circumstance: { kind: "uncached" } },
      { circumstance: { kind: "first-run" } },
    ],
    ["another key", { ...ran, key: OTHER_KEY }, { previous: OTHER_KEY }],
    ["a failure under another key", { ...ran, key: OTHER_KEY, outcome: "failed" }, { previous: OTHER_KEY }],
    ["a failure", { ...ran, outcome: "failed", problem: "no" }, { circumstance: { kind: "failed" } }],
    [
      "a result not stored",
      { ...ran, problem: "too large" },
      { circumstance: { kind: "not-stored", detail: "too large" } },
    ],
    ["a stored result", ran, { circumstance: { kind: "evicted" } }],
  ])("after %s", (_, last, cause) => {
    expect(missOf(last, keyed).cause).toEqual({ key: KEY, ...cause });
  });

  test("an obstacle and a change of the key are both given", () => {
    const { cause } = missOf({ ...ran, key: OTHER_KEY }, keyed, { kind: "forced" });
    expect(cause).toEqual({ key: KEY, previous: OTHER_KEY, circumstance: { kind: "forced" } });
  });
});
