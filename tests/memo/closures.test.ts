import { describe, expect, test } from "vitest";
import { project } from "../support/rig.ts";
import { printed, script } from "./scripts.ts";

describe("closed-over state", () => {
  test.each([
    ["k", `const make = (k) => memo(() => k); const f = make(process.argv[2]);`],
    ["k", `let k; const f = memo(() => k); k = process.argv[2];`],
    ["k", `const k = process.argv[2]; const twice = () => k; const f = memo(() => twice());`],
    ["rows", `const rows = []; const load = () => rows.push(process.argv[2]); const f = memo(() => rows[0]); load();`],
    ["data", `const data = fs.readFileSync(process.argv[2], "utf8"); const f = memo(() => data);`],
    ["k", `let f; for (const k of process.argv.slice(2)) f = memo(() => k);`],
    ["process.argv", `const arg = () => process.argv[2]; const f = memo(() => arg());`],
    [
      "process.argv",
      `import { parseArgs } from "node:util"; const f = memo(() => parseArgs({ strict: false }).positionals[0]);`,
    ],
    ["o", `const o = {}; o.k = process.argv[2]; const f = memo(() => o.k);`],
    ["o", `const o = {}; const k = process.argv[2]; o.k = k; const f = memo(() => o.k);`],
    [
      "s",
      `let s = ""; for await (const part of fs.createReadStream(process.argv[2])) s += part; const f = memo(() => s);`,
    ],
    ["this", `class A { k = process.argv[2]; f = memo(() => this.k); } const { f } = new A();`],
  ])("is warned about and gives no wrong hit: %s in %s", async (name, source) => {
    const p = script(`${source} print(await f());`, { a: "a", b: "b" });
    expect((await p.node("main.mjs a")).stderr).toMatch(
      new RegExp(`main.mjs:2: \\w+ is memoized, but it closes over ${name},`),
    );
    expect((await p.node("main.mjs b")).stdout).toBe('["b"]\n');
  });

  test.each([
    `const make = (k) => memo(() => k, { version: k }); const f = make(process.argv[2]);`,
    `const k = process.argv[2]; const f = memo(() => k, { key: () => k });`,
    `const f = memo(() => process.argv[2], { key: () => process.argv[2], tags: { arg: process.argv[2] } });`,
    `const f = memo(() => "a", { tags: { arg: process.argv[2] } });`,
    `let model; const f = memo(() => (model ??= "a"), { stable: ["model"] });`,
    `const table = new Map(); table.set(1, "a"); const f = memo(() => table.get(1));`,
    `const data = fs.readFileSync("a", "utf8"); const f = memo(() => data);`,
  ])("is fine where the key has it: %s", async (source) => {
    const p = script(`${source} print(await f(), f.stats.misses);`, { a: "a" });
    expect([await printed(p, "main.mjs a"), await printed(p, "main.mjs a")]).toEqual([
      ["a", 1],
      ["a", 0],
    ]);
  });

  test("the result of a memoized call that reads files is seen to vary", async () => {
    const p = script(
      `const load = memo((path) => fs.readFileSync(path, "utf8"), { inputs: (path) => [path] });
      const data = await load("a.txt"); const f = memo(() => data); print(await f());`,
      { "a.txt": "old" },
    );
    expect((await p.node("main.mjs")).stderr).toContain("it closes over data,");
    p.write("a.txt", "new");
    expect((await p.node("main.mjs")).stdout).toBe('["new"]\n');
  });

  test("code that is in no file, or was edited after it was loaded, stays in memory", async () => {
    const p = script(`const f = memo(() => "old");
      await new Promise((resolve) => setTimeout(resolve, 50));
      fs.writeFileSync("main.mjs", fs.readFileSync("main.mjs", "utf8").replace("old", "new")); await f();`);
    expect((await p.node("main.mjs")).stderr).toContain("main.mjs was changed after it had been loaded");
    expect((await p.node(["-e", 'require("ntask").memo(() => 1)()'])).stderr).toContain(
      "its code cannot be analysed (it is in no file)",
    );
    expect(p.list(".ntask/store-v1/entries")).toEqual([]);
  });
});

describe("a memoized call inside another", () => {
  const chain = (options: string) =>
    script(
      `const load = memo((path) => fs.readFileSync(path, "utf8"), { inputs: (path) => [path] });
      const upper = memo(async (path) => (await load(path)).toUpperCase()${options});
      const loud = memo(async (path) => (await upper(path)) + "!"${options});
      const before = await loud("a.txt");
      fs.writeFileSync("a.txt", "new");
      print(before, await loud("a.txt"), loud.stats.misses);`,
      { "a.txt": "old" },
    );

  test.each(["", ", { inputs: (path) => [path] }"])(
    "passes its inputs on to every caller: memo(fn%s)",
    async (options) => {
      const p = chain(options);
      expect([await printed(p), await printed(p)]).toEqual([
        ["OLD!", "NEW!", 2],
        ["NEW!", "NEW!", 0],
      ]);
    },
  );
});

describe("in a task", () => {
  const reader = (body: string) =>
    project(
      `export const src = task(cached({ inputs: ["a.txt"] }), () => fs.readFileSync("a.txt", "utf8"));
      export const use = task({ deps: [src] }, async () => { ${body} });`,
      { "a.txt": "old" },
    );

  test("resultOf in a memoized function is refused", async () => {
    const { code, stdout, stderr } = await reader("await memo(() => resultOf(src))();").ntask("use");
    expect([code, stdout + stderr]).toEqual([1, expect.stringContaining("Pass the value as an argument")]);
  });

  test.each([
    "const v = resultOf(src);",
    `const v = (await shell(["node", "-p", "fs.readFileSync('a.txt', 'utf8')"], { capture: true })).stdout.trim();`,
  ])("a value from outside gives no wrong hit: %s", async (declaration) => {
    const p = reader(`${declaration} mark(await memo(() => v)());`);
    expect(await p.ok("use")).toContain("it closes over v,");
    p.write("a.txt", "new");
    await p.ok("use");
    expect(p.marks()).toEqual(["old", "new"]);
  });
});
