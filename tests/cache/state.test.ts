// Tasks share a process, and one may change what another has captured.
import { expect, test } from "vitest";
import { installed, project } from "../support/rig.ts";

const reading = (top: string, prepare: string, value: string, cache = "") =>
  project(
    `${top} export const prep = task(${cache}() => { ${prepare} });
    export const t = task({ deps: [prep] }, cached({ inputs: ["src"] }), async () => mark(String(${value})));`,
    { src: "a", VERSION: "1" },
  );
const VERSION = `fs.readFileSync("VERSION", "utf8")`;
const STATES = [
  [`let v = "";`, `v = ${VERSION};`, "v"],
  [`const found = [];`, `found.push(${VERSION});`, "found"],
  [`const a = { in: {} }, b = a.in; const set = (target, v) => (target.in.v = v);`, `set(a, ${VERSION});`, "b.v"],
  [`const [get, set] = (() => { let v; return [() => v, (x) => { v = x; }]; })();`, `set(${VERSION});`, "get()"],
  [
    `class C { #v; set(v) { this.#v = v; } get() { return this.#v; } } const c = new C();`,
    `c.set(${VERSION});`,
    "c.get()",
  ],
  ["", `globalThis.v = ${VERSION};`, "globalThis.v"],
  [
    "",
    `process.env.V = ${VERSION};`,
    `(await shell(["node", "-p", "process.env.V"], { capture: true })).stdout.trim()`,
  ],
];

test.each(STATES)("what a dependency has set is in the key: %s %s", async (top, prepare, value) => {
  const p = reading(top, prepare, value);
  await p.ok("t");
  await p.ok("t");
  p.write("VERSION", "2");
  await p.ok("t");
  expect(p.marks()).toEqual(["1", "2"]);
});

test.each(STATES)("a cached task that sets it is never skipped: %s %s", async (top, prepare, value) => {
  const p = reading(top, prepare, value, "cached(), ");
  expect(await p.ok("t")).toMatch(/prep: The result was not stored: .* changed while it ran, and "t" may read that/);
  const { tasks } = await p.json("t");
  expect(tasks).toMatchObject([{ status: "ran", causes: [{ kind: "shares-state" }] }, { status: "cached" }]);
  p.write("src", "b");
  await p.ok("t");
  expect(p.marks()).toEqual(["1", "1"]);
});

test("a counter that nothing reads is no input, until a task reads it", async () => {
  const p = project(`let count = 0; const stats = { runs: 0, name: "x" };
    export const [a, b] = ["a", "b"].map(() => task(cached(), () => { count++; stats.runs++; mark(stats.name); }));`);
  await p.ok("a b");
  p.edit("tasks.ts", "count = 0", "count = 5");
  expect([await p.ran("b"), await p.ran("b a")]).toEqual([[], []]);
  p.write("tasks.ts", `${p.read("tasks.ts")} export const report = task({ deps: [a, b] }, () => mark(count));`);
  await p.ok("report");
  expect(p.marks().at(-1)).toBe("7");
});

test.each([
  `let c; const get = () => (c ??= fs.readFileSync("VERSION", "utf8"));`,
  `const m = new Map(); function get(file = "VERSION") { if (!m.has(file)) m.set(file, fs.readFileSync(file, "utf8")); return m.get(file); }`,
])("a cache that each task fills for itself stops no hit: %s", async (top) => {
  const p = project(
    `${top} export const [a, b] = ["a", "b"].map((name) => task({ name }, cached(), () => mark(name + get())));`,
    { VERSION: "1" },
  );
  await p.ok("a b");
  await p.ok("a b -j 2");
  expect(await p.ran("a b")).toEqual([]);
  p.write("VERSION", "2");
  await p.ok("b a");
  expect(p.marks().slice(-2)).toEqual(["b2", "a2"]);
});

test("a change deep in a large value is found", async () => {
  const p = reading(
    `const rows = Array.from({ length: 500 }, (_, id) => ({ id, tags: new Set() })); const edit = (row, v) => row.tags.add(v);`,
    `edit(rows.at(-1), ${VERSION});`,
    "[...rows.at(-1).tags]",
    "cached(), ",
  );
  expect(await p.ok("t")).toContain("tasks.ts: rows changed while it ran");
});

test("each task from a factory may keep state of its own", async () => {
  const p =
    project(`const make = () => { let tries = 0; const seen = []; return task(cached(), () => { tries++; seen.push(1); mark(tries + seen); }); };
    export const a = make(), b = make();`);
  expect([await p.ran("a b"), await p.ran("a b")]).toEqual([["a", "b"], []]);
});

test("a task whose write changed nothing this time runs when it would", async () => {
  const p =
    project(`let isDirty = false; export const a = task(() => { isDirty = true; }), b = task(cached(), () => { isDirty = true; });
    export const t = task({ deps: [b] }, () => mark(isDirty));`);
  await p.ok("a b");
  await p.ok("t");
  expect(p.marks()).toEqual(["true"]);
});

test("a value that another task changes meanwhile is not stored under its old key", async () => {
  const p = project(`let v = "old"; export const t = task(cached(), async () => { await gate("t"); mark(v); });
    export const set = task(async () => { await gate("set"); v = "new"; mark("changed"); });`);
  const run = p.start("t set -j 2");
  await p.reached("t", "set");
  p.open("set");
  await p.reached("changed");
  p.open("t");
  expect((await run.done).stderr).toContain("tasks.ts: v changed while the task ran");
  await p.ok("t");
  expect(p.marks().at(-1)).toBe("old");
});

test("what a task has made, and cannot be looked into, turns the cache off", async () => {
  const p = reading(`import { box } from "lib"; let held;`, `held = box(${VERSION});`, "held()");
  for (const [path, text] of Object.entries(installed("lib", "export const box = (x) => () => x;")))
    p.write(path, text);
  expect(await p.ok("t")).toContain(
    "It runs without the cache: held holds a promise that has not settled, or something that a task has made",
  );
  p.write("VERSION", "2");
  await p.ok("t");
  expect(p.marks()).toEqual(["1", "2"]);
});

test.each([
  `fs.readFileSync("lib/x", "utf8")`,
  `(await shell(["node", "-p", "fs.readFileSync('lib/' + 'x', 'utf8')"], { capture: true })).stdout.trim()`,
])("a body that calls a cached task depends on its inputs: %s", async (value) => {
  const p = project(
    `export const inner = task(cached({ inputs: ["lib/"] }), async () => ${value}); export const t = task(cached(), async () => mark(await inner()));`,
    { "lib/x": "1" },
  );
  await p.ok("t");
  await p.ok("t");
  p.write("lib/x", "2");
  expect([await p.causes("t"), p.marks()]).toEqual([["lib/x modified"], ["1", "2"]]);
});
