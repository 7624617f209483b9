// What two tasks get from a module that is evaluated once must be in the keys of both.
import { expect, test } from "vitest";
import { installed, project } from "../support/rig.ts";

const tasksWith = (value: string, top = "") => `${top}
  const make = (name) => task({ name }, cached(), async () => mark(String(${value})));
  make("a"); make("b");`;
const INNER = 'export const word = () => "one";';

test.each([
  ["a static import with a query", tasksWith("word()", 'import { word } from "./inner.js?copy";'), ""],
  [
    "a late module that keeps what it imports",
    tasksWith('await (await import("./m.js")).word()'),
    'let kept; export const word = async () => (await (kept ??= import("./inner.js"))).word();',
  ],
  [
    "a late module that imports without waiting",
    tasksWith('(await (await import("./m.js")).inner).word()'),
    'export const inner = import("./inner.js");',
  ],
])("an edit behind %s is a miss for each task", async (_, tasks, outer) => {
  for (const args of ["a b", "a b -j 2"]) {
    const p = project(tasks, { "package.json": '{"type":"module"}', "m.js": outer, "inner.js": INNER });
    await p.ok(args);
    expect(await p.ran(args)).toEqual([]);
    p.edit("inner.js", "one", "two");
    for (const name of ["b", "a"]) await p.ok(name);
    expect(p.marks()).toEqual(["one", "one", "two", "two"]);
  }
});

test("a package that a late module tries to load counts for each task", async () => {
  const outer =
    'let kept; exports.word = () => { try { return (kept ??= require("inner").word); } catch { return (kept = "none"); } };';
  const p = project(tasksWith('(await import("./m.cjs")).word()'), {
    "m.cjs": outer.replace("try { return", "try { return kept ?? "),
  });
  await p.ok("a b");
  for (const [path, text] of Object.entries(installed("inner", 'exports.word = "one";', { type: "commonjs" })))
    p.write(path, text);
  await p.ok("b");
  expect(p.marks()).toEqual(["none", "none", "one"]);
});

test.each([
  ['require.resolve("./local.js")', "local.js", ""],
  ['require.resolve("./local.js", { paths: ["src"] })', "src/local.js", ""],
  ['import.meta.resolve("#local")', "package.json", '{ "imports": { "#local": "./kit.ts" } }'],
])("%s depends on where it looks", async (call, path, text) => {
  const p = project(
    `export const a = task(cached(), () => { try { ${call}; mark("found"); } catch { mark("none"); } });`,
    { "package.json": "{}" },
  );
  await p.ok("a");
  expect(await p.ran("a")).toEqual([]);
  p.write(path, text);
  await p.ok("a");
  expect(p.marks()).toEqual(["none", "found"]);
});

test("a task with JSX does not depend on the modules that another task loads by a computed name", async () => {
  const p = project(
    `export const other = task(({ name = "other" }) => import("./" + name + ".ts").then(() => {}));
    export const ui = task(cached(), async () => mark((await import("./ui.tsx")).page()));`,
    {
      "other.ts": "export const a = 1;",
      "ui.tsx": "const React = { createElement: (tag) => tag }; export const page = () => <one />;",
    },
  );
  await p.ok("other ui");
  p.edit("other.ts", "1", "2");
  expect([await p.ran("other ui"), await p.ran("ui")]).toEqual([["other"], []]);
  p.edit("ui.tsx", "=> tag", '=> tag + "!"');
  await p.ok("other ui");
  expect(p.marks()).toEqual(["one", "one!"]);
});
