// ntask init on the settings of Nx.
import { expect, test } from "vitest";
import { COPY, init, projectOf } from "../support/init.ts";
import { packageFiles } from "../support/monorepo.ts";

test("carries target defaults over to the packages' scripts", async () => {
  const p = projectOf({
    ...packageFiles({ build: COPY, test: "node -v", other: "node -v" }),
    "shared.txt": "one",
    "nx.json": {
      parallel: 5,
      defaultBase: "main",
      namedInputs: {
        default: ["{projectRoot}/**/*", "{workspaceRoot}/shared.txt", { env: "STAGE" }],
        production: ["default", "!{projectRoot}/**/*.md"],
      },
      targetDefaults: {
        build: {
          cache: true,
          dependsOn: ["^build"],
          inputs: ["production", "^production"],
          outputs: ["{projectRoot}/dist", "{projectRoot}/types"],
        },
        test: { cache: true, dependsOn: ["build"], inputs: [{ runtime: "node -v" }] },
      },
    },
    "packages/docs/project.json": { name: "site", implicitDependencies: ["core"], targets: { test: { cache: false } } },
  });
  const { said, source, tasks } = await init(p);
  expect(said).toContain('Not carried over from nx.json: "defaultBase"');
  expect(source).toMatch(/probes: \["node -v"\][^]*jobs: 5/);
  expect(tasks).toMatchObject({
    "app.test": { cached: true, deps: ["app.build"] },
    "app.other": { cached: false },
    "docs.build": { deps: ["core.build"] },
    "docs.test": { cached: false },
  });
  await p.ok("core.build");
  p.remove("packages/core/dist");
  expect([await p.ran("core.build"), p.read("packages/core/dist/a.txt")]).toEqual([[], "core"]);
  expect(await p.ran("core.build", { env: { STAGE: "x" } })).toEqual(["core.build"]);
  p.write("shared.txt", "two");
  expect(await p.ran("core.build")).toEqual(["core.build"]);
});

test("carries over commands of projects without a package.json, and leaves executors to Nx", async () => {
  const write = (name: string) =>
    `node -e "fs.mkdirSync('out', { recursive: true }); fs.appendFileSync('out/a', '${name}' + process.env.A)"`;
  const p = projectOf({
    "package.json": {},
    "nx.json": { tasksRunnerOptions: { default: { options: { cacheableOperations: ["build"] } } } },
    "libs/base/project.json": { name: "base", targets: { build: { command: "node -p \"'{projectName}'\"" } } },
    "apps/web/project.json": {
      name: "web",
      implicitDependencies: ["base"],
      targets: {
        build: {
          executor: "nx:run-commands",
          dependsOn: ["^build"],
          outputs: ["{projectRoot}/out"],
          options: {
            commands: [write("x"), { command: write("y") }],
            parallel: false,
            cwd: "{projectRoot}",
            env: { A: "1" },
          },
        },
        all: { executor: "nx:noop", dependsOn: ["build", "base:build"] },
        e2e: { executor: "@nx/cypress:cypress" },
      },
    },
  });
  const { said, source, tasks } = await init(p);
  expect(said).toMatch(/run through Nx.*web\.e2e/);
  expect(source).toContain('shell(["nx", "run", "web:e2e"])');
  expect(tasks).toMatchObject({
    "web.build": { deps: ["base.build"] },
    "web.all": { deps: ["web.build", "base.build"] },
  });
  await p.ok("build");
  p.remove("apps/web/out");
  expect([await p.ran("web.build"), p.read("apps/web/out/a")]).toEqual([[], "x1y1"]);
});

test("a script that starts Nx is kept, and not cached a second time", async () => {
  const p = projectOf({
    ...packageFiles({ build: COPY }),
    "packages/ui/package.json": {
      name: "ui",
      scripts: { build: "pnpm -w exec nx build" },
      nx: { includedScripts: [] },
    },
    "nx.json": { targetDefaults: { build: { cache: true, dependsOn: ["^build"] } } },
  });
  const { said, tasks } = await init(p);
  expect(said).toMatch(/run through Nx.*ui\.build/);
  expect(tasks).toMatchObject({ "ui.build": { cached: false }, "app.build": { cached: true, deps: ["ui.build"] } });
});

const cachedBuild = (more: object = {}) => ({
  targetDefaults: { build: { cache: true, outputs: ["{projectRoot}/dist"], ...more } },
});
const docs = (read: string, nx: object = {}, to = "dist/out") => ({
  "packages/docs/package.json": { name: "docs", nx, scripts: { build: `node -e "fs.cpSync('${read}', '${to}')"` } },
});

test.each<[string, object, object, string]>([
  [
    "an implicit dependency without the target",
    cachedBuild(),
    docs("../core/a", { implicitDependencies: ["core"] }),
    "packages/core/a",
  ],
  [
    "another project's input",
    cachedBuild({ inputs: [{ input: "default", projects: ["core"] }] }),
    docs("../core/a"),
    "packages/core/a",
  ],
  [
    "a root file among the dependencies' inputs",
    { ...cachedBuild({ inputs: ["^all"] }), namedInputs: { all: ["{workspaceRoot}/a"] } },
    docs("../../a"),
    "a",
  ],
  [
    "a file that only the root's list excludes",
    cachedBuild({ inputs: ["default", "!{workspaceRoot}/**/*.md"] }),
    docs("a.md"),
    "packages/docs/a.md",
  ],
])("without the observer, %s reaches the build", async (_, settings, files, edited) => {
  const p = projectOf({ ...packageFiles(), "nx.json": settings, ...files, [edited]: "one" });
  await p.ok("init");
  const env = { NTASK_OBSERVE: "off" };
  await p.ok("build", { env });
  p.write(edited, "two");
  await p.ok("build", { env });
  expect(p.read("packages/docs/dist/out")).toBe("two");
});

test("merges lists of defaults and spreads, assumes outputs as Nx does, and names .env files", async () => {
  const build = [
    { cache: true, dependsOn: ["^build"] },
    { filter: { projects: ["ui"] }, cache: false },
  ];
  const p = projectOf({
    ...packageFiles({ build: COPY, gen: "g" }),
    ...docs("a", {}, "../../dist/packages/docs/a"),
    "packages/app/project.json": {
      targets: { build: { dependsOn: ["...", "gen"] }, up: { executor: "a:b", continuous: true } },
    },
    "nx.json": { targetDefaults: { build } },
    ".env": "A=1",
  });
  const { said, source, tasks } = await init(p);
  expect(tasks).toMatchObject({
    "app.build": { cached: true, deps: ["app.gen", "ui.build"] },
    "ui.build": { cached: false },
  });
  expect(tasks["docs.build"].outputs).toContain("dist/packages/docs/**");
  expect(source).toContain('{ name: "app.up", service: {} }');
  expect(said).toMatch(/variables in these files.*: \.env\./);
});

test("an implicit exclusion takes a cycle apart", async () => {
  const core = {
    name: "core",
    version: "1.0.0",
    devDependencies: { ui: "*" },
    scripts: { build: COPY },
    nx: { implicitDependencies: ["!ui"] },
  };
  const p = projectOf({
    ...packageFiles({ build: COPY }),
    "packages/core/package.json": core,
    "nx.json": cachedBuild({ dependsOn: ["^build"] }),
  });
  expect((await init(p)).tasks).toMatchObject({ "core.build": { deps: [] }, "ui.build": { deps: ["core.build"] } });
});

test("finds a project that git does not track yet, and none that it ignores", async () => {
  const project = (name: string) => JSON.stringify({ name, targets: { go: { command: "node -v" } } });
  const p = projectOf({
    "nx.json": {},
    ".gitignore": "dist",
    "a/project.json": project("a"),
    "dist/project.json": project("c"),
  });
  p.commit();
  p.write("b/project.json", project("b"));
  expect((await init(p)).tasks.go.deps).toEqual(["a.go", "b.go"]);
});
