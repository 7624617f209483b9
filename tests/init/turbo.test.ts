// ntask init on Turborepo's settings.
import { describe, expect, test } from "vitest";
import { COPY, init, projectOf } from "../support/init.ts";
import { packageFiles } from "../support/monorepo.ts";

const BUILD = { dependsOn: ["^build"], outputs: ["dist/**"] };

const turbo = (settings: object, scripts: Record<string, string> = { build: COPY }, files: object = {}) =>
  projectOf({ ...packageFiles(scripts), "turbo.json": settings, ...files });
const root = (scripts: object) => ({ "package.json": { workspaces: ["packages/*"], scripts } });

describe.each([undefined, "off"])("with NTASK_OBSERVE=%s", (NTASK_OBSERVE) => {
  const copy = (from: string) => `node -e "fs.cpSync('${from}', 'dist/out')"`;

  test.each<[string, object, string, string, object?]>([
    ["a global dependency", { globalDependencies: ["conf/**"], tasks: { build: BUILD } }, "conf/a", "../../conf/a"],
    [
      "an input of the section global",
      { global: { inputs: ["conf/a"] }, tasks: { build: BUILD } },
      "conf/a",
      "../../conf/a",
    ],
    [
      "a file in the root",
      { tasks: { build: { ...BUILD, inputs: ["$TURBO_ROOT$/conf/a"] } } },
      "conf/a",
      "../../conf/a",
    ],
    [
      "an ignored file that is hashed late",
      { tasks: { build: { ...BUILD, inputs: ["$TURBO_DEFAULT$", "!gen/**", { mode: "jit", globs: ["gen/**"] }] } } },
      "packages/docs/gen/a",
      "gen/a",
    ],
    [
      "an ignored file under a pattern",
      { tasks: { build: { ...BUILD, inputs: ["src/**"] } } },
      "packages/docs/src/gen/a",
      "src/gen/a",
    ],
    [
      "a file that only the global list excludes",
      { globalDependencies: ["!**/*.md"], tasks: { build: BUILD } },
      "packages/docs/a.md",
      "a.md",
    ],
    [
      "an excluded file that the global list has",
      {
        globalDependencies: ["packages/docs/a.md"],
        tasks: { build: { ...BUILD, inputs: ["$TURBO_DEFAULT$", "!*.md"] } },
      },
      "packages/docs/a.md",
      "a.md",
    ],
    [
      "a .env outside the packages",
      { globalDependencies: ["**/.env"], tasks: { build: BUILD } },
      "conf/.env",
      "../../conf/.env",
    ],
    [
      "an input of a task without a script",
      { tasks: { "//#conf": { inputs: ["conf/**"] }, build: { ...BUILD, dependsOn: ["//#conf"] } } },
      "conf/a",
      "../../conf/a",
    ],
    [
      "a package behind a task without a script",
      { tasks: { none: {}, build: { ...BUILD, dependsOn: ["core#none"] } } },
      "packages/core/a",
      "../core/a",
    ],
    [
      "an excluded input of an uncached dependency",
      {
        tasks: {
          make: { cache: false },
          build: { ...BUILD, dependsOn: ["make"], inputs: ["$TURBO_DEFAULT$", "!*.md"] },
        },
      },
      "packages/docs/a.md",
      "gen/b",
      {
        "packages/docs/package.json": {
          name: "docs",
          scripts: { build: copy("gen/b"), make: `node -e "fs.cpSync('a.md', 'gen/b')"` },
        },
      },
    ],
    [
      "an ignored input of an uncached dependency",
      { tasks: { "//#make": { cache: false, inputs: ["gen/a"] }, build: { ...BUILD, dependsOn: ["//#make"] } } },
      "gen/a",
      "../../gen/b",
      root({ make: `node -e "fs.cpSync('gen/a', 'gen/b')"` }),
    ],
  ])("%s reaches the build", async (_, settings, edited, read, files) => {
    const p = turbo(settings, { build: copy(read) }, { ".gitignore": "dist\ngen\n", [edited]: "one", ...files });
    p.commit();
    await p.ok("init");
    const env = { NTASK_OBSERVE };
    expect(await p.ok("docs.build", { env })).not.toContain("warning");
    expect(await p.ran("docs.build", { env })).not.toContain("docs.build");
    p.write(edited, "two");
    await p.ok("docs.build", { env });
    expect(p.read("packages/docs/dist/out")).toBe("two");
  });
});

test("carries variables over, and lists what it cannot carry", async () => {
  const p = turbo(
    {
      globalEnv: ["STAGE"],
      globalPassThroughEnv: ["TOKEN"],
      ui: "tui",
      concurrency: "3",
      tasks: {
        build: { ...BUILD, env: ["API_*", "!API_X"], description: "Builds it" },
        test: { dependsOn: ["build", "missing", "$OLD"], outputLogs: "new-only" },
        "gone#test": {},
      },
    },
    { build: COPY, test: "node -v" },
    root({ build: "turbo run build", test: "turbo test --continue" }),
  );
  const { said, source, tasks } = await init(p);
  for (const what of [
    '"ui"',
    '"outputLogs" of "test"',
    '"!API_X"',
    '"gone#test"',
    '"test" on "missing"',
    "change: test.",
  ])
    expect(said).toContain(what);
  expect(source).toContain('defineConfig({ jobs: 3, passEnv: ["TOKEN"], scope: "cwd" })');
  expect(tasks.build.description).toBe("Builds it");
  await p.ok("core.test");
  expect(await p.ran("core.test", { env: { OLD: "x", TOKEN: "x" } })).toEqual(["core.test"]);
  for (const name of ["API_URL", "STAGE"])
    expect(await p.ran("core.build", { env: { [name]: "x" } })).toEqual(["core.build"]);
});

test("carries over tasks of one package, of the root, and of the packages' own files", async () => {
  const pipeline = {
    "gen:types": { cache: false },
    topo: { dependsOn: ["^topo"] },
    build: { ...BUILD, dependsOn: ["^build", "gen:types"] },
    "docs#build": { dependsOn: ["app#build", "//#lint"], outputs: ["site/**"] },
    lint: { dependsOn: ["^build", "topo"] },
    "//#lint": {},
    check: { dependsOn: ["lint", "build"] },
    dev: { persistent: true },
  };
  const p = turbo(
    { pipeline },
    { build: "b", "gen:types": "g", lint: "l", dev: "d" },
    {
      ...root({ lint: "l", format: "f" }),
      "packages/ui/turbo.json": {
        extends: ["//"],
        tasks: { build: { outputs: ["$TURBO_EXTENDS$", "css/**"] }, lint: { extends: false } },
      },
      "packages/app/turbo.jsonc":
        '{ "extends": ["//", "ui"], /* more */ "tasks": { "dev": { "with": ["docs#dev"] }, } }',
    },
  );
  const { source, tasks } = await init(p);
  expect(tasks).toMatchObject({
    "app.build": { deps: ["app.gen:types", "ui.build"], outputs: ["packages/app/dist/**", "packages/app/css/**"] },
    "app.gen:types": { cached: false },
    "docs.build": { deps: ["app.build", "root.lint"], outputs: ["packages/docs/site/**"] },
    "core.build": { outputs: ["packages/core/dist/**"] },
    lint: { deps: ["core.lint", "docs.lint"] },
    "app.dev": { cached: false, deps: ["docs.dev"] },
    "root.lint": { cached: true },
    format: { cached: false },
    check: { deps: expect.arrayContaining(["lint", "build"]) },
  });
  expect(source).toMatch(/packages.script\("dev", \{\s+follow: false,\s+service: \{\}/);
  expect(source).not.toContain("topo");
});

test("takes the turbo.json of a single package", async () => {
  const p = projectOf({
    "package.json": { scripts: { build: COPY, test: "node -v" } },
    "turbo.json": { tasks: { build: BUILD, test: { dependsOn: ["build"], description: "" } } },
  });
  expect((await init(p)).tasks).toMatchObject({
    build: { outputs: ["dist/**"] },
    test: { cached: true, deps: ["build"] },
  });
});

test("never caches what deploys or migrates, whatever turbo.json says", async () => {
  const scripts = { build: "npm run db && next build", db: "prisma migrate deploy", ship: "wrangler deploy" };
  const p = turbo({ tasks: { build: BUILD, ship: {} } }, scripts);
  const { said, tasks } = await init(p);
  expect([tasks["app.build"].cached, tasks["app.ship"].cached]).toEqual([false, false]);
  expect(said).toMatch(/Never cached, since they seem to deploy.*app\.build.*app\.ship/);
});

test("outputs that cover sources are not cleared, and outputs that two tasks share get one owner", async () => {
  const tasks = { build: { outputs: ["dist/**", "src/**", "package.json"] }, check: { outputs: ["dist/**"] } };
  const p = turbo({ tasks }, { build: COPY, check: "node -v" });
  p.commit();
  expect((await init(p)).said).toMatch(/outputs: "auto".*app\.check/);
  await p.ok("build check");
  expect(await p.ran("app.build")).toEqual([]);
  p.write("packages/app/src/a.txt", "edited");
  await p.ok("app.build");
  expect([p.read("packages/app/dist/a.txt"), p.trash()]).toEqual(["edited", []]);
});

test("packages in a cycle still wait for the others", async () => {
  const core = { name: "core", version: "1.0.0", scripts: { build: COPY }, devDependencies: { ui: "*", docs: "*" } };
  const { said, tasks } = await init(
    turbo({ tasks: { build: BUILD } }, undefined, { "packages/core/package.json": core }),
  );
  expect(said).toMatch(/in a cycle.*core, ui/);
  expect(tasks).toMatchObject({ "core.build": { deps: ["docs.build"] }, "app.build": { deps: ["ui.build"] } });
});

test("writes nothing if the tasks could not run", async () => {
  const p = turbo({ tasks: { a: { dependsOn: ["b"] }, b: { dependsOn: ["a"] } } }, { a: "a", b: "b" });
  expect([await p.refused("init"), p.exists("tasks.ts")]).toEqual([
    expect.stringMatching(/Nothing was written.*cycle/),
    false,
  ]);
});

test("writes an override that many packages share once", async () => {
  const own = { extends: ["//"], tasks: { build: { outputs: ["lib/**"] } } };
  const files = Object.fromEntries(["app", "core", "docs", "ui"].map((name) => [`packages/${name}/turbo.json`, own]));
  const plain = { "packages/plain/package.json": { name: "plain", scripts: { build: COPY } } };
  const { source, tasks } = await init(turbo({ tasks: { build: BUILD } }, undefined, { ...files, ...plain }));
  expect(source.split("lib/**")).toHaveLength(2);
  expect([tasks["ui.build"].outputs, tasks["plain.build"].outputs]).toEqual([
    ["packages/ui/lib/**"],
    ["packages/plain/dist/**"],
  ]);
});

test("a server is a service also without `persistent`, unless another task waits for it", async () => {
  const tasks = { dev: {}, start: { cache: false }, e2e: { dependsOn: ["start"] } };
  const { source } = await init(turbo({ tasks }, { dev: "next dev", start: "node up.js", e2e: "node -v" }));
  expect(source).toContain('packages.script("dev", { follow: false, service: {} })');
  expect(source).toContain('packages.script("start", { follow: false })');
});

test("a file among the outputs that git does not ignore is left in place, also outside a repository", async () => {
  const p = turbo({ tasks: { build: { outputs: ["dist/**", "test/**"] } } });
  await p.ok("init");
  await p.ok("build");
  expect([p.read("packages/app/test/a.txt"), p.trash()]).toEqual(["app", []]);
});

test("services that start each other can be started", async () => {
  const tasks = {
    "app#dev": { persistent: true, with: ["ui#dev"] },
    "ui#dev": { persistent: true, with: ["app#dev"] },
  };
  const done = await init(turbo({ tasks }, { dev: "d" }));
  expect(done.tasks).toMatchObject({ "app.dev": { deps: ["ui.dev"] }, "ui.dev": { deps: [] } });
  expect(done.said).toMatch(/would be a cycle: ui\.dev/);
});

test("in a package's folder, it points to the root", async () => {
  const p = turbo({}, undefined, { "packages/ui/turbo.json": { extends: ["//"], tasks: { build: {} } } });
  expect(await p.refused("init", { cwd: "packages/ui" })).toContain("Run ntask init in the workspace's root");
});
