import { chmodSync } from "node:fs";
import { delimiter } from "node:path";
import { expect, test } from "vitest";
import { POSIX, project } from "../support/rig.ts";

const NOTE = `import { appendFileSync } from "node:fs";
const { env, argv } = process;
const shown = [env.npm_lifecycle_event, env.npm_package_name, env.npm_package_config_port, env.npm_package_other, ...argv.slice(2)];
appendFileSync("../marks.log", shown.join("|") + "\\n");`;
const SCRIPTS = { prego: "node note.mjs", go: "node note.mjs", postgo: "node note.mjs" };

const web = (files: Record<string, string> = {}, scripts: object = SCRIPTS, args = "[]") =>
  project(`export const go = task(() => runScript("go", { cwd: "web", args: ${args} }));`, {
    "web/package.json": JSON.stringify({ name: "web", config: { port: 80 }, scripts }),
    "web/note.mjs": NOTE,
    ...files,
  });
const managed = (packageManager: string) => ({ "package.json": JSON.stringify({ packageManager }) });

test("runs the hooks around the script, with npm's variables, and gives the arguments to the script alone", async () => {
  const p = web({}, SCRIPTS, '["a b", "$HOME", "; exit 1"]');
  await p.ok("go", { env: { npm_package_other: "outer", npm_package_name: "outer" } });
  expect(p.marks()).toEqual(["prego|web|80|", "go|web|80||a b|$HOME|; exit 1", "postgo|web|80|"]);
});

test.each<[string, Record<string, string>, number]>([
  ["pnpm 10", managed("pnpm@10.1.0"), 3],
  ["pnpm 8", managed("pnpm@8.15.0"), 1],
  ["pnpm 8 when asked", { ...managed("pnpm@8.15.0"), ".npmrc": "enable-pre-post-scripts=true" }, 3],
  ["pnpm when told not to", { "pnpm-workspace.yaml": "enablePrePostScripts: false" }, 1],
  ["Yarn 1", { "yarn.lock": "# yarn lockfile v1" }, 3],
  ["npm with ignore-scripts", { ".npmrc": "ignore-scripts=true" }, 1],
])("runs hooks as %s does", async (_, files, count) => {
  const p = web(files);
  await p.ok("go");
  expect(p.marks()).toHaveLength(count);
});

test("a failing hook fails the task, and the script does not run", async () => {
  const p = web({}, { ...SCRIPTS, prego: "exit 3" });
  const { code, all } = await p.ntask("go");
  expect([code, p.marks()]).toEqual([1, []]);
  expect(all).toContain("`exit 3` exited with code 3");
});

test("names a script that is missing", async () => {
  expect((await web({}, { goo: "" }).ntask("go")).all).toMatch(/web\/package.json has no script "go".*goo/);
});

test.runIf(POSIX).each<[string, Record<string, string>, string[]]>([
  ["Yarn 4 with node_modules", managed("yarn@4.5.0"), ["go|web|80||x"]],
  ["Plug'n'Play", { ...managed("yarn@4.5.0"), ".pnp.cjs": "" }, ["yarn run go x"]],
  ["another shell", { ".npmrc": "script-shell=bash" }, ["npm run go -- x"]],
])("starts the package manager only where it must: %s", async (_, files, marks) => {
  const program = '#!/bin/sh\necho "$(basename "$0") $*" >> ../marks.log';
  const p = web({ ...files, "bin/yarn": program, "bin/npm": program }, SCRIPTS, '["x"]');
  for (const name of ["yarn", "npm"]) chmodSync(p.path(`bin/${name}`), 0o755);
  await p.ok("go", { env: { PATH: p.path("bin") + delimiter + process.env.PATH } });
  expect(p.marks()).toEqual(marks);
});

test.each(['"auto"', '["src/"]'])(
  "with the inputs %s, the manifest is in the key and the root's is not",
  async (inputs) => {
    const p = project(`export const go = task(cached({ inputs: ${inputs} }), () => runScript("go", { cwd: "web" }));`, {
      "package.json": '{ "version": "1.0.0" }',
      "web/package.json": '{ "version": "1.0.0", "scripts": { "go": "echo go" } }',
      "src/a.txt": "",
    });
    await p.ok("go");
    p.edit("web/package.json", "1.0.0", "2.0.0");
    expect(await p.ran("go")).toEqual(["go"]);
    p.edit("package.json", "1.0.0", "2.0.0");
    // Without an observer, "auto" means all the sources.
    expect(await p.ran("go")).toEqual(inputs === '"auto"' && process.platform !== "linux" ? ["go"] : []);
  },
);

test.each([
  ["npm@11.0.0", "off= bin_web=cli.js"],
  ["pnpm@10.0.0", "a_b=1 off=false bin_web=cli.js"],
])("spells the manifest's variables as %s does", async (packageManager, expected) => {
  const p = project(`export const go = task(() => runScript("go"));`, {
    "package.json": JSON.stringify({
      name: "@a/web",
      packageManager,
      bin: "cli.js",
      config: { "a-b": 1, off: false },
      scripts: { go: "node show.js" },
    }),
    "show.js": "console.log(JSON.stringify(process.env))",
  });
  const env = JSON.parse((await p.ok("go")).match(/\{.*\}/)?.[0] ?? "");
  for (const [name, value] of expected.split(" ").map((pair) => pair.split("=")))
    expect(env[`npm_package_${name.startsWith("bin") ? "" : "config_"}${name}`]).toBe(value);
});
