// Small projects for `like-node.test.ts`. `say` writes a line to compare, and `put` writes a file.
import { installed } from "../support/rig.ts";

export interface Sample {
  readonly files: Record<string, string>;
  readonly type?: "module" | "commonjs";
  /** Folders that are linked into node_modules, by package name. */
  readonly links?: Record<string, string>;
  /** What a run leaves behind that would change the next. */
  readonly made?: string[];
}

const commonJs = (name: string, code: string) => installed(name, code, { type: "commonjs" });
const LOADER = installed(
  "loader",
  `import { createRequire } from "node:module";
  export const load = (url) => import(url), need = createRequire(import.meta.url);`,
);
const COUNTER = `say("counter runs"); export const list = []; export let count = 0; export function bump() { count++; }`;

export const SAMPLES: Record<string, Sample> = {
  "imports run in the written order": {
    files: {
      "app.js": `import "./a.js"; import "esm"; import data from "./data.json" with { type: "json" }; import "./b.cjs";
        import "node:os"; import cjs from "cjs"; export * from "./c.js"; say("app", data, cjs); import "./d.js";`,
      "a.js": `say("a"); process.env.SEEN = "set by a";`,
      "b.cjs": `say("b"); require("cjs"); say("b ends");`,
      "c.js": `import "./a.js"; import "esm"; say("c");`,
      "d.js": `say("d");`,
      "data.json": "[1]",
      ...installed("esm", `say("esm", process.env.SEEN);`),
      ...commonJs("cjs", `say("cjs"); module.exports = process.env.SEEN;`),
    },
  },
  "a barrel passes a package on to a module in a cycle with it": {
    files: {
      "app.js": `import * as all from "./index.js"; import * as user from "./user.js"; say(all.twice, user.one, user.late, user.two);`,
      "index.js": `export { one } from "esm"; export * as whole from "esm"; export * from "other"; export * from "./user.js";
        export { late } from "late"; import { one as again } from "esm"; export function early() { return again; }`,
      "user.js": `import { one, two, whole, early } from "./index.js"; export * from "./index.js";
        export const twice = [one * 2, two, whole.one, early()];`,
      ...installed("esm", `export const one = 1;`),
      ...installed("other", `export const two = 2;`),
      ...installed("late", `export const late = 3;`),
    },
  },
  "an importer waits for the whole of a cycle with a top-level await, and those that waited go on in order": {
    files: {
      "app.js": `import "./a.js"; import "./c.js"; import "./d.js"; import "./e.js"; say("app");`,
      "a.js": `import "./b.js"; await new Promise((resolve) => setTimeout(resolve, 20)); export const a = 1;`,
      "b.js": `import { a } from "./a.js"; export const get = () => a;`,
      "c.js": `import { get } from "./b.js"; say("c", get());`,
      "d.js": `import "./c.js"; say("d");`,
      "e.js": `import "./a.js"; say("e");`,
    },
  },
  "an imported name is seen where a local one is not yet": {
    files: {
      "app.js": `export const body = () => import("./late.js");`,
      "late.js": `import { a } from "./a.js"
        export let n = 0
        function f(x = a) { var a = 2; return [x, a] }
        switch (a) { case 1: let a = 3; say(a) }
        class C { x = n++
          ["y"] = 2 }
        say(f(), new C())`,
      "a.js": `export const a = 1;`,
    },
  },
  "CommonJS with imports fills its exports in any way, and has its hooks": {
    type: "commonjs",
    files: {
      "app.ts": `import { sep } from "./assigns.ts"; import Module from "node:module";
        require.extensions[".css"] = (made) => { made.exports = "styled"; };
        const load = Module._load;
        Module._load = (name, ...rest) => (name === "vscode" ? "mocked" : load(name, ...rest));
        export const body = () => say(sep, require("./named.ts").__esModule, require("./a.css"), require("vscode"));`,
      "assigns.ts": `import path from "node:path"; Object.assign(module.exports, { sep: path.sep });`,
      "named.ts": `export const a = 1;`,
      "a.css": "",
    },
  },
  "a top-level await holds up its importers, and not its siblings": {
    files: {
      "app.js": `import "./waits.js"; import "./quick.js"; import "esm"; import "./last.js"; import "slow"; say("app");`,
      "waits.js": `import "./slow.js"; say("waits");`,
      "slow.js": `say("slow begins"); await null; say("slow goes on"); for await (const x of [1]) say(x);`,
      "quick.js": `say("quick");`,
      "last.js": `say("last");`,
      ...installed("esm", `say("esm");`),
      ...installed("slow", `await new Promise((done) => setTimeout(done, 20)); say("slow package");`),
    },
  },
  "in a cycle, functions are there early and constants are not": {
    files: {
      "app.js": `import { fromB } from "./b.js"; import { sep } from "node:path"; export const late = 1;
        export function early() { return "early" + sep; } export default function () {} say("app", fromB());`,
      "b.js": `import nameless, { early, late } from "./app.js"; say(early(), nameless.name);
        try { late; } catch (error) { say(error.name); } export const fromB = () => late;`,
    },
  },
  "bindings are live, and calls have no this": {
    files: {
      "app.js": `import { count, bump } from "./again.js"; import * as all from "./counter.js"; import { n, up, self } from "esm"
        bump()
        up()
        say(count, all.count, n, self(), self\`\`, { n }, ((n) => n)(7))
        export function body() { bump(); up(); say(count, n) }`,
      "again.js": `export { count } from "./counter.js"; import { bump } from "./counter.js"; export { bump };`,
      "counter.js": COUNTER,
      ...installed(
        "esm",
        `export let n = 0; export const up = () => n++; export function self() { return typeof this; }`,
      ),
    },
  },
  "a namespace has each export once, in order": {
    files: {
      "app.js": `import * as all from "./all.js"; import { "a b" as spaced } from "./all.js";
        say(Object.keys(all), spaced, all.one.x, Object.prototype.toString.call(all), Object.getPrototypeOf(all), Object.isExtensible(all));
        export const body = async () => say(all === (await import("./all.js")));`,
      "all.js": `export * from "./one.js"; export * from "./two.js"; export * from "esm"; export * as one from "./one.js";
        const z = 1; export { z, z as "a b" }; export const { p, q: [r] } = { p: 1, q: [2] };`,
      "one.js": `export const x = 1, both = 1; export * from "./shared.js"; export default 1;`,
      "two.js": `export const both = 2; export * from "./shared.js";`,
      "shared.js": `export const shared = 1; export * from "./all.js";`,
      ...installed("esm", "export const fromPackage = 1;"),
    },
  },
  "functions and classes keep their names": {
    files: {
      "app.js": `import * as a from "./a.js"; import * as b from "./b.js"; import c from "./c.js"; import d from "./d.js";
        const name = "outer", helper = () => {}; class Model {}
        function inner() { say(helper.name); class Model {} function helper() {} const name = () => Model, inner = class {}; return [Model, helper, name, inner]; }
        const names = (all) => Object.values(all).map((one) => one.name);
        say(names(a), names(b), c.name, d.name, names(inner()), a.One.it.constructor.name, a.One.own, names({ x() {}, y: () => name }));`,
      "a.js": `export class Model {} export function helper() {} export default class {}
        export class One { static it = new One(); static own = this.name; }`,
      "b.js": `export class Model {} export const helper = () => {}; export default () => {}
        export class Named { static name = "chosen"; }`,
      "c.js": "export default async function* () {}",
      "d.js": "export default (function own() {});",
    },
  },
  "decorated classes keep their names": {
    files: {
      "app.ts": `import Nameless, { Model as Other } from "./other.ts";
        const note = (value: Function, context: DecoratorContext) => void say(context.name, value.name);
        @note class Model { static it = new Model(); @note static run() {} }
        function make() { @note class Model {} return Model; }
        say(Model.name, Model.it.constructor.name, Other.name, make().name, Nameless.name);`,
      "other.ts": `const keep = (_: unknown, __: unknown) => {}; @keep export class Model {} export default class {}`,
    },
  },
  "so do those with the older decorators and fields": {
    files: {
      "app.ts": `const note = (type: Function) => void say(type.name);
        @note class Model { static it = new Model(); size?: number; constructor(public n = 1) {} }
        class Plain { static it = new Plain(); } say(Model.name, Model.it, Plain.name, "size" in Model.it);`,
      "tsconfig.json": '{ "extends": "./base", "compilerOptions": { "useDefineForClassFields": false } }',
      "base.json": '{ "compilerOptions": { "experimentalDecorators": true } }',
    },
  },
  "a module is one, however it is asked for": {
    files: {
      "app.js": `import { list, bump } from "./counter.js"; import state from "./state.cjs"; import data from "./data.json" with { type: "json" };
        import { createRequire } from "node:module"; import { load, need } from "loader";
        const require = createRequire(import.meta.url), url = (name) => new URL(name, import.meta.url).href;
        export async function body() {
          await import("./plugin.js");
          const ways = [await import(url("counter.js")), require("./counter.js"), require("./asks.cjs"), await load(url("counter.js")), need(require.resolve("./counter.js"))];
          bump();
          say(ways.map((one) => [one.list === list, one.count]), list, (await load(url("theirs.js"))).list === list);
          say((await import("./theirs.js")) === (await load(url("theirs.js"))), (await import("./mine.js")).x === (await load(url("mine.js"))).x);
          say(state === require("./state.cjs"), state === (await load(url("state.cjs"))).default, data === require("./data.json"));
        }`,
      "counter.js": COUNTER,
      "plugin.js": `import { list } from "./counter.js"; list.push("plugin");`,
      "asks.cjs": `module.exports = require("./counter.js");`,
      "theirs.js": `say("theirs runs"); export * from "./counter.js";`,
      "mine.js": `say("mine runs"); export const x = {};`,
      "state.cjs": `say("state runs");`,
      "data.json": "{}",
      ...LOADER,
    },
  },
  "a package imports the project's TypeScript": {
    files: {
      "app.ts": `import "back"; import { list } from "./counter.ts"; import { load } from "loader";
        const url = (name: string) => new URL(name, import.meta.url).href;
        say((await load(url("counter.ts"))).list === list);
        export const body = async () => say((await load(url("config.ts"))).default, list, (await import("./config.ts")).default);`,
      "counter.ts": COUNTER,
      "config.ts": `import { list } from "./counter"; enum Level { High = 2 } say("config runs"); export default await Level.High;`,
      ...installed("back", `import { list } from "../../counter.ts"; list.push("back");`),
      ...LOADER,
    },
  },
  "a query makes another instance, and an error is thrown to each importer": {
    files: {
      "app.js": `const failing = () => import("./fails.js").catch((error) => error);
        export async function body() {
          for (const n of [1, 2, 1]) { put("made.js", "say(import.meta.url); export default " + n); say((await import("./made.js?n=" + n)).default); }
          const [a, b] = await Promise.all([failing(), failing()]);
          say(a.message, a === b, a === (await failing()), (await import("data:text/javascript,export default 5")).default);
        }`,
      "fails.js": `import "esm"; say("fails runs"); throw new Error("no");`,
      ...installed("esm", `say("esm");`),
    },
  },
  "an optional import may be missing": {
    files: {
      "app.js": `import "./optional.cjs"; try { await import("absent"); } catch (error) { say(error.code); }
        export async function body() {
          await import("./absent.js").catch((error) => say(error.code));
          await import("./needs.js").catch((error) => say(error.code));
          await import("closed/inside.js").catch((error) => say(error.code));
        }`,
      "needs.js": `import "absent";`,
      "optional.cjs": `try { require("absent"); } catch (error) { say(error.code); } try { require("./absent"); } catch (error) { say(error.code); }`,
      ...installed("closed", "", { exports: "./index.js" }),
      "node_modules/closed/inside.js": "",
    },
  },
  "a body imports what a dependency installs, builds and generates": {
    files: {
      "app.ts": `import { list } from "./counter.ts";
        export function prepare() {
          put("node_modules/fresh/package.json", '{ "type": "module", "exports": { "import": "./a.js" } }');
          put("node_modules/fresh/a.js", "export default 'installed'");
          put("built/dist/index.js", "export default 'built'");
          put("gen/new.ts", 'import { list } from "@app/counter"; import { Kind } from "./kind.js"; import type { T } from "nowhere"; list.push(Kind[0]); export default Kind.B as T');
          put("gen/kind.ts", "export enum Kind { A, B }");
          put("old.ts", 'export default "new"');
          put("inner.ts", 'export default "new inner"');
        }
        export async function body() {
          const all = [await import("fresh"), await import("built"), await import("source"), await import("./gen/new.ts"), await import("./old.ts"), await import("./outer")];
          say(all.map((one) => one.default), list, (await import(\`./gen/\${"kind"}.ts\`)).Kind);
        }`,
      "counter.ts": COUNTER,
      "old.ts": `export default "old"`,
      "outer.ts": `export { default } from "./inner.ts";`,
      "inner.ts": "this is not TypeScript yet",
      "tsconfig.json": '{ "compilerOptions": { "paths": { "@app/*": ["./*"] } } }',
      "built/package.json": '{ "type": "module", "exports": "./dist/index.js" }',
      "source/package.json": '{ "type": "module", "exports": "./src/index.ts" }',
      "source/src/index.ts": `import { word } from "./word"; export default word satisfies string;`,
      "source/src/word/index.ts": `export const word: string = "source";`,
    },
    links: { built: "built", source: "source" },
    made: ["gen", "built/dist", "node_modules/fresh"],
  },
  "imports and exports of package.json, and import.meta": {
    files: {
      "app.js": `import word from "#word"; import self from "app/word"; import dual from "dual"; import { meta } from "./lib/word.js"; import required from "./asks.cjs";
        say(word, self, dual, required, meta.url, meta.dirname, meta.filename, Boolean(meta.main), meta === import.meta, typeof module, typeof exports, typeof this);
        say(["dual", "#word", "./absent.js", "./lib/", "fs", "loader/any.js"].map((one) => import.meta.resolve(one)), meta.resolve("./x.js"));
        try { import.meta.resolve("absent"); } catch (error) { say(error.code, error.message); }
        export const body = async () => say((await import("#lib/late")).default);`,
      "package.json": JSON.stringify({
        name: "app",
        type: "module",
        exports: { "./word": "./lib/word.js" },
        imports: { "#word": { require: "./absent.js", import: "./lib/word.js" }, "#lib/*": "./lib/*.js" },
      }),
      "lib/word.js": `export default "word"; export const meta = import.meta;`,
      "lib/late.js": `const __dirname = import.meta.dirname, require = 1; export default [__dirname.length > 0, require];`,
      "asks.cjs": `module.exports = require("dual");`,
      ...installed("dual", `export default "import";`, { exports: { import: "./index.js", require: "./index.cjs" } }),
      "node_modules/dual/index.cjs": `module.exports = "require";`,
      ...LOADER,
    },
  },
  "CommonJS has its module, its require and its sloppy mode": {
    type: "commonjs",
    files: {
      "app.js": `#!/usr/bin/env node
        exports.early = 1; const child = require("./child"); loose = 010; with ({ w: 2 }) say(w, loose, (function () { return typeof this; })());
        say(this === exports, require.main === module, module.filename, __dirname, module.loaded, module.paths[0], child, module.children.length);
        say(require.resolve("./child"), require.resolve("cjs"), require.resolve("fs"), require.cache[__filename] === module, require("./strict.cjs"), require("./folder"));
        exports.body = async () => {
          delete require.cache[require.resolve("./child")];
          say(require("./child") === child, module.loaded, module.require("./data").n, (await import("./esm.mjs")).default, require("./esm.mjs").__esModule);
          for (const _ of [1, 2]) try { require("./throws"); } catch (error) { say(error.message); }
          try { require("./waits.mjs"); } catch (error) { say(error.code); }
          say((await new Function("return import('./esm.mjs')")()).default);
        };`,
      "child.js": `say("child", module.parent.filename, require("./app").early); module.exports = { a: 1 }; return; say("never");`,
      "strict.cjs": `"use strict"; module.exports = (function () { return typeof this; })();`,
      "folder/package.json": '{ "main": "lib" }',
      "folder/lib/index.js": "module.exports = 3;",
      "throws.js": `say("throws runs"); throw new Error("no");`,
      "esm.mjs": `say("esm runs"); export default 4;`,
      "waits.mjs": "await 1;",
      "data.json": '{ "n": 5 }',
      ...commonJs("cjs", ""),
    },
  },
  "an ES module gets all of module.exports as the default": {
    files: {
      "app.js": `import own, { x } from "./compiled.cjs"; import theirs, { x as y } from "compiled"; import fn from "./fn.cjs";
        say(own, x, theirs, y, fn.name, (await import("./compiled.cjs")).default === own);`,
      "compiled.cjs": `Object.defineProperty(exports, "__esModule", { value: true }); exports.default = 1; exports.x = 2;`,
      "fn.cjs": "module.exports = function named() {};",
      ...commonJs(
        "compiled",
        `Object.defineProperty(exports, "__esModule", { value: true }); exports.default = 3; exports.x = 4;`,
      ),
    },
  },
  "TypeScript in a CommonJS project imports as require would": {
    type: "commonjs",
    files: {
      "app.ts": `import own from "./compiled.cjs"; import theirs from "compiled"; import { hidden, inherited } from "computed"; import * as all from "computed";
        import old = require("./old.cts"); import { typed } from "./typed.cjs"; import mixed from "./mixed"; export { type Shape, Other } from "./types";
        say(own, theirs, hidden, inherited(), all.hidden, old, typed, mixed, require("./types").value, __filename, require.main === module);
        export function body() { say(require("./late").Late.A, require.resolve("./late")); }`,
      "compiled.cjs": `exports.__esModule = true; exports.default = 1;`,
      "old.cts": `const n: number = 2; export = { n, file: __filename.endsWith("old.cts") };`,
      "typed.cts": `export const typed: string = typeof require;`,
      "mixed.ts": `import { sep } from "node:path"; module.exports = sep.length;`,
      "types.ts": `export interface Shape {} export type Other = 1; export const value = 3;`,
      "late.ts": `export namespace Late { export const A = 4; }`,
      ...commonJs("compiled", `exports.__esModule = true; exports.default = 5;`),
      ...commonJs(
        "computed",
        `module.exports = Object.assign(Object.create({ inherited: () => 6 }), { ["hid" + "den"]: 7 });`,
      ),
    },
  },
  "TypeScript finds its files, and drops imports of types": {
    files: {
      "app.mts": `import { a } from "./a.js"; import { b } from "./b.mjs"; import { c } from "lib/c"; import { Shape } from "./types"; import data, { n } from "./data.json";
        import { element } from "./view"; const shape: Shape = {};
        { using held = { [Symbol.dispose]: () => say("disposed") }; say(a, b, c, data, n, element, import.meta.resolve("./a")); }`,
      "a.ts": `export const a = "source";`,
      "a.js": `export const a = "stale output";`,
      "b.mts": "export const b: number = 2;",
      "src/lib/c.ts": "export const c = 3;",
      "types.ts": `say("types run"); export interface Shape {}`,
      "data.json": '{ "n": 4 }',
      "view.tsx": `import { h } from "./h"; export const element = <b id="x" />;`,
      "h.ts": "export const h = (...parts: unknown[]) => parts;",
      "tsconfig.json": '{ "compilerOptions": { "baseUrl": "src", "jsx": "react", "jsxFactory": "h" } }',
    },
  },

  "an import is told from other things of its name, also without semicolons": {
    files: {
      "app.js": `import d, { a, a as b, K } from "./m.js"; import * as ns from "./m.js"; import {} from "./m.js";
      class Sub extends K { a = a; static [a] = b; #a = 1; m({ a } = { a: 5 }) { return [a, b, this.#a]; } }
      a: for (const x of [1]) { if (x) continue a; }
      try { throw 2 } catch (a) { say(a) }
      switch (1) { case 1: let a = 9; say(a) }
      const { z = a, [a]: q = b } = {}; function f(p = a) { return p }
      say(new K().constructor.name, new Sub().m(), Sub[1], z, q, f(), d?.(), typeof a, ns.a, \`\${a}\`, (function a() { return typeof a })(), class a { static n = a.name }.n);
      try { a = 2 } catch (e) { say(e.name) } try { ns.a = 2 } catch (e) { say(e.name) } try { ({ a } = { a: 3 }) } catch (e) { say(e.name) }
      export const body = async () => { const m = await import("./late.js"); say(m.default, m.n, m.v, Object.keys(m)); m.set(); say(m.n, m.v) }`,
      "m.js": `export const a = 1; export class K {} export default () => "d"`,
      "late.js": `#!/usr/bin/env node
import { a } from "./m.js"
export let n = 0
export var v; for (var i of [1]) v = i
export function set() { [n, v] = [5, 6]
 n++
 (() => {})
}
export /* c */ default /* d */ a + 1 // end`,
    },
  },
  "CommonJS TypeScript has its own declarations, and requires what it generates": {
    type: "commonjs",
    files: {
      "app.ts": `import fs from "fs"; import * as path from "path"; import { x } from "./a"; import j from "./j.json"; import p = require("cjs");
      export abstract class A { abstract m(): void } export declare const nope: number; export namespace N { export const q = 1 } export const enum E { A = 1 } export function o(a: string): void; export function o(a: unknown) {}
      say(typeof fs.readFileSync, typeof path.join, x, j, p, N.q, E.A, typeof module, typeof exports, __filename, require("./b").default, require("./b").__esModule);
      export async function body() { put("g.cts", "const n: number = 1; module.exports = { n, r: require('./a').x }"); say(require("./g.cts")); }`,
      "a.ts": `import { y } from "./b"; export const x = y;`,
      "b.ts": `export const y = 1; export default 2;`,
      "j.json": '{"default":1}',
      ...commonJs("cjs", "module.exports = 7"),
    },
  },
  "CommonJS in a cycle, and loaded late": {
    type: "commonjs",
    files: {
      "app.cjs": `const b = require("./b.cjs"); say(b, module.children.map(c => c.id), module.path, typeof arguments, require.resolve.paths("x")[0], require.resolve("./b.cjs", {paths:[__dirname]}), Object.keys(require.cache).includes(__filename));
      var let_ = 0o7, s = "\\01"; function dup(a, a) { return a } say(dup(1, 2), s.length); if (true) { function blk() {} } say(typeof blk); say(eval("require")("./b.cjs") === b);
      label: { delete globalThis.nothing; } exports.body = () => say(require("./late.cjs"), require("./late2.js"), require("#i"))`,
      "b.cjs": `exports.seen = require("./app.cjs"); exports.id = module.id; exports.parent = module.parent.filename; this.t = 1;`,
      "late.cjs": `with (Math) exports.a = max(010, 1); exports.p = module.parent.filename; exports.main = require.main === module;`,
      "late2.js": "x = 1; with ({}) {} module.exports = x; return",
      "package.json": '{"imports":{"#i":"./late2.js"}}',
    },
  },
  "a workspace package is one module, and so is one that is imported twice at once": {
    files: {
      "app.js": `import "./a.js"; import "ws"; import n from "plain"; import { x } from "./wait.js"; say(n, x); export const body = async () => { say((await Promise.all([import("./t.js"), import("./u.js"), import("./t.js")])).map((m) => m.default)); say((await import("ws")).list) }`,
      "a.js": `import { list } from "ws"; list.push(1);`,
      "wait.js": `export const { x } = await import("./x.js");`,
      "x.js": "export const x = 1",
      "t.js": `import "esm"; say("t"); await 0; export default 1`,
      "u.js": `import t from "./t.js"; say("u"); export default t + 1`,
      "ws/package.json": '{"name":"ws","type":"module","main":"i.js"}',
      "ws/i.js": `say("ws"); export const list = [];`,
      ...installed("plain", `import { list } from "ws"; export default list.length;`),
      ...installed("esm", "say('esm')"),
    },
    links: { ws: "ws" },
  },
};
