import { describe, expect, test } from "vitest";
import { installed, project } from "../support/rig.ts";
import { printed, script } from "./scripts.ts";

const COMMANDER = installed(
  "commander",
  `class Command { parse() { return this; } opts() { return { k: process.argv[2] }; } } export const program = new Command();`,
);

describe("closed-over state", () => {
  test.each([
    `const make = (k) => memo(() => k); const f = make(process.argv[2]);`,
    `let k; const f = memo(() => k); k = process.argv[2];`,
    `const k = process.argv[2]; const twice = () => k; const f = memo(() => twice());`,
    `const rows = []; const load = () => rows.push(process.argv[2]); const f = memo(() => rows[0]); load();`,
    `const data = fs.readFileSync(process.argv[2], "utf8"); const f = memo(() => data);`,
    `let f; for (const k of process.argv.slice(2)) f = memo(() => k);`,
    `const arg = () => process.argv[2]; const f = memo(() => arg());`,
    `import { parseArgs } from "node:util"; const f = memo(() => parseArgs({ strict: false }).positionals[0]);`,
    `const o = {}; const set = (target) => (target.k = process.argv[2]); set(o); const f = memo(() => o.k);`,
    `let s = ""; for await (const part of fs.createReadStream(process.argv[2])) s += part; const f = memo(() => s);`,
    `class A { constructor(k) { this.k = k; } get() { return this.k; } } const a = new A(process.argv[2]); const f = memo(() => a.get());`,
    `import * as lib from "./lib.mjs"; lib.set(process.argv[2]); const f = memo(() => lib.k + lib.empty());`,
    `import { program } from "commander"; const opts = program.parse().opts(); const f = memo(() => opts.k);`,
    `const { max } = Math; const k = Promise.resolve(process.argv[2]); const f = memo(async () => (await k).slice(max(0, -1)));`,
    `const data = await memo((path) => fs.readFileSync(path, "utf8"))(process.argv[2]); const f = memo(() => data);`,
    `const k = fs.readFileSync(process.argv[2], "utf8"); const f = memo(() => k, { inputs: ["main.mjs"] });`,
    `import { get, set } from "store"; const f = memo(() => get()); set(process.argv[2]);`,
  ])("is in the key by its value: %s", async (source) => {
    const lib = `export let k; export const set = (value) => (k = value); export const empty = () => "";`;
    const p = script(`${source} print(await f(), f.stats.misses);`, {
      a: "a",
      b: "b",
      "lib.mjs": lib,
      ...COMMANDER,
      ...installed("store", "let held; export const get = () => held, set = (x) => { held = x; };"),
    });
    expect([await printed(p, "main.mjs a"), await printed(p, "main.mjs b"), await printed(p, "main.mjs a")]).toEqual([
      ["a", 1],
      ["b", 1],
      ["a", 0],
    ]);
  });

  test.each([
    ["this", `class A { k = process.argv[2]; f = memo(() => this.k); } const { f } = new A();`],
    [
      "a",
      `class A { #k = process.argv[2]; get() { return this.#k; } } const a = new A(); const f = memo(() => a.get());`,
    ],
    ["program", `import { program } from "commander"; const f = memo(() => program.opts().k);`],
    ["get", `const get = ((k) => k).bind(null, process.argv[2]); const f = memo(() => get());`],
    ["model", `let model; const f = memo(() => (model ??= process.argv[2]));`],
  ])("is warned about and gives no wrong hit: %s in %s", async (name, source) => {
    const p = script(`${source} print(await f());`, COMMANDER);
    expect((await p.node("main.mjs a")).stderr).toMatch(
      new RegExp(`main.mjs:2: \\w+ is memoized, but it closes over ${name},`),
    );
    expect((await p.node("main.mjs b")).stdout).toBe('["b"]\n');
  });

  test.each([
    ["let k = 1;", "k", "k = 2"],
    ["const k = { n: [1] };", "k.n[0]", "k.n[0] = 2"],
    ["const k = Array(50_000).fill(1);", "k.at(-1)", "k.push(2)"],
    ["const k = Array(50_000).fill(1);", "k.at(7)", "k[7] = 2"],
    [`process.env.K = "1"; const name = ["K"][0];`, "Number(process.env[name.trim()])", `process.env.K = "2"`],
  ])("a change between two calls is seen: %s %s", async (declaration, read, change) => {
    const p = script(
      `${declaration} const f = memo(() => ${read}); const first = await f(); ${change}; print(first, await f());`,
    );
    expect(await printed(p)).toEqual([1, 2]);
  });

  test("a large value is not gone through on each hit", async () => {
    const p = script(`let looks = 0;
      const table = Array(50_000).fill(1);
      const f = memo((i) => table.at(i)); await f(0);
      const iterate = Array.prototype[Symbol.iterator];
      Array.prototype[Symbol.iterator] = function () { if (this === table) looks++; return iterate.call(this); };
      for (let i = 0; i < 2000; i++) await f(0);
      table.push(1); await f(0);
      print(looks, f.stats.misses);`);
    const [looks, misses] = await printed(p);
    expect([looks > 0, looks < 200, misses]).toEqual([true, true, 2]);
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
    expect(await p.ok("use")).not.toContain("warning");
    p.write("a.txt", "new");
    await p.ok("use");
    expect(p.marks()).toEqual(["old", "new"]);
  });
});
