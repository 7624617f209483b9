import { symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { example, Project, REPO } from "../support/rig.ts";

const manifest = (scripts: object) => JSON.stringify({ type: "module", scripts });

test("writes tasks that work, hit, and pass the audit", async () => {
  const p = example("library");
  p.remove("tasks.ts");
  p.write("package.json", `\uFEFF${manifest({ build: "tsc", "test:unit": "vitest run", lint: "oxlint src" })}`);
  symlinkSync(join(REPO, "node_modules"), p.path("node_modules"), "junction");
  await p.ok("init");
  const all = "lint test:unit build";
  expect([await p.ran(all), await p.ran(all)]).toEqual([all.split(" "), []]);
  p.remove("dist");
  expect([await p.ran(all), p.exists("dist/index.js")]).toEqual([[], true]);
  expect((await p.json(`--audit ${all}`)).findings).toEqual([]);
});

test("caches only what it knows, and keeps odd names and commands as text", async () => {
  const scripts = {
    types: "tsc --noEmit && eslint .",
    site: "vite build --outDir public",
    again: "vite build --outDir public",
    inPlace: "tsc",
    fix: "eslint --fix .",
    default: `node -p "'*/ \${x}'.length"`,
    "2 words": "echo two",
    shell: "echo body",
    preshell: "echo before",
    prepare: "echo lifecycle",
  };
  const p = new Project({ "package.json": manifest(scripts) });
  expect(await p.ok("init")).toContain(
    "Not cached, since ntask cannot tell what they write: again, inPlace, fix, default, 2 words, shell.",
  );
  expect((await p.json("--list")).tasks.filter((task) => task.cached)).toMatchObject([
    { name: "types", outputs: [] },
    { name: "site", outputs: ["public/"] },
  ]);
  expect(await p.ok(["default", "2 words", "shell"])).toMatch(/\n\d\r?\n[^]*two[^]*before[^]*body/);
});

test("works without a package.json, never overwrites, and names a broken one", async () => {
  const p = new Project();
  await p.ok("init");
  expect(await p.ok("hello")).toContain("Hello from ntask");
  const written = p.read("tasks.ts");
  expect([await p.refused("init"), p.read("tasks.ts")]).toEqual([expect.stringContaining("never overwrites"), written]);
  expect(await new Project({ "package.json": "{" }).refused("init")).toContain("package.json: This is not valid JSON");
});

test("takes tsc's output folder from its own options, and not from a comment or another tool's section", async () => {
  const tsconfig = `{ "ts-node": { "compilerOptions": { "outDir": "other" } },
    "compilerOptions": { /* "outDir": "old", */ "outDir": "lib", }, }`;
  const p = new Project({ "package.json": manifest({ build: "tsc" }), "tsconfig.json": tsconfig });
  await p.ok("init");
  expect((await p.json("--list")).tasks).toMatchObject([{ name: "build", outputs: ["lib/"] }]);
});
