import { chmodSync, renameSync, symlinkSync, utimesSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { describe, expect, test } from "vitest";
import { copier, POSIX, project } from "../support/rig.ts";

describe("never a wrong hit", () => {
  test("unset, empty and set are three keys", async () => {
    const p = copier(`env: ["MODE", "APP_*"]`);
    await p.ok("build");
    expect(await p.causes("build", { env: { MODE: "" } })).toEqual(["env MODE added"]);
    expect(await p.causes("build", { env: { MODE: "a" } })).toEqual(["env MODE modified"]);
    expect(await p.causes("build", { env: { APP_X: "1" } })).toEqual(["env APP_X added", "env MODE removed"]);
    expect(await p.ran("build", { env: { OTHER: "1" } })).toEqual([]);
  });

  test.each([
    "process.env.MODE",
    `process.env["MODE"]`,
    "(({ MODE }) => MODE)(process.env)",
    "env.MODE",
    `require("node:process").env.MODE`,
    `read("MODE")`,
  ])("a variable that the code spells out counts: %s", async (expression) => {
    const p = project(`import { env } from "node:process"; const read = (name) => process.env[name];
      export const a = task(cached(), () => mark(${expression}));`);
    await p.ok("a", { env: { MODE: "1" } });
    expect(await p.causes("a", { env: { MODE: "2" } })).toEqual(["env MODE modified"]);
  });

  test.each([
    ["src/**", "src/.env"],
    ["src/", "src/ignored.txt"],
    ["app/(shop)/[id]", "app/(shop)/[id]/page.ts"],
    ["app/(shop)/[id]/**/*.ts", "app/(shop)/[id]/page.ts"],
    ["app/**/*.ts", "app/(shop)/[id]/page.ts"],
    ["{lib,src/deep}/*.txt", "src/deep/crème brûlée.txt"],
    ["node_modules/pkg/", "node_modules/pkg/node_modules/inner/index.js"],
    ["../outside/", "../outside/a.txt"],
    ...(POSIX ? [["src/**/*.txt", "src/line\nbreak.txt"]] : []),
  ])("%s sees an edit to %j", async (pattern, file) => {
    const p = project(`export const a = task(cached({ inputs: [${JSON.stringify(pattern)}] }), () => {});`, {
      [file]: "1",
      ".gitignore": "src/\n",
    });
    await p.ok("a");
    p.write(file, "2");
    expect((await p.json("a")).tasks[0].causes).toMatchObject([{ kind: "input", name: file, change: "modified" }]);
  });

  test("other bytes of the same size under the old mtime", async () => {
    const p = copier();
    utimesSync(p.path("src/a.txt"), 1e9, 1e9);
    await sleep(100);
    await p.ok("build");
    await p.ok("build");
    p.write("src/a.txt", "two");
    utimesSync(p.path("src/a.txt"), 1e9, 1e9);
    expect(await p.causes("build")).toEqual(["src/a.txt modified"]);
  });

  test.runIf(POSIX)("a rename, the executable bit, and a link's target", async () => {
    const p = copier("", { "src/b": "b", "shared/c": "c" });
    symlinkSync("../shared", p.path("src/link"));
    await p.ok("build");
    renameSync(p.path("src/b"), p.path("src/c"));
    expect(await p.causes("build")).toEqual(["src/c added", "src/b removed"]);
    chmodSync(p.path("src/c"), 0o755);
    expect(await p.causes("build")).toEqual(["src/c modified (now executable)"]);
    p.write("shared/c", "d");
    expect(await p.causes("build")).toEqual(["src/link/c modified"]);
  });

  test.each(["after", "during"])("an input edited while the task runs, and reverted %s the run", async (when) => {
    const p = project(
      `export const build = task(cached({ inputs: ["src/"], outputs: ["dist/"] }), async () => { await gate("read"); copy("src/a", "dist/a"); await gate("end"); });
       export const pack = task({ deps: [build] }, cached({ outputs: ["pack"] }), () => copy("dist/a", "pack"));`,
      { "src/a": "one" },
    );
    const run = p.start("pack");
    await p.reached("read");
    p.write("src/a", "two");
    p.open("read");
    await p.reached("end");
    if (when === "during") p.write("src/a", "one");
    p.open("end");
    expect((await run.done).stderr).toContain("build: The result was not stored: src/a changed while the task ran");
    p.write("src/a", "one");
    expect(await p.ok("--why build")).toContain("the last result was not stored: src/a changed while the task ran");
    expect(await p.ran("pack")).toEqual(["build", "pack"]);
    expect(p.read("pack")).toBe("one");
  });

  test("a formatter runs again when its work is undone", async () => {
    const p = project(
      `export const format = task(cached({ inputs: ["a"] }), () => { if (fs.readFileSync("a", "utf8") !== "neat") put("a", "neat"); });`,
      { a: "messy" },
    );
    await p.ok("format");
    p.write("a", "messy");
    expect([await p.ran("format"), p.read("a")]).toEqual([["format"], "neat"]);
    expect([await p.ran("format"), await p.ran("format")]).toEqual([["format"], []]);
  });

  test("inputs are read after an uncached dependency has rewritten them", async () => {
    const p = project(
      `export const first = task(cached({ inputs: ["src/"] }), () => {});
       export const generate = task(() => copy("seed", "src/a"));
       export const build = task({ deps: [generate] }, cached({ inputs: ["src/"] }), () => mark(fs.readFileSync("src/a", "utf8")));`,
      { seed: "1", "src/a": "0" },
    );
    await p.ok("first build");
    p.write("seed", "2");
    await p.ok("first build");
    await p.ok("first build");
    expect(p.marks()).toEqual(["1", "2"]);
  });

  test("a constant, a factory's argument and an imported helper are named", async () => {
    const p = project(
      `import { helper } from "./lib.ts"; const LEVEL = 1;
       const make = (flag) => task(cached(), () => mark(helper(LEVEL) + flag));
       export const a = make("x");
       export const b = make("y");`,
      { "lib.ts": "export const helper = (n) => n + 1; export const unused = 1;" },
    );
    await p.ok("a b");
    p.edit("tasks.ts", '"x"', '"z"');
    p.edit("lib.ts", "unused = 1", "unused = 2");
    expect((await p.json("a b")).tasks.map((task) => task.causes.map((cause) => cause.text))).toEqual([
      ["tasks.ts: flag changed"],
      [],
    ]);
    p.edit("tasks.ts", "LEVEL = 1", "LEVEL = 2");
    expect(await p.causes("a")).toEqual(["tasks.ts: LEVEL changed"]);
    p.edit("lib.ts", "n + 1", "n + 2");
    expect(await p.causes("a")).toEqual(["code lib.ts: helper modified"]);
  });

  test("a file that is loaded by a computed path counts", async () => {
    const p = project(
      `const path = "./step.mjs"; export const a = task(cached(), async () => mark((await import(path)).word));`,
      { "step.mjs": 'export const word = "one";' },
    );
    await p.ok("a");
    p.edit("step.mjs", "one", "two");
    expect([await p.causes("a"), p.marks()]).toEqual([["step.mjs modified"], ["one", "two"]]);
  });

  test("a body imports what a dependency has just generated", async () => {
    const p = project(
      `export const gen = task(cached({ inputs: ["in"], outputs: ["dist/"] }), () => put("dist/n.mjs", "export default " + fs.readFileSync("in")));
       export const use = task({ deps: [gen] }, cached(), async () => mark(String((await import("./dist/n.mjs")).default)));`,
      { in: "1" },
    );
    await p.ok("use");
    p.write("in", "2");
    await p.ok("use");
    expect([await p.ran("use"), await p.clone(["dist"]).ran("use"), p.marks()]).toEqual([[], [], ["1", "2"]]);
  });

  test.each([
    `["a"].forEach(async (name) => fs.promises.writeFile("out", await fs.promises.readFile(name)))`,
    `void fs.createReadStream("a").pipe(fs.createWriteStream("out"))`,
  ])("file operations that were not awaited end before the result is stored: %s", async (body) => {
    const p = project(`export const a = task(cached({ outputs: ["out"] }), () => ${body});`, {
      a: "x".repeat(1_000_000),
    });
    await p.ok("a");
    p.remove("out");
    expect([await p.ran("a"), p.read("out").length]).toEqual([[], 1_000_000]);
  });

  test.each([
    ['"src/", "!**/*.js"', "src/chart.js/a.ts"],
    ['"src/**.ts"', "src/deep/a.ts"],
  ])("%s sees %s", async (patterns, file) => {
    const p = project(`export const a = task(cached({ inputs: [${patterns}] }), () => {});`, { [file]: "1" });
    await p.ok("a");
    p.write(file, "2");
    expect(await p.causes("a")).toEqual([`${file} modified`]);
  });

  test("--why and --dry-run change nothing", async () => {
    const p = copier();
    await p.ok("build");
    p.write("src/a.txt", "two");
    p.write("tasks.ts", `${p.read("tasks.ts")} await 0;`);
    const before = p.tree(".");
    await p.ok("--why build");
    await p.ok("--dry-run build");
    expect(p.tree(".")).toEqual(before);
    expect(await p.causes("build")).toEqual(["src/a.txt modified"]);
  });

  test("probes run once a run; version, arguments and the lockfile count", async () => {
    const p = project(
      `const probes = ["node probe.cjs"];
       export const a = task(cached({ probes, version: Number(fs.readFileSync("v")) }), (f: { n?: number }) => {});
       export const portable = task(cached({ probes, strict: false }), () => {});`,
      {
        "probe.cjs": `const fs = require("fs"); fs.appendFileSync("marks.log", "probe\\n"); console.log(fs.readFileSync("tool", "utf8"))`,
        tool: "1",
        v: "1",
      },
    );
    await p.ok("a portable -j 2");
    expect(p.marks()).toEqual(["probe"]);
    p.write("package-lock.json", "{}");
    expect(await p.causes("portable a")).toEqual(["package-lock.json added"]);
    expect(await p.ran("portable")).toEqual([]);
    p.write("tool", "2");
    p.write("v", "2");
    expect(await p.causes("a --n 1")).toEqual([
      "argument --n added",
      "option version modified (1 → 2)",
      "probe `node probe.cjs` modified",
    ]);
    p.remove("tool");
    expect(await p.ok("a")).toContain("It runs without the cache: the probe `node probe.cjs` exited with code 1");
    expect(await p.ran("a")).toEqual(["a"]);
  });
});
