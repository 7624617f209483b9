// Code that is loaded while a task runs counts for each task that asks for it, although it is evaluated only once.
import { mkdirSync, symlinkSync } from "node:fs";
import { expect, test } from "vitest";
import { project } from "../support/rig.ts";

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
