// What a task has captured is in its key: by its value, or else by how it was made.
import { describe, expect, test } from "vitest";
import { installed, POSIX, project } from "../support/rig.ts";

const HEAD = `import path from "node:path"; import { execSync } from "node:child_process"; import { createRequire } from "node:module";
const read = (file) => JSON.parse(fs.readFileSync(file, "utf8"));`;

/** `t` marks the value of an expression. */
const marking = (top: string, value: string, files: Record<string, string> = {}) =>
  project(`${HEAD} ${top}\nexport const t = task(cached(), async () => mark(String(${value})));`, {
    "config.json": '{"level":1,"other":1}',
    ...files,
  });

const LIB = installed(
  "lib",
  `import fs from "node:fs"; let option;
  export default { use(x) { option = x; return this; }, run: () => option };
  export const use = (x) => void (option = x), run = () => option;
  export class Box { #held; constructor(held) { this.#held = held; } put(held) { this.#held = held; } get() { return this.#held; } }
  export const open = (file) => new Box(JSON.parse(fs.readFileSync(file, "utf8")).level);
  export const isTwo = process.env.MODE === "2", mode = ((held) => () => held)(process.env.MODE);
  export const clean = (env, names) => new Proxy(Object.fromEntries(names.map((name) => [name, env[name]])), {});
  export class Time { #ms = Date.now(); toJSON() { return new Date(this.#ms).toISOString(); } }`,
);
const IMPORT = `import lib, { Box, clean, isTwo, mode, open, run, Time, use } from "lib";`;

describe("a file that is read while the tasks load", () => {
  test.each([
    ["tasks.ts: c.level changed", `function load() { return read("config.json"); } const c = load();`, "c.level"],
    [
      "tasks.ts: c.level changed",
      `const c = read(path.join(import.meta.dirname, "config.json"));`,
      "Object.values(c)[0]",
    ],
    ["tasks.ts: level changed", `const { level } = createRequire(import.meta.url)("./config.json");`, "level"],
    ["tasks.ts: m changed", `const m = new Map(Object.entries(read("config.json")));`, `m.get("level")`],
    ["tasks.ts: x changed", `const get = ((x) => () => x)(read("config.json").level);`, "get()"],
    [
      "globalThis.level changed",
      `Object.assign(globalThis, { level: (await import("./config.json")).level });`,
      "level",
    ],
    ["code config.json: content modified", `${IMPORT} const box = open("config.json");`, "box.get()"],
    [
      "code config.json: content modified",
      `${IMPORT} const box = new Box(); const fill = (b) => b.put(read("config.json").level); fill(box);`,
      "box.get()",
    ],
    [
      "code config.json: content modified",
      `${IMPORT} let n = read("config.json").level; const box = new Box(n); n = 0;`,
      "box.get()",
    ],
    ["code config.json: content modified", `${IMPORT} use(read("config.json").level);`, "run()"],
    [
      "code config.json: content modified",
      `${IMPORT} const box = (async () => { await null; return open("config.json"); })();`,
      "(await box).get()",
    ],
    [
      "code config.json: content modified",
      `${IMPORT} const box = fs.promises.stat(".").then(() => open("config.json"));`,
      "(await box).get()",
    ],
    [
      "tasks.ts: c.level changed",
      `const c = read("config.json"); const get = () => { const { level } = c; return level; };`,
      "get()",
    ],
  ])("gives %j: %s", async (cause, top, value) => {
    const p = marking(top, value, LIB);
    await p.ok("t");
    expect(await p.clone(["marks.log"]).ran("t")).toEqual([]);
    p.edit("config.json", '"level":1', '"level":2');
    expect(await p.causes("t")).toContain(cause);
    expect(p.marks()).toEqual(["1", "2"]);
  });

  test("counts in a matrix, and only by the part that is used", async () => {
    const p = marking(
      `export const m = matrix({ a: [1] }, () => { const c = read("config.json"); return task(cached(), () => mark(c.level)); });`,
      "0",
    );
    await p.ok("m");
    p.edit("config.json", '"other":1', '"other":2');
    expect(await p.ran("m")).toEqual([]);
    p.edit("config.json", '"level":1', '"level":2');
    expect([await p.ran("m"), p.marks()]).toEqual([["m.a=1"], ["1", "2"]]);
  });

  test("is named by --audit, and is no finding", async () => {
    expect(
      await marking(`const c = read("config.json"); export const u = task(cached(), () => c.level);`, "0").ok(
        "--audit u",
      ),
    ).toMatch(/loads.*: config\.json\./);
  });

  test("reaches --affected", async () => {
    const p = marking(
      `const c = read(["config", "json"].join(".")); export const u = task(cached(), () => c.other);`,
      "c.level",
      { ".gitignore": "marks.log" },
    );
    p.commit();
    p.edit("config.json", '"level":1', '"level":2');
    expect(await p.ran("--affected=HEAD t u")).toEqual(["t"]);
  });

  test.each([
    [`const c = read("config.json");`, "c.level"],
    [`${IMPORT} const box = open("config.json");`, "box.get()"],
  ])("leaves no stale result when an earlier task of the run changes it: %s", async (top, value) => {
    const p = project(
      `${HEAD} ${top} export const bump = task(() => put("config.json", '{"level":2}'));
      export const t = task(cached({ inputs: ["config.json"] }), () => mark(${value}));`,
      { "config.json": '{"level":1}', ...LIB },
    );
    await p.ok("--list");
    await p.ok("bump t");
    await p.ok("t");
    expect(p.marks()).toEqual(["1", "2"]);
  });
});

test.each([
  [`const sha = execSync("git rev-parse HEAD").toString().trim();`, "sha"],
  [`${IMPORT} const box = new Box(execSync("git rev-parse HEAD").toString().trim());`, "box.get()"],
  [`${IMPORT} const box = new Box((await shell("git rev-parse HEAD", { capture: true })).stdout.trim());`, "box.get()"],
  [
    `${IMPORT} import { exec } from "node:child_process"; const box = await new Promise((done) => exec("git rev-parse HEAD", (_, out) => done(new Box(out.trim()))));`,
    "box.get()",
  ],
  [
    `const git = await shell("git rev-parse HEAD", { capture: true }); const of = (result) => result.stdout.trim();`,
    "of(git)",
  ],
  [
    `${IMPORT} import { spawn } from "node:child_process"; import { text } from "node:stream/consumers"; const box = new Box((await text(spawn("git", ["rev-parse", "HEAD"]).stdout)).trim());`,
    "box.get()",
  ],
])("the output of a command counts: %s", async (top, value) => {
  const p = marking(top, value, { ...LIB, ".gitignore": "marks.log" });
  const first = p.commit();
  await p.ok("t");
  await p.ok("t");
  const second = p.commit();
  await p.ok("t");
  expect(p.marks()).toEqual([first, second]);
});

test.each([
  `execSync("node s.cjs")`,
  `await new Promise((done) => execFile("node", ["s.cjs"], (_, out) => done(out)))`,
])("so does a script that a body runs without shell(): %s", async (value) => {
  const p = marking(`import { execFile } from "node:child_process";`, `String(${value}).trim()`, {
    "s.cjs": "console.log(1)",
  });
  await p.ok("t");
  p.edit("s.cjs", "1", "2");
  expect([await p.causes("t"), p.marks()]).toEqual([["s.cjs modified"], ["1", "2"]]);
});

test("so does the command line", async () => {
  const p = marking(
    `const isRelease = process.argv.includes("release"); export const release = task({ deps: () => [t] });`,
    "isRelease",
  );
  for (const args of ["t", "release", "t -j"]) await p.ok(args);
  expect(p.marks()).toEqual(["false", "true"]);
});

describe("a variable", () => {
  test.each([
    [`const { VITE_MODE: v } = process.env;`, "v"],
    [`const all = Object.entries(process.env).filter(([k]) => k.startsWith("VITE_"));`, "all"],
    ["", `Object.entries(process.env).filter(([k]) => k.startsWith("VITE_"))`],
    ["", `process.env["vite_mode".toUpperCase()]`],
    [`const env = { ...process.env, A: "1" };`, "env.VITE_MODE"],
    [`const env = { ...process.env, A: "1" }; const of = (all) => all.VITE_MODE;`, "of(env)"],
    [`import h from "./h.cjs";`, "h.mode + h.later()"],
    [`const vars = { ...process.env };`, `Object.keys(vars).filter((k) => k.startsWith("VITE_")).map((k) => vars[k])`],
    [`const env = { ...process.env };`, `env["vite_mode".toUpperCase()]`],
    ["", `((vars) => vars["vite_mode".toUpperCase()])({ ...process.env })`],
    [IMPORT, "isTwo"],
    [IMPORT, "mode()"],
    [`${IMPORT} const env = clean(process.env, ["mode".toUpperCase()]);`, "env.MODE"],
  ])("counts: %s %s", async (top, value) => {
    const h = `const process = require("node:process"); module.exports = { mode: process.env.MODE, later: () => process.env.MODE };`;
    const p = marking(top, value, { ...LIB, "h.cjs": h });
    for (const mode of ["1", "2", "1"]) await p.ok("t", { env: { MODE: mode, VITE_MODE: mode } });
    expect(new Set(p.marks()).size).toBe(2);
    expect(p.marks()).toHaveLength(2);
  });

  test.each([
    [
      `${IMPORT} const env = clean(process.env, ["DEPLOY_TOKEN"]); export const deploy = task(() => env.DEPLOY_TOKEN);`,
      "1",
    ],
    ["", `(await shell("node -v", { env: { ...process.env } }), "a_b".split("_"))`],
    [
      `const env = { ...process.env, PATH: path.resolve("bin") + path.delimiter + process.env.PATH };`,
      `(await shell("node -v", { env })).exitCode`,
    ],
    ["", `execSync("node -v").length > 0`],
  ])("that the task does not use is no input: %s %s", async (top, value) => {
    const p = marking(top, value, LIB);
    await p.ok("t", { env: { DEPLOY_TOKEN: "1111", _: "/usr/bin/npx" } });
    expect(await p.causes("t", { env: { DEPLOY_TOKEN: "2222", _: "/usr/bin/time" } })).toEqual([]);
  });

  test("that tasks.ts has set counts for every command, unless it is passed", async () => {
    const p = project(
      `process.loadEnvFile(".env"); export const t = task(cached({ passEnv: ["TOKEN"] }), () => shell(["node", "-p", "process.env.API"]));`,
      { ".env": "API=1\nTOKEN=1" },
    );
    await p.ok("t");
    p.write(".env", "API=2\nTOKEN=2");
    expect(await p.causes("t")).toEqual(["env API modified"]);
  });
});

describe("a package", () => {
  test("is not set up by a statement that only asks it for data, or prints what it gives", async () => {
    const p = marking(
      `${IMPORT} const level = open("config.json").get(); const start = Date.now(); console.log(mode(start));`,
      "run()",
      LIB,
    );
    await p.ok("t");
    p.edit("config.json", '"level":1', '"level":2');
    expect(await p.causes("t")).toEqual([]);
  });

  test.each([
    `["x1"].forEach((plugin) => lib.use(plugin));`,
    `const { error } = lib.use("x1");`,
    `const setUp = (x) => use(x); const unused = setUp("x1");`,
    `const alias = lib; const unused = alias.use("x1");`,
  ])("counts with the statements that set it up: %s", async (top) => {
    const p = marking(IMPORT + top, "lib.run()", LIB);
    await p.ok("t");
    p.edit("tasks.ts", "x1", "x2");
    await p.ok("t");
    expect(p.marks()).toEqual(["x1", "x2"]);
  });

  test.each([
    `import { x } from "left-pad"; export const t = task(cached(), () => x);`,
    `export { t } from "left-pad";`,
    `import { make } from "left-pad"; export const t = make();`,
  ])("is named when it is upgraded: %s", async (source) => {
    const code = `import { cached, task } from "ntask"; export const x = 1, make = () => task(cached(), () => {}), t = make();`;
    const p = project(source, installed("left-pad", code)).install();
    await p.ok("t");
    p.edit("node_modules/left-pad/package.json", "1.0.0", "1.0.1");
    expect(await p.ok("--why t")).toContain("left-pad: version modified (1.0.0 → 1.0.1)");
  });
});

test.each([
  `const base = { inputs: ["kit.ts"] }; function lib(name) { const isApp = /^app/.test(name); return task(cached(base), () => mark(name + isApp)); }
   export const t = lib("a"); export const u = lib("x1");`,
  `const rows = [{ name: "t", flag: "a" }, { name: "u", flag: "x1" }]; for (const row of rows) task({ name: row.name }, cached(), () => mark(row.flag));`,
  `const flags = { t: "a", u: "x1" }; for (const name of Object.keys(flags)) task({ name }, cached(), () => mark(flags[name]));`,
  `${IMPORT} const job = (body) => task(cached(), body); export const t = job(() => run()), u = job(() => run("x1"));`,
  `export class Jobs { @task() @cached() static t() { return this.a(); } @task() @cached() static u() { return this.b(); } static a() {} static b() { return "x1"; } }`,
])("an edit to one task leaves its sibling alone: %s", async (source) => {
  const p = project(source, LIB);
  await p.ok("t u");
  p.edit("tasks.ts", "x1", "x2");
  expect(await p.ran("t u")).toEqual(["u"]);
});

test.each(["Date.now()", "new Date()", "{ at: new Date().toISOString() }", "new Time()"])(
  "a captured time misses, and says why: %s",
  async (time) => {
    const p = marking(`${IMPORT} const stamp = ${time};`, "JSON.stringify(stamp)", LIB);
    await p.ok("t");
    expect(await p.causes("t")).toEqual([expect.stringMatching(/^tasks.ts: stamp(.at)? changed \(it holds the time/)]);
    expect(await p.ok("--why t")).toContain("it holds the time");
  },
);

test("no captured secret is shown or stored", async () => {
  const p = project(
    `const { KEY = "" } = process.env; const auth = { key: KEY, [KEY]: 1 }; export const t = task(cached(), () => void [auth, auth[KEY]]);`,
  );
  await p.ok("t", { env: { KEY: "s3cr3t_first" } });
  const shown =
    (await p.ok("--why t -v", { env: { KEY: "s3cr3t_second" } })) +
    (await p.ok("t", { env: { KEY: "s3cr3t_second" } }));
  expect(shown).toContain("auth.key changed");
  expect(shown + JSON.stringify(p.tree(".ntask"))).not.toContain("s3cr3t");
});

test.runIf(POSIX)("a path in the project is the same in every clone", async () => {
  const p = marking(
    `const paths = [path.resolve("src"), new URL("./a", import.meta.url), { [process.cwd()]: 1 }];`,
    "paths.length",
  );
  await p.ok("t");
  expect(await p.clone([]).ran("t")).toEqual([]);
});

test("marked functions keep their names, and their text runs where there is no ntask", async () => {
  const p = project(`import vm from "node:vm";
    const make = (n) => {
      const arrow = () => n
      import("node:path")
      const holder = { key: () => n, method() { return n; } };
      return [arrow.name, holder.key.name, holder.method.name];
    };
    function far(a) { "use strict"; class B { #x = a; get() { return this.#x; } } function c() { return a; } return [1].map(() => new B().get() + c() + (this ?? "")); }
    export const t = task(() => mark([make(1), vm.runInNewContext("(" + far + ")(2)")].join()));`);
  await p.ok("t");
  expect(p.marks()).toEqual(["arrow,key,method,4"]);
});

test.each([
  `class A { static { const n = 1; function z() { return n } A.n = z() } } export default () => A.n`,
  `class A { n = 0\n inc = () => { this.n++ }\n *[Symbol.iterator]() { yield this.n } }\n export default () => { const a = new A(); a.inc(); return [...a][0] }`,
  `export default () => { let n = 0\n const f = () => { n++ }\n [1].forEach(f)\n return n }`,
  `import "./empty.ts"; export default () => 1`,
  `export default async (Object = 1) => { const f = () => Object; await import("node:os"); return f() }`,
  `export default () => { for (let n = 1, f = () => { return n }; ; ) return f() }`,
])("marks do not break %j", async (source) => {
  const p = marking(`import f from "./m.ts";`, "await f()", { "m.ts": source, "empty.ts": "// Nothing." });
  await p.ok("t");
  expect(p.marks()).toEqual(["1"]);
});

test("a promise that nothing can settle turns the cache off", async () => {
  const p = marking("const never = new Promise(() => {});", "typeof never");
  expect(await p.ok("t")).toContain("It runs without the cache: never holds a promise that has not settled");
});

test("modules that re-export each other by many ways are followed once each", async () => {
  const barrels = Array.from({ length: 60 }, (_, i) => [
    `m/${i}.ts`,
    `export const v${i} = 1;${[i + 1, i + 2].flatMap((j) => (j < 60 ? `export * from "./${j}.ts";` : [])).join("")}`,
  ]);
  const p = marking(
    `import * as all from "./m/0.ts";`,
    "Object.values(all).reduce((a, b) => a + b, all.none ?? 0)",
    Object.fromEntries(barrels),
  );
  await p.ok("t");
  p.edit("m/59.ts", "= 1", "= 2");
  await p.ok("t");
  expect(p.marks()).toEqual(["60", "61"]);
});

// Each call of the factory sets the package up, so all the calls count. A key names up to 50, and folds more into one item.
test("the key of a task from a factory stops growing with the number of its siblings", async () => {
  const keys = [60, 600].map(async (count) => {
    const tasks = Array.from({ length: count }, (_, i) => `export const t${i} = lib("p${i}");`);
    const p = project(
      `${IMPORT} const base = { inputs: ["kit.ts"] };
      function lib(name) { fs.mkdirSync("out", { recursive: true }); use(name); return task(cached(base), () => run() + name); }
      ${tasks.join("\n")}`.replace("import lib, {", "import {"),
      LIB,
    );
    await p.ok("t1");
    const { fingerprint } = (await p.json("--why t1")).tasks[0].now;
    return Object.values(fingerprint).flatMap(Object.keys);
  });
  const [small, large] = await Promise.all(keys);
  expect(small).toContain("tasks.ts: name");
  expect(large).toEqual(small);
});

test.each([
  `export const settings = { level: "x1", get token() { throw new Error("no token"); } };`,
  `class Settings { level = "x1"; get token() { throw new Error("no token"); } static get name() { throw 1; } } const settings = new Settings();`,
  `export const settings = new Proxy({}, { ownKeys() { throw 1; }, get(_, key) { if (key === "level") return "x1"; throw new Error("no token"); } });`,
  `const { proxy, revoke } = Proxy.revocable({}, {}); revoke(); export { proxy }; export const settings = { level: "x1", proxy, get token() { throw new Error("no token"); } };`,
  `import { guard } from "guard"; export const settings = guard({ level: "x1" });`,
  `import { Guarded } from "guard"; export const settings = Object.assign(new Guarded(), { level: "x1" });`,
])("a getter that throws stops only the task that reads it: %s", async (top) => {
  const p = project(
    `${top} const levelOf = (all) => all.level;
    export const whole = task(cached(), () => mark(levelOf(settings)));
    export const maybe = task(cached(), () => mark(settings.level ?? settings.token));
    export const reads = task(cached(), () => mark(settings.token));`,
    installed(
      "guard",
      `const missing = { get token() { throw new Error("no token"); } };
      export const guard = (all) => Object.defineProperty(all, "token", { enumerable: true, get: () => missing.token });
      export class Guarded { get token() { return missing.token; } get toJSON() { return missing.token; } }`,
    ),
  );
  expect([await p.ran("whole maybe"), await p.ran("whole maybe")]).toEqual([["whole", "maybe"], []]);
  p.edit("tasks.ts", "x1", "x2");
  await p.ok("whole maybe");
  expect(p.marks()).toEqual(["x1", "x1", "x2", "x2"]);
  expect(await p.ntask("reads")).toMatchObject({ code: 1, all: expect.stringContaining("no token") });
});
