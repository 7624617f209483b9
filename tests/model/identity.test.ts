import fc from "fast-check";
import { expect, test } from "vitest";
import { Project } from "../support/rig.ts";
import { cases, timeout } from "./settings.ts";

// Each route carries the number `n` to the task's body as `v()`. `@` makes names unique, and `¶` marks a place where a
// cosmetic change may go.
const ROUTES: Record<string, (n: number) => Record<string, string>> = {
  constant: (n) => ({ top: `const c@ = ¶${n}; const v@ = () => c@;` }),
  reexport: (n) => ({
    top: `import { v@ } from "./r@";`,
    "r@.ts": `export { w as v@ } from "./s@";`,
    "s@.ts": `export * from "./t@";`,
    "t@.ts": `export function w() { return ¶${n}; }`,
  }),
  swappedAlias: (n) => ({
    top: `import { a as x@, b as y@ } from "./r@"; const v@ = () => x@ * 10 + y@;`,
    "r@.ts": `const p = 1, q = 2; export { ${n % 2 ? "p as a, q as b" : "q as a, p as b"} };`,
  }),
  namespace: (n) => ({
    top: `import * as ns@ from "./r@"; const v@ = () => ns@.value;`,
    "r@.ts": `export const value = ¶${n};`,
  }),
  wholeNamespace: (n) => ({
    top: `import * as ns@ from "./r@"; const v@ = () => Object.values(ns@).join();`,
    "r@.ts": `export * from "./s@";`,
    "s@.ts": `export const value = ¶${n};`,
  }),
  defaultExport: (n) => ({ top: `import v@ from "./r@";`, "r@.ts": `export default () => ¶${n};` }),
  mutatedObject: (n) => ({ top: `const o@ = { n: 0 }; o@.n = ¶${n}; const v@ = () => o@.n;` }),
  mutatedByCall: (n) => ({
    top: `const o@ = []; function add@(list, x) { list.push(x); } const unused@ = add@(o@, ¶${n}); const v@ = () => o@[0];`,
  }),
  mutatedByAlias: (n) => ({
    top: `const o@ = { in: {} }; const alias@ = o@.in; Object.assign(alias@, { n: ¶${n} }); const v@ = () => o@.in.n;`,
  }),
  mutatedInLoop: (n) => ({ top: `const o@ = [{}]; for (const item of o@) item.n = ¶${n}; const v@ = () => o@[0].n;` }),
  mutationOrder: (n) => ({
    top: `const o@ = []; const v@ = () => o@.join(); ${(n % 2 ? ["a", "b"] : ["b", "a"]).map((x) => `const ${x}@ = o@.push("${x}");`).join(" ")}`,
  }),
  reassigned: (n) => ({ top: `let l@ = 0; const set@ = (x) => { l@ = x; }; set@(¶${n}); const v@ = () => l@;` }),
  closure: (n) => ({ top: `const c@ = ((total) => (x = 0) => (total += x))(0); c@(¶${n}); const v@ = () => c@();` }),
  functionProperty: (n) => ({ top: `function f@() {} f@.n = ¶${n}; const v@ = () => f@.n;` }),
  sideEffectImport: (n) => ({
    top: `import "./r@"; const v@ = () => globalThis.g@;`,
    "r@.ts": `globalThis.g@ = ¶${n};`,
  }),
  registration: (n) => ({
    top: `import { all as all@ } from "./r@"; import "./s@"; const v@ = () => all@.get("k");`,
    "r@.ts": "export const all = new Map();",
    "s@.ts": `import { all } from "./r@"; all.set("k", ¶${n});`,
  }),
  prototype: (n) => ({ top: `String.prototype.p@ = () => ¶${n}; const v@ = () => "".p@();` }),
  json: (n) => ({ top: `import j@ from "./r@.json"; const v@ = () => j@.n;`, "r@.json": `{ "n": ${n} }` }),
  commonjs: (n) => ({
    top: `import { n as n@ } from "./r@.cjs"; const v@ = () => n@;`,
    "r@.cjs": `exports.n = ¶${n};`,
  }),
  dynamicImport: (n) => ({
    top: `const v@ = async () => (await import("./r@")).n;`,
    "r@.ts": `export const n = ¶${n};`,
  }),
  class: (n) => ({
    top: `class A@ { n = ¶${n}; } class B@ extends A@ { get m() { return this.n; } } const v@ = () => new B@().m;`,
  }),
  taskMethod: (n) => ({
    top: `class T@ { @task() static t@() { return ¶${n}; } static u() { return this.t@(); } } const v@ = () => T@.u();`,
  }),
  factory: (n) => ({ top: `const make@ = (x) => () => x; const v@ = make@(¶${n});` }),
  enum: (n) => ({ top: `enum E@ { A = ¶${n} } const v@ = () => E@.A;` }),
  shadowed: (n) => ({ top: `const s@ = ¶${n}; function v@(x = s@) { { const s@ = 0; } return x; }` }),
  hoistedVar: (n) => ({ top: `try { var h@ = ¶${n}; } catch {} const v@ = () => h@;` }),
  passedFunction: (n) => ({
    top: `function f@() {} const set@ = (g, x) => { g.n = x; }; set@(f@, ¶${n}); const v@ = () => f@.n;`,
  }),
  eagerCallback: (n) => ({
    top: `const o@ = {}; const now@ = (f) => f(); now@(() => { const p = o@; p.n = ¶${n}; }); const v@ = () => o@.n;`,
  }),
  calledTask: (n) => ({
    top: `const t@ = task(() => { globalThis.g@ = ¶${n}; }); t@(); const v@ = () => globalThis.g@;`,
  }),
  groupMember: (n) => ({
    top: `const g@ = { a: task(() => ¶${n}), b: task(function () { return this.a(); }) }; const v@ = () => g@.b();`,
  }),
  createRequire: (n) => ({
    top: `import { createRequire as cr@ } from "node:module"; const r@require = cr@(import.meta.url); const j@ = r@require("./r@.json"); const v@ = () => j@.n;`,
    "r@.json": `{ "n": ${n} }`,
  }),
  readAtLoad: (n) => ({
    top: `import * as fs@ from "node:fs"; const t@ = fs@.readFileSync("r@.txt", "utf8"); const v@ = () => t@;`,
    "r@.txt": `${n}`,
  }),
  nativeImport: (n) => ({
    top: `const v@ = async () => (await import("./r@.mjs")).n;`,
    "r@.mjs": `export * from "./s@.mjs";`,
    "s@.mjs": `export const n = ${n};`,
  }),
  joinedPath: (n) => ({
    top: `import * as fs@ from "node:fs"; const load@ = (name) => JSON.parse(fs@.readFileSync(import.meta.dirname + "/" + name, "utf8")); const c@ = load@("r@.json"); const v@ = () => c@.n;`,
    "r@.json": `{ "n": ${n} }`,
  }),
  listing: (n) => ({
    top: `import * as fs@ from "node:fs"; const c@ = fs@.readdirSync("r@"); const v@ = () => c@.join();`,
    [`r@/${n}`]: "",
  }),
  command: (n) => ({
    top: `import { execFileSync as x@ } from "node:child_process"; const c@ = x@(process.execPath, ["r@.cjs"]); const v@ = () => String(c@);`,
    "r@.cjs": `console.log(${n});`,
  }),
  envFile: (n) => ({
    top: `process.loadEnvFile("r@.env"); const v@ = () => process.env[["V", "@"].join("")];`,
    "r@.env": `V@=${n}`,
  }),
  tableRow: (n) => ({ top: `const t@ = { a: ¶${n}, b: 0 }; const row@ = (k) => () => t@[k]; const v@ = row@("a");` }),
  privateField: (n) => ({
    top: `class P@ { #n; constructor(n) { this.#n = n; } get() { return this.#n; } } const p@ = new P@(¶${n}); const v@ = () => p@.get();`,
  }),
  localClass: (n) => ({
    top: `const p@ = ((x) => new (class { get() { return x; } })())(¶${n}); const v@ = () => p@.get();`,
  }),
  localMethod: (n) => ({ top: `const p@ = ((x) => ({ get n() { return x; } }))(¶${n}); const v@ = () => p@.n;` }),
  localFunction: (n) => ({
    top: `function m@(x) { return inner; function inner() { return y(); } function y() { return x; } } const v@ = m@(¶${n});`,
  }),
  lexicalThis: (n) => ({ top: `const v@ = { n: ¶${n}, make() { return () => this.n; } }.make();` }),
  pendingRead: (n) => ({
    top: `import * as fs@ from "node:fs/promises"; const c@ = (async () => { await null; return fs@.readFile("r@.txt", "utf8"); })(); const v@ = () => c@;`,
    "r@.txt": `${n}`,
  }),
  bound: (n) => ({
    top: `import * as fs@ from "node:fs"; const v@ = String.bind(null, fs@.readFileSync("r@.txt"));`,
    "r@.txt": `${n}`,
  }),
  weakMap: (n) => ({
    top: `import * as fs@ from "node:fs"; const [k@, w@] = [{}, new WeakMap()]; const a@ = w@; const fill@ = () => a@.set(k@, fs@.readFileSync("r@.txt", "utf8")); fill@(); const v@ = () => w@.get(k@);`,
    "r@.txt": `${n}`,
  }),
  proxy: (n) => ({
    top: `import { execFileSync as x@ } from "node:child_process"; const p@ = new Proxy([String(x@(process.execPath, ["r@.cjs"]))], {}); const v@ = () => p@[0];`,
    "r@.cjs": `console.log(${n});`,
  }),
  awaited: (n) => ({ top: `const c@ = await Promise.resolve(¶${n}); const v@ = () => c@;` }),
};

const MAKERS = [
  (body: string) => `export const main = task(cached({ outputs: ["out"] }), ${body});`,
  (body: string) => `const make = (body) => task({ name: "main" }, cached({ outputs: ["out"] }), body); make(${body});`,
  (body: string) =>
    `export class Tasks { @task() @cached({ outputs: ["out"] }) static main() { return (${body})(); } }`,
];
const COSMETICS = ["/* note */ ", "\n\n\t", " // note\r\n"];

function write(p: Project, routes: string[], numbers: number[], maker: number, cosmetic = "", other = 0) {
  let top = `import { cached, task } from "ntask"; import { writeFileSync } from "node:fs";\n`;
  for (const [i, route] of routes.entries()) {
    // A line break after `return` would change the meaning, so the number is put in parentheses too.
    const fill = (text: string) =>
      text.replaceAll(/@(?!task)/g, `${i}`).replaceAll(/¶(\d+)/g, cosmetic ? `(${cosmetic}$1)` : "$1");
    for (const [file, text] of Object.entries(ROUTES[route]!(numbers[i]!))) {
      if (file === "top") top += `${fill(text)}\n`;
      else p.write(fill(file), fill(text));
    }
  }
  const body = `async () => writeFileSync("out", JSON.stringify([${routes.map((_, i) => `await v${i}()`).join()}]))`;
  p.write("tasks.ts", `${top}${MAKERS[maker]!(body)}\nexport const other = task(() => ${other});\n`);
}

test("a change in what a body does changes its key, and a cosmetic one does not", { timeout }, async () => {
  const names = Object.keys(ROUTES);
  const { numRuns, ...settings } = cases(6, 400);
  await fc.assert(
    fc.asyncProperty(
      fc.array(fc.constantFrom(...names), { minLength: 1, maxLength: 4 }),
      fc.nat(3),
      fc.nat(MAKERS.length - 1),
      fc.constantFrom(...COSMETICS),
      async (routes, pick, maker, cosmetic) => {
        const p = new Project();
        const numbers = routes.map(() => 1);
        write(p, routes, numbers, maker);
        await p.ok("main");
        const before = p.read("out");
        write(p, routes, numbers, maker, cosmetic, 1);
        expect(await p.ran("main")).toEqual([]);
        write(p, routes, numbers.with(pick % routes.length, 2), maker);
        expect(await p.ran("main")).toEqual(["main"]);
        expect(p.read("out")).not.toBe(before);
      },
    ),
    {
      ...settings,
      numRuns: numRuns + names.length,
      examples: names.map((name, i) => [[name], 0, i % MAKERS.length, COSMETICS[i % COSMETICS.length]!]),
    },
  );
});
