import { pathToFileURL } from "node:url";
import { expect, test } from "vitest";
import { installed, project, Project } from "../support/rig.ts";

const HELLO = `import { task } from "ntask"; export const hello = task(() => console.log("in " + process.cwd()));`;

test.each(["tasks.ts", "tasks.mts", "tasks.js", "tasks.mjs", "tasks/index.ts"])(
  "finds %s from a folder below",
  async (file) => {
    const p = new Project({ [file]: HELLO, "deep/er/.keep": "" });
    expect(await p.ok("hello", { cwd: "deep/er" })).toContain(`in ${p.root}\n`);
  },
);

test("--cwd works before and after the task, unless the task has such a flag", async () => {
  const p = project(`export const own = task(({ cwd }: { cwd: string }) => mark(cwd));`, { "sub/tasks.ts": HELLO });
  expect(await p.ok("--cwd sub hello")).toContain(`in ${p.path("sub")}\n`);
  expect(await p.ok("hello --cwd=sub")).toContain(`in ${p.path("sub")}\n`);
  await p.ok("own --cwd sub");
  expect(p.marks()).toEqual(["sub"]);
  expect(await p.refused("--cwd nowhere")).toContain("is not a folder");
  expect(await new Project().refused()).toContain("There is no tasks.ts");
});

test.each(["module", "commonjs", undefined])("loads in a project of type %s", async (type) => {
  const p = project(
    `import { here } from "@lib/here"; import esm from "esm-only"; import { two } from "cjs-only"; import data from "./data.json";
     const late = await Promise.resolve("late");
     export const show = task(() => mark([late, here, import.meta.url, esm, two, data.n].join(" ")));`,
    {
      ...(type && { "package.json": JSON.stringify({ type }) }),
      "tsconfig.json": `{ "compilerOptions": { "paths": { "@lib/*": ["./lib/*"] } } } // a comment`,
      "lib/here.ts": "export const here = import.meta.url;",
      "data.json": '{ "n": 3 }',
      "node_modules/esm-only/package.json": '{ "type": "module", "exports": { "import": "./a.js" } }',
      "node_modules/esm-only/a.js": "export default await 1;",
      "node_modules/cjs-only/index.js": "exports.two = 2;",
    },
  );
  await p.ok("show");
  await p.ok("show");
  const line = `late ${pathToFileURL(p.path("lib/here.ts")).href} ${pathToFileURL(p.path("tasks.ts")).href} 1 2 3`;
  expect(p.marks()).toEqual([line, line]);
});

test("a CommonJS tasks file has require and __dirname", async () => {
  const p = new Project({
    "tasks.js": `const { task } = require("ntask"); exports.show = task(() => console.log(require("./n.cjs"), __dirname));`,
    "n.cjs": "module.exports = 5;",
  });
  expect(await p.ok("show")).toContain(`5 ${p.root}`);
});

test("unchanged sources load neither the compiler nor the parser", async () => {
  const p = project(`import { word } from "./word"; export const show = task(() => mark(word));`, {
    "word.js": 'export const word = "js";',
    "spy.cjs": `process.on("exit", () => console.error("loaded:", Object.keys(require.cache).filter((p) => /esbuild|oxc-parser/.test(p)).length));`,
  });
  const compiles = async () =>
    !(await p.ok("show", { env: { NODE_OPTIONS: "--require ./spy.cjs" } })).includes("loaded: 0");
  expect([await compiles(), await compiles()]).toEqual([true, false]);
  p.write("tasks.ts", p.read("tasks.ts"));
  expect(await compiles()).toBe(false);
  p.write("word.js", 'export const word = "JS";');
  expect(await compiles()).toBe(true);
  p.write("word.ts", 'export const word = "ts";');
  expect(await compiles()).toBe(true);
  expect(p.marks()).toEqual(["js", "js", "js", "JS", "ts"]);
});

test("a task that exists only sometimes still gets its flags", async () => {
  const p = project(`if (process.env.EXTRA) task({ name: "extra" }, ({ n }: { n: number }) => mark(typeof n));`);
  await p.ok();
  await p.ok("extra 1", { env: { EXTRA: "1" } });
  expect(p.marks()).toEqual(["number"]);
});

test.each(["", "await 0;"])("a stack trace points at the user's lines (%s)", async (top) => {
  const p = project(`import { explode } from "./lib.ts"; ${top}\n\nexport const a = task(() => {\n  explode(1);\n});`, {
    "lib.ts": `interface X {\n}\nexport function explode(n: number) {\n  throw new RangeError("boom");\n}`,
  });
  const { stderr, code } = await p.ntask("a");
  expect(code).toBe(1);
  expect(stderr).toMatch(/RangeError: boom\n +at explode \(lib\.ts:4:\d+\)\n +at tasks\.ts:4:\d+\n$/);
});

test.each([
  ["export const = 1;", /tasks\.ts:2: Syntax error/],
  ['import { x } from "./missing"; x();', /tasks\.ts:2: Could not resolve "\.\/missing"/],
  ['import { taks } from "ntask"; taks();', /tasks\.ts:2: No matching export in "ntask" for import "taks"/],
  ['import { nothing } from "./kit.ts"; nothing();', /tasks\.ts:2: No matching export in "\.\/kit\.ts"/],
  ['import { x } from "absent"; x();', /tasks\.ts:2: Could not resolve "absent"/],
  ['throw new Error("at load");', /tasks\.ts:2: Loading the tasks failed: at load/],
  ["await new Promise(() => {});", /never settles/],
  ["process.exit(0);", /calls process\.exit/],
])("a mistake at load time is exit 2: %s", async (source, message) => {
  expect(await project(`\n${source}`).refused()).toMatch(message);
});

test.each([
  ["a line comment", `{\n// "extends": "./old.json",\n"extends": "./base.json" }`],
  ["a block comment and a byte-order mark", `\uFEFF{ "extends": /* "./old.json" */ "./base.json", }`],
  ["a comment in the list", `{ "extends": [ // see [1]\n"./base.json", ] }`],
  ["another tool's section", `{ "ts-node": { "extends": "./old.json" }, "extends": "./base.json" }`],
])("an edit to the base of a tsconfig.json with %s is noticed", async (_, tsconfig) => {
  const base = (file: string) => JSON.stringify({ compilerOptions: { paths: { "@word": [`./${file}.ts`] } } });
  const p = project(`import { word } from "@word"; export const show = task(cached(), () => mark(word));`, {
    "tsconfig.json": tsconfig,
    "base.json": base("one"),
    "one.ts": 'export const word = "one";',
    "two.ts": 'export const word = "two";',
  });
  await p.ok("show");
  p.write("base.json", base("two"));
  await p.ok("show");
  expect(p.marks()).toEqual(["one", "two"]);
});

test("a tsconfig setting counts as code only while it is not commented out", async () => {
  const p = project(
    `class Box { size?: number } export const show = task(cached(), () => mark("size" in new Box()));`,
    {
      "tsconfig.json": `{ "compilerOptions": {\n// "useDefineForClassFields": false\n} }`,
    },
  );
  await p.ok("show");
  p.edit("tsconfig.json", "// ", "");
  await p.ok("show");
  expect(p.marks()).toEqual(["true", "false"]);
});

test("a package's version is not mistaken for its script of that name", async () => {
  const p = project(`import { word } from "words"; export const show = task(cached(), () => mark(word));`, {
    "node_modules/words/package.json": '{ "scripts": { "version": "echo" }, "version": "1.0.0" }',
    "node_modules/words/index.js": 'exports.word = "one";',
  });
  await p.ok("show");
  p.edit("node_modules/words/package.json", "1.0.0", "2.0.0");
  p.edit("node_modules/words/index.js", "one", "two");
  await p.ok("show");
  expect(p.marks()).toEqual(["one", "two"]);
});

test("each declarator of a statement names and describes its own task", async () => {
  const p = project(`const a = task(() => mark("a")), b = task(() => mark("b"));
    export const t = task({ deps: [a, b] }),
      /** The second. */
      u = task(({ n }: { n: number }) => mark(typeof n)), helper = () => {}, v = task(() => mark(helper.name));`);
  expect(await p.ran("t v u 1")).toEqual(["a", "b", "v", "u"]);
  expect(p.marks()).toEqual(["a", "b", "helper", "number"]);
  expect(await p.ok("--list")).toMatch(/\bu\b.*The second\./);
});

test("modules that wait at the same time each name their own tasks", async () => {
  const waiting = (name: string, ms: number) => `import { task } from "ntask";
    const ${name}Inner = (await new Promise((done) => setTimeout(done, ${ms})), task(() => {}));
    export const ${name} = task({ deps: [${name}Inner] });`;
  const p = project(`export { a } from "./a.ts"; export { b } from "./b.ts";`, {
    "a.ts": waiting("a", 1),
    "b.ts": waiting("b", 30),
  });
  expect(await p.ran("a b")).toEqual(["aInner", "bInner"]);
});

test.each(["`./more/${name}.ts`", "`./more/${name}.mjs`", `join(import.meta.dirname, "more", name + ".ts")`])(
  "a task from a module that is found while the tasks load has its flags and its key: %s",
  async (specifier) => {
    const more = `import { cached, task } from "ntask"; import { mark } from "../kit.ts";
      task({ name: "found" }, cached(), ({ n = 0 }) => mark(typeof n + " x1"));`;
    const p = project(
      `import { join } from "node:path"; await Promise.all(["a"].map((name) => import(${specifier})));`,
      { "more/a.ts": more, "more/a.mjs": more },
    );
    await p.ok("found --n 1");
    await p.ok("found --n 1");
    for (const file of ["more/a.ts", "more/a.mjs"]) p.edit(file, "x1", "x2");
    await p.ok("found --n 1");
    expect(p.marks()).toEqual(["number x1", "number x2"]);
  },
);

test("a file that the tasks write while they load is imported as it is then", async () => {
  const p =
    project(`put("made.ts", "export default " + process.env.N); const { default: n } = await import("./made.ts");
    export const t = task(cached(), () => mark(n));`);
  for (const N of "12231") await p.ok("t", { env: { N } });
  expect(p.marks()).toEqual(["1", "2", "3"]);
});

test("text, style sheets and a package's files without their extensions can be imported", async () => {
  const p = project(
    `import text from "./a.txt"; import sql from "./a.sql" with { type: "text" }; import "./a.css"; import part from "lib/part";
    export const t = task(cached(), () => mark([text, sql, part].join()));`,
    {
      "a.txt": "one",
      "a.sql": "two",
      "a.css": "a {}",
      ...installed("lib", ""),
      "node_modules/lib/part.js": "export default 3;",
    },
  );
  await p.ok("t");
  p.write("a.sql", "TWO");
  await p.ok("t");
  expect(p.marks()).toEqual(["one,two,3", "one,TWO,3"]);
});

test("a compiler that the tasks install for require is used", async () => {
  const p = project(
    `require.extensions[".js"] = (module, path) => module._compile(fs.readFileSync(path, "utf8").replace("<-", "="), path);
    export const t = task(() => mark(require("./odd.js")));`,
    { "odd.js": "module.exports <- 1;" },
  );
  await p.ok("t");
  expect(p.marks()).toEqual(["1"]);
});

test("a text that mentions module.exports does not make a file CommonJS", async () => {
  const p = project(
    `import one from "waits"; task({ name: "t" }, () => mark("module.exports = " + one));`,
    installed("waits", "export default await 1;"),
  );
  await p.ok("t");
  expect(p.marks()).toEqual(["module.exports = 1"]);
});
