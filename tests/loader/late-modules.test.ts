// Code that is loaded while a task runs counts for each task that asks for it, although it is evaluated only once.
import { mkdirSync, symlinkSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { project, until } from "../support/rig.ts";
import { watching } from "../support/watching.ts";

const FILES = {
  "package.json": JSON.stringify({ type: "module", imports: { "#level": "./lib/level.js" } }),
  "lib/level.js": `export const level = 1 + (process.env.MODE ?? "");`,
  "packages/tools/package.json": JSON.stringify({
    name: "@acme/tools",
    type: "module",
    exports: { import: "./index.js" },
  }),
  "packages/tools/index.js": `export const level = 1 + (process.env.MODE ?? "");`,
  "scripts/workspace.mjs": `export { level } from "@acme/tools";`,
  "scripts/hash.mjs": `export { level } from "#level";`,
  "scripts/reads.mjs": `import fs from "node:fs"; export const level = fs.readFileSync("level.txt", "utf8") + (process.env.MODE ?? "");`,
  "scripts/bundled.ts": `import fs from "node:fs"; export const level = fs.readFileSync("level.txt", "utf8") + (process.env.MODE ?? "");`,
  "scripts/outer.cjs": `module.exports = require("./inner.cjs");`,
  "scripts/inner.cjs": `exports.level = 1 + (process.env.MODE ?? "");`,
  "level.txt": "1",
};

function loading(load: string) {
  const p = project(
    `import { createRequire } from "node:module"; const need = createRequire(import.meta.url); const name = "hash";
    export const a = task(cached(), async () => mark("a" + ${load}.level));
    export const b = task(cached(), async () => mark("b" + ${load}.level));`,
    FILES,
  );
  mkdirSync(p.path("node_modules/@acme"), { recursive: true });
  symlinkSync(p.path("packages/tools"), p.path("node_modules/@acme/tools"), "junction");
  return p;
}

test.each([
  [`(await import("./scripts/workspace.mjs"))`, "packages/tools/index.js"],
  [`(await import("./scripts/hash.mjs"))`, "lib/level.js"],
  [`(await import("./scripts/" + name + ".mjs".trim()))`, "lib/level.js"],
  [`(await import("#level"))`, "lib/level.js"],
  [`(await import("@acme/tools"))`, "packages/tools/index.js"],
  [`(await import("./scripts/reads.mjs"))`, "level.txt"],
  [`(await import("./scripts/bundled.ts"))`, "level.txt"],
  [`require("./scripts/outer.cjs")`, "scripts/inner.cjs"],
  [`need("./scripts/outer.cjs")`, "scripts/inner.cjs"],
])("%s counts with %s and its variables", async (load, file) => {
  const p = loading(load);
  await p.ok("a b");
  expect([await p.ran("b"), await p.ran("b a")]).toEqual([[], []]);
  await p.ok("b", { env: { MODE: "x" } });
  p.edit(file, "1", "2");
  await p.ok("b");
  expect(p.marks()).toEqual(["a1", "b1", "b1x", "b2"]);
});

test("a module that has changed since this process loaded it stores nothing", async () => {
  const p = project(
    `const load = async () => mark((await import("./gen.mjs")).default);
    export const first = task(load), rewrite = task(() => put("gen.mjs", "export default 2;")), t = task(cached({ inputs: ["gen.mjs"] }), load);`,
    { "gen.mjs": "export default 1;" },
  );
  expect(await p.ok("first rewrite t")).toContain("gen.mjs has changed since this process loaded it");
  await p.ok("t");
  expect(p.marks()).toEqual(["1", "1", "2"]);
});

describe("a module that a dependency generates", () => {
  const generating = (options: string, load: string, made: string) =>
    project(
      `const name = "gen/out"; const gen = task(${options} () => put("${made}", fs.readFileSync("template")));
      export const t = task({ deps: [gen] }, cached(), async () => mark(${load}.default));`,
      {
        template: `import { word } from "../word.ts"; export default word + 1;`,
        "word.ts": `export const word = "a";`,
        "outer.ts": `export { default } from "./gen/out.ts";`,
      },
    );

  test.each([
    [`(await import("./gen/out.ts"))`, "gen/out.ts"],
    [`(await import("./gen/out.js"))`, "gen/out.ts"],
    [`(await import("./outer.ts"))`, "gen/out.ts"],
    [`(await import("./" + name + ".ts"))`, "gen/out.ts"],
    [`require("./gen/out.ts")`, "gen/out.ts"],
    [`(await import("./gen/out.mjs"))`, "gen/out.mjs"],
  ])("is new to %s each time, and hits while it is the same", async (load, made) => {
    const p = generating("", load, made);
    await p.ok("t");
    expect(await p.ran("t")).toEqual(["gen"]);
    p.edit("template", "1", "2");
    expect((await p.causes("t")).join()).toContain(made);
    p.edit("word.ts", '"a"', '"b"');
    expect(await p.ok("--why t")).toContain("word.ts");
    await p.ok("t");
    p.remove("gen");
    await p.ok("t");
    expect(p.marks()).toEqual(["a1", "a2", "b2"]);
  });

  test("counts as it is after the dependency was restored", async () => {
    const p = generating(
      `cached({ inputs: ["template"], outputs: ["gen/"] }),`,
      `(await import("./gen/out.ts"))`,
      "gen/out.ts",
    );
    for (const [from, to] of ["11", "12", "21"]) {
      p.edit("template", from!, to!);
      await p.ok("t");
    }
    p.remove("gen");
    expect([await p.ran("t"), p.marks()]).toEqual([[], ["a1", "a2"]]);
  });

  test("fails the task with its place if it has a mistake", async () => {
    const p = generating("", `(await import("./gen/out.ts"))`, "gen/out.ts");
    p.write("template", "\nexport default = ;");
    expect(await p.ntask("t")).toMatchObject({ code: 1, all: expect.stringContaining("gen/out.ts:2: Syntax error") });
    p.write("template", `interface A {\n}\nthrow new Error("late");`);
    expect((await p.ntask("t")).all).toMatch(/late\n +at gen\/out\.ts:3:/);
  });
});

test.each(["dep", "./uses.ts"])("a package that a dependency installs counts by its version: %s", async (specifier) => {
  const p = project(
    `const install = task(() => { const v = fs.readFileSync("wanted", "utf8");
      put("node_modules/dep/package.json", JSON.stringify({ version: v, exports: "./" + v + ".mjs" })); put("node_modules/dep/" + v + ".mjs", "export default " + v); });
    export const t = task({ deps: [install] }, cached(), async () => mark((await import("${specifier}")).default));`,
    { wanted: "1", "uses.ts": `export { default } from "dep";` },
  );
  for (const version of "1122") {
    p.write("wanted", version);
    await p.ok("t");
  }
  expect(p.marks()).toEqual(["1", "2"]);
});

test.each([
  [`"./local.ts"`, "local.ts"],
  [`"./local.mjs"`, "local.mjs"],
  [`"./lo" + "cal"`, "local.ts"],
])("an optional import of %s counts by its absence", async (specifier, file) => {
  const p = project(
    `export const t = task(cached(), async () => mark(await import(${specifier}).then((m) => m.default, () => "none")));`,
  );
  await p.ok("t");
  await p.ok("t");
  p.write(file, `export default "there";`);
  await p.ok("t");
  expect(p.marks()).toEqual(["none", "there"]);
});

test("a change in what a module passes on counts, and a comment in it does not", async () => {
  const p = project(`export const t = task(cached(), async () => mark((await import("./face.ts")).n));`, {
    "face.ts": `export { a as n } from "./both.ts";`,
    "both.ts": "export const a = 1, b = 2;",
  });
  await p.ok("t");
  p.edit("both.ts", "export", "/* note */ export");
  await p.ok("t");
  p.edit("face.ts", "a as", "b as");
  await p.ok("t");
  expect(p.marks()).toEqual(["1", "2"]);
});

describe("a late module that imports one of the tasks' own", () => {
  const sharing = (shared: string, top = "", plugin = "./plugin.mjs") =>
    project(
      `import { config } from "./shared.ts"; ${top}
      export const t = task(cached(), async () => mark((await import("${plugin}")).default));`,
      {
        "shared.ts": `import fs from "node:fs"; import { execSync } from "node:child_process"; export const config = ${shared};`,
        [plugin]: `import { config } from "./shared.ts"; export default config.level;`,
        level: "x1",
      },
    );

  test.each([
    [`{ level: "x1" }`, "void config;", "shared.ts"],
    [`{ level: fs.readFileSync("level", "utf8") }`, "void config;", "level"],
    ["{}", `config.level = "x1";`, "tasks.ts"],
    ["{}", `const text = fs.readFileSync("level", "utf8"); Object.assign(config, { level: text });`, "level"],
  ])("counts with what that was made from: %s %s", async (shared, top, file) => {
    const p = sharing(shared, top);
    await p.ok("t");
    await p.ok("t");
    p.edit(file, "x1", "x2");
    expect(await p.causes("t")).toEqual([`${file} modified`]);
    expect(p.marks()).toEqual(["x1", "x2"]);
  });

  const FROM_COMMAND = `{ level: execSync("git hash-object level").toString().trim() }`;

  test.each([
    [FROM_COMMAND, "void config;", "t", "which a command has given"],
    ["{}", `export const set = task(() => { config.level = 1; });`, "set t", "which another task has changed"],
  ])("stores nothing if files do not tell that: %s %s", async (shared, top, args, reason) => {
    const p = sharing(shared, top);
    expect(await p.ok(args)).toContain(`may use shared.ts: config, ${reason}`);
    expect(await p.ran(args)).toContain("t");
  });

  test("counts by the values if it is TypeScript whose path is spelt out", async () => {
    const p = sharing(FROM_COMMAND, "void config;", "./plugin.ts");
    await p.ok("t");
    expect(await p.ran("t")).toEqual([]);
    p.write("level", "x2");
    expect(await p.causes("t")).toEqual(["shared.ts: config.level changed"]);
  });
});

test.each([`"./late.ts"`, `"./la" + "te.ts"`, `"./late.mjs"`])(
  "memo and ntask work in a module from import(%s)",
  async (specifier) => {
    const late = `import { memo, shell } from "ntask"; import { fs, mark } from "./kit.ts"; import { step } from "./step.ts";
    const base = Number(fs.readFileSync("base", "utf8"));
    export const add = memo((n) => { mark("computes"); return base + step(n); }), kind = typeof shell;`;
    const p = project(
      `export const t = task(async () => { const { add, kind } = await import(${specifier}); mark(await add(1) + kind); });`,
      { "late.ts": late, "late.mjs": late, "step.ts": "export const step = (n: number) => n * 1;", base: "10" },
    );
    expect(await p.ok("t")).not.toContain("warning");
    await p.ok("t");
    p.write("base", "20");
    await p.ok("t");
    p.edit("step.ts", "1", "2");
    await p.ok("t");
    expect(p.marks().join()).toBe("computes,11function,11function,computes,21function,computes,22function");
  },
);

test("a memoized function in a late module counts with what its module has read", async () => {
  const p = project(`export const t = task(async () => mark(await (await import("./late.ts")).get()));`, {
    "late.ts": `import { memo } from "ntask"; import fs from "node:fs";
      const text = String.bind(null, fs.readFileSync("text")); export const get = memo(() => text());`,
  });
  for (const text of "12") {
    p.write("text", text);
    await p.ok("t");
  }
  expect(p.marks()).toEqual(["1", "2"]);
});

test.each([`import("./" + name + ".ts")`, `import("./late.ts")`, `import("./late.mjs")`])(
  "a watch follows %s",
  async (load) => {
    const late = `export { default } from "./inner.ts";`;
    const p = project(
      `const name = "late"; export const t = task(cached({ inputs: ["kit.ts"] }), async () => mark((await ${load}).default));`,
      {
        "late.ts": late,
        "late.mjs": late,
        "inner.ts": "export default 1;",
      },
    );
    const watch = await watching(p, "watch t");
    await watch.after(() => p.edit("inner.ts", "1", "2"));
    expect([p.marks(), await p.ran("t")]).toEqual([["1", "2"], []]);
  },
);

test.each([`"./steps/a.ts"`, '`./steps/${"a"}.ts`'])(
  "--affected sees a change behind import(%s)",
  async (specifier) => {
    const p = project(
      `export const t = task(cached({ inputs: ["kit.ts"] }), async () => mark((await import(${specifier})).default)), u = task(cached({ inputs: ["kit.ts"] }), () => {});`,
      { "steps/a.ts": "export default 1;", ".gitignore": "marks.log" },
    );
    p.commit();
    p.edit("steps/a.ts", "1", "2");
    expect(await p.ran("--affected=HEAD t u")).toEqual(["t"]);
  },
);

test("a watch settles after a dependency has generated a module anew", async () => {
  const p = project(
    `const gen = task(cached({ inputs: ["word"], outputs: ["gen/"] }), () => put("gen/a.ts", "export default " + fs.readFileSync("word")));
    export const t = task({ deps: [gen] }, cached(), async () => mark((await import("./gen/a.ts")).default));`,
    { word: "1" },
  );
  await p.ok("t");
  const watch = await watching(p, "watch t");
  for (const word of "23") {
    p.write("word", word);
    await p.reached(word);
  }
  await until(() => watch.output.all.trimEnd().split("\n").at(-1)!.includes("watching for changes"));
  expect([[...new Set(p.marks())], await p.ran("t")]).toEqual([["1", "2", "3"], []]);
});
