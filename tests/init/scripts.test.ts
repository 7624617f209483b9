// ntask init on plain scripts, and the command itself.
import { symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { init, projectOf } from "../support/init.ts";
import { packageFiles } from "../support/monorepo.ts";
import { example, LINUX, Project, REPO } from "../support/rig.ts";

const single = (scripts: object, files: object = {}) => projectOf({ "package.json": { scripts }, ...files });
const note = (name: string) =>
  `node -e "fs.appendFileSync('marks.log', ['${name}', ...process.argv.slice(1)] + '\\n')" --`;

test("writes tasks that work, hit, restore, and pass the audit", async () => {
  const p = example("library");
  p.remove("tasks.ts");
  const scripts = { build: "tsc", "test:unit": "vitest run", lint: "oxlint src" };
  p.write("package.json", `\uFEFF${JSON.stringify({ type: "module", scripts })}`);
  symlinkSync(join(REPO, "node_modules"), p.path("node_modules"), "junction");
  await init(p);
  const all = "build lint test:unit";
  expect([await p.ran(all), await p.ran(all)]).toEqual([all.split(" "), []]);
  p.remove("dist");
  expect([await p.ran(all), p.exists("dist/index.js")]).toEqual([[], true]);
  expect((await p.json(`--audit ${all}`)).findings).toEqual([]);
});

const VITE_APP = {
  "tsconfig.json": { files: [], references: [{ path: "./tsconfig.app.json" }] },
  "tsconfig.app.json": { compilerOptions: { noEmit: true }, include: ["src"] },
};

test.each<[string, object, string[] | "auto"]>([
  ["tsc -b && vite build", VITE_APP, ["dist/"]],
  ["rimraf dist && cross-env A=1 npx tsup", {}, ["dist/"]],
  ["vite build --outDir=public", {}, ["public/"]],
  ["vite build", { "vite.config.ts": "export default { build: { outDir: 'site' } }" }, ["site/"]],
  ["vite build", { "vite.config.ts": "export default { plugins: [sveltekit()] }" }, "auto"],
  [
    "tsc",
    {
      "tsconfig.json":
        '{ "ts-node": { "outDir": "a" }, "compilerOptions": { /* "outDir": "b", */ "outDir": "lib", }, }',
    },
    ["lib/"],
  ],
  [
    "tsc",
    { "tsconfig.json": { extends: "./base/a" }, "base/a.json": { compilerOptions: { outDir: "${configDir}/out" } } },
    ["out/"],
  ],
  [
    "tsc -b",
    {
      "tsconfig.json": { files: [], references: [{ path: "a" }] },
      "a/tsconfig.json": { compilerOptions: { outDir: "js" } },
    },
    ["a/js/"],
  ],
  ["tsc", { "tsconfig.json": {} }, "auto"],
  ["rm -rf other && tsup", {}, "auto"],
  ["node build.mjs", {}, "auto"],
])("knows what %s writes", async (build, files, outputs) => {
  const source = (await single({ build }, files).ntask("init --dry-run")).stdout;
  expect(source).toContain(`cached({ inputs: "auto", outputs: ${JSON.stringify(outputs)} })`);
});

test("keeps odd names and long commands as text, and says what it does not cache", async () => {
  const long = `generate-${"very-".repeat(30)}long`;
  const p = single({
    fix: "eslint --fix .",
    default: `node -p "'*/ \${x}'.length"`,
    '2 "words"': "echo two",
    shell: "node -p 1+1",
    preshell: "echo before",
    prepare: "echo lifecycle",
    [long]: "echo long",
    "-x": "echo never",
  });
  const { said, tasks } = await init(p);
  expect(said).toContain("Not cached, since ntask cannot tell whether they may be skipped: default, shell.");
  expect(Object.keys(tasks).toSorted()).toEqual(['2 "words"', "default", "fix", long, "shell"]);
  expect(await p.ok(["default", '2 "words"', "shell", long])).toMatch(/\n\d\r?\n[^]*two[^]*before[^]*2[^]*long/);
});

test("a chain of scripts becomes tasks in that order, and a script gets the words after --", async () => {
  const scripts = {
    a: note("a"),
    b: note("b"),
    c: note("c"),
    ba: "npm run b && npm run a",
    all: "pnpm ba && yarn run c",
  };
  const p = single({ ...scripts, twice: "npm run a && npm run a", both: "run-p a b" });
  const { tasks } = await init(p);
  expect(tasks).toMatchObject({ ba: { deps: ["b", "a"] }, twice: { deps: [] }, both: { deps: ["a", "b"] } });
  await p.ok("all -j 4");
  await p.ok("a -- b --c");
  expect(p.marks()).toEqual(["b", "a", "c", "a,b,--c"]);
});

test("servers become services, and tasks that share a folder do not both own it", async () => {
  const p = single({
    dev: "vite",
    "build:watch": "tsc -w",
    "build:dev": "vite build -m dev",
    build: "vite build",
    start: "tsc",
  });
  const { said, source, tasks } = await init(p);
  expect(source.match(/\w+(?= = task\(\{[^}]*service)/g)).toEqual(["dev", "buildWatch"]);
  expect(tasks.build.outputs).toEqual(["dist/"]);
  expect(said).toMatch(/outputs: "auto".*: build:dev\./);
});

test("in a workspace, each script is a family that waits for the builds of its dependencies", async () => {
  const root = {
    workspaces: ["packages/*"],
    scripts: { build: "npm run build --workspaces", lint: "eslint .", ci: "npm run lint && npm run build" },
  };
  const files = packageFiles({ build: "tsc --outDir lib", lint: "oxlint", deploy: "./ship.sh", dev: "vite" });
  const { said, tasks } = await init(projectOf({ ...files, "package.json": root }));
  expect(said).toMatch(/Never cached.*app\.deploy/);
  expect(tasks).toMatchObject({
    "app.build": { cached: true, deps: ["ui.build"], outputs: ["packages/app/lib/"] },
    "app.lint": { cached: true, deps: ["ui.build"] },
    "app.deploy": { cached: false, deps: ["ui.build", "app.build"] },
    "root.lint": { cached: true },
    ci: { deps: ["root.lint", "build"] },
  });
});

test("works without a package.json", async () => {
  const p = new Project();
  await init(p);
  expect(await p.ok("hello")).toContain("Hello from ntask");
});

test("replaces a tasks file only with --force, also a broken one, and keeps the old one", async () => {
  const p = single({ a: "echo a" }, { "tasks.ts": "broken (" });
  expect(await p.refused("init")).toContain("--force");
  expect((await p.ntask("init --dry-run")).stdout).toContain('script("a")');
  expect([p.read("tasks.ts"), p.list(".")]).toEqual(["broken (", expect.not.arrayContaining(["trash"])]);
  expect(await p.json("init --force")).toMatchObject({
    file: "tasks.ts",
    notes: [expect.stringContaining("Moved tasks.ts")],
  });
  expect([p.trash(), await p.ran("a")]).toEqual([["broken ("], ["a"]]);
});

test("--dry-run writes nothing, and prints what init would write", async () => {
  const p = single({ build: "tsup" });
  const { stdout } = await p.ntask("init --dry-run");
  expect(p.list(".")).toEqual(["package.json"]);
  await p.ok("init");
  expect(p.read("tasks.ts")).toBe(stdout);
});

test.each<[object, boolean]>([
  [{}, true],
  [{ include: ["**/*.ts"] }, true],
  [{ include: ["."], exclude: ["tasks.ts"] }, false],
  [{ include: ["src"] }, false],
  [{ files: ["a.ts"] }, false],
])("with the tsconfig %j, warns that tsc takes in tasks.ts: %s", async (tsconfig, warns) => {
  const said = await single({}, { "tsconfig.json": tsconfig }).ok("init");
  expect(said.includes("tsconfig.json now takes in tasks.ts")).toBe(warns);
});

const utf16 = (text: string) => Buffer.from(text, "utf16le");

test.each<[string, string | Buffer, string]>([
  ["package.json", "{", "This is not valid JSON"],
  ["package.json", " \n", "This file is empty"],
  ["package.json", utf16("\uFEFF{}"), "This file is UTF-16"],
  ["turbo.json", "", "This file is empty"],
  ["turbo.json", utf16("{}"), "This file is UTF-16"],
  ["turbo.json", "{", "This is not valid JSON"],
  ["turbo.json", '{ "tasks": { "build": { "outputs": "dist" } } }', '"outputs" must be a list'],
  ["nx.json", "[]", "This file must hold a JSON object"],
])("names what is wrong with %s, and writes nothing (%#)", async (file, content, message) => {
  const p = new Project({ "package.json": "{}", [file]: content });
  expect([await p.refused("init"), p.exists("tasks.ts")]).toEqual([
    expect.stringContaining(`${file}: ${message}`),
    false,
  ]);
});

test.runIf(LINUX)("an unknown build is cached by what it is seen to write", async () => {
  const p = single({ build: "mkdir -p out && cp a.txt out/" }, { "a.txt": "one" });
  await p.ok("init");
  await p.ok("build");
  p.remove("out");
  expect([await p.ran("build"), p.read("out/a.txt")]).toEqual([[], "one"]);
});

test("a step that a series waits for is not taken for a server", async () => {
  const { source } = await init(
    single({ dev: "npm run dev:setup && npm run dev:up", "dev:setup": "node a.js", "dev:up": "node b.js" }),
  );
  expect(source.match(/\w+(?= = task\(\{[^}]*service)/g)).toEqual(["devUp"]);
});
