import { renameSync, symlinkSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { expect, test } from "vitest";
import { copier, example, LINUX, POSIX, project } from "../support/rig.ts";
import { freePort } from "../support/servers.ts";
import { watching } from "../support/watching.ts";

/** Long enough for a needless run to show. A slow machine can only hide one, not fail the test. */
const quiet = () => sleep(400);

test("reruns only what is affected, and says why", async () => {
  const p = project(
    `const step = (name) => task({ name }, cached({ inputs: [name + "/"] }), () => { mark(name); console.log("log of " + name); });
     const [a, b] = [step("a"), step("b")];
     export const afterA = task({ deps: [a] }, () => mark("afterA"));
     export const afterB = task({ deps: [b] }, ({ word = "" }) => mark("afterB " + word));`,
    { "a/1": "", "b/1": "" },
  );
  const watch = await watching(p, "watch afterA afterB --word hi");
  p.remove("marks.log");
  const output = await watch.after(() => p.write("b/1", "edited"));
  expect(output).toContain("changed: b/1 modified");
  expect(output).not.toContain("log of a");
  expect(p.marks()).toEqual(["b", "afterB hi"]);
  watch.child.kill("SIGINT");
  expect((await watch.done).code).toBe(POSIX ? 0 : null);
});

test("each kind of change gives one rerun, and the same bytes none", async () => {
  const p = copier("", { "other/x": "", "shared/linked": "1" });
  if (POSIX) symlinkSync("../shared/linked", p.path("src/link"));
  const watch = await watching(p, "build --watch");
  const changes: [string, () => void][] = [
    ["src/new added", () => p.write("src/new", "")],
    ["src/deep/er/file added", () => p.write("src/deep/er/file", "")],
    ["src/deep/er/file modified", () => p.write("src/deep/er/file", "2")],
    ["src/deep/er/file removed", () => p.remove("src/deep")],
    ["src/moved/x added", () => renameSync(p.path("other"), p.path("src/moved"))],
    ["src/a.txt modified", () => (p.write("src/.a.tmp", "two"), renameSync(p.path("src/.a.tmp"), p.path("src/a.txt")))],
    ["src/a.txt modified", () => p.write("src/a.txt", "three")],
    ["package-lock.json added", () => p.write("package-lock.json", "{}")],
    ["+999 more", () => Array.from({ length: 1000 }, (_, i) => p.write(`src/branch/${i % 20}/${i}`, "x"))],
  ];
  if (POSIX) changes.push(["src/link modified", () => p.write("shared/linked", "2")]);
  for (const [said, change] of changes)
    expect(await watch.after(change)).toMatch(new RegExp(`changed: .*${said.replace("+", "\\+")}\n`));
  p.write("src/a.txt", "three");
  p.write("unrelated", "");
  await quiet();
  expect([watch.runs(), p.read("dist/a.txt")]).toEqual([changes.length + 1, "three"]);
});

test.each([
  ["a declared output", `put("src/out", String(Math.random()))`, ', outputs: ["src/out"]', 1],
  [
    "a declared output, and fails",
    `put("src/out", String(Math.random())); throw new Error("no")`,
    ', outputs: ["src/out"]',
    1,
  ],
  ["an undeclared file", `put("src/stamp", String(Math.random()))`, "", 2],
  ["an undeclared file, and fails", `put("src/stamp", String(Math.random())); throw new Error("no")`, "", 2],
  ["a new file each time", `put("src/" + Math.random(), "")`, "", 3],
])("no loop when a task writes %s", async (_, body, outputs, runs) => {
  const p = project(`export const a = task(cached({ inputs: ["src/"]${outputs} }), () => { ${body}; });`, {
    "src/a": "1",
  });
  const watch = await watching(p, "watch a");
  await quiet();
  expect(watch.runs()).toBe(runs);
  await watch.after(() => p.write("src/a", "2"));
  await quiet();
  expect(watch.runs()).toBe(runs + 1);
});

const SLOW = `export const a = task(cached({ inputs: ["in"] }), async () => { const text = fs.readFileSync("in", "utf8"); await gate(text); mark("end " + text); });`;

test("changes during a run queue one follow-up", async () => {
  const p = project(SLOW, { in: "0", "0.open": "" });
  const watch = await watching(p, "watch a");
  await watch.after(async () => {
    p.write("in", "1");
    await p.reached("1");
    for (const text of ["2", "3"]) await sleep(100, p.write("in", text));
    p.open("1", "3");
  });
  expect(p.marks().slice(2)).toEqual(["1", "end 1", "3", "end 3"]);
});

test("--restart cancels the run instead", async () => {
  const p = project(SLOW, { in: "0", "0.open": "", "2.open": "" });
  const watch = await watching(p, "watch a --restart");
  await watch.after(async () => {
    p.write("in", "1");
    await p.reached("1");
    p.write("in", "2");
  });
  expect(p.marks().slice(2)).toEqual(["1", "2", "end 2"]);
});

test("reloads tasks.ts and its imports, and outlives their errors", async () => {
  const p = project(
    `import { word } from "./lib/word.ts"; export const a = task(cached({ inputs: ["one"] }), () => mark(word));`,
    { "lib/word.ts": 'export const word = "first";', one: "", two: "" },
  );
  const watch = await watching(p, "watch a");
  expect(await watch.after(() => p.edit("lib/word.ts", "first", "second"))).toContain("changed: lib/word.ts modified");
  expect(await watch.after(() => p.edit("tasks.ts", "const a =", "const = ="))).toContain(
    "error: tasks.ts:1: Syntax error",
  );
  await watch.after(() =>
    p.write("tasks.ts", p.read("tasks.ts").replace("const = =", "const a =").replace('"one"', '"two"')),
  );
  expect(await watch.after(() => p.write("two", "edited"))).toContain("changed: two modified");
  expect(p.marks()).toEqual(["first", "second", "second", "second"]);
});

test("targets with nothing to watch are refused", async () => {
  expect(await project("export const a = task(() => {});").refused("watch a")).toContain(
    'nothing to watch: neither "a" nor a dependency has inputs',
  );
});

test("a service restarts only when its own dependencies change", async () => {
  const p = project(
    `export const build = task(cached({ inputs: ["src"] }), () => {});
     export const server = task({ deps: [build], service: { ready: "up" } }, () => { mark("server"); return shell(["node", "-e", "console.log('up'); setInterval(() => {}, 99)"]); });
     export const e2e = task({ deps: [server] }, cached({ inputs: ["spec"] }), () => mark("e2e"));`,
    { src: "", spec: "" },
  );
  const watch = await watching(p, "watch e2e");
  await watch.after(() => p.write("spec", "2"));
  await watch.after(() => p.write("src", "2"));
  expect(p.marks()).toEqual(["server", "e2e", "e2e", "server", "e2e"]);
});

test("the watch example", async () => {
  const p = example("watch");
  const watch = await watching(p, "watch check", { PORT: String(await freePort()) });
  expect(await watch.after(() => p.write("src/page.txt", "Edited"))).toContain("<h1>Edited</h1>");
});

test.runIf(LINUX)(
  "follows what an observed task used, absent paths and installed files too, and nothing else",
  async () => {
    const p = project(
      `export const a = task(cached({ inputs: "auto" }), () => shell("cat src/* node_modules/tool/a.js; cat $(cat config/local) </dev/null"));`,
      { "src/a": "", "node_modules/tool/a.js": "", "README.md": "", "far/away": "" },
    );
    const watch = await watching(p, "watch a");
    const changes: [string, string, string][] = [
      ["src/ modified", "src/b", ""],
      ["config/local added", "config/local", "far/away"],
      ["far/away modified", "far/away", "new"],
      ["node_modules/tool/a.js modified", "node_modules/tool/a.js", "new"],
    ];
    for (const [said, path, text] of changes)
      expect(await watch.after(() => p.write(path, text))).toContain(`changed: ${said}`);
    const runs = watch.runs();
    p.write("README.md", "new");
    await quiet();
    expect(watch.runs()).toBe(runs);
  },
);
