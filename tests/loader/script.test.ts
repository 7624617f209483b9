import { describe, expect, test } from "vitest";
import { monorepo, packageFiles } from "../support/monorepo.ts";
import { POSIX, project, typeErrors } from "../support/rig.ts";

const COPY = `node -e "fs.cpSync('src', 'dist', { recursive: true })"`;
const BUILD = `const packages = workspaces();
export const build = packages.script("build", { cache: { inputs: "auto", outputs: ["dist/"] } });`;
const ALL = ["core.build", "docs.build", "ui.build", "app.build"].toSorted();

const withScripts = (tasks: string, scripts: Record<string, string>, files: Record<string, string> = {}) =>
  project(tasks, { ...packageFiles(scripts), ...files });
const manifest = (name: string, more: object = {}) => JSON.stringify({ name, version: "1.0.0", ...more });
const members = (names: string[]) => names.filter((name) => name.includes(".")).toSorted();
const depsOf = async (p: ReturnType<typeof project>, name: string) =>
  (await p.json(["--list", name])).tasks[0].deps.toSorted();

describe("packages.script", () => {
  test("runs the script in each package, hits, and restores", async () => {
    const p = withScripts(BUILD, { build: COPY });
    expect(members(await p.ran("build"))).toEqual(ALL);
    p.remove("packages/ui/dist");
    expect(members(await p.ran("build"))).toEqual([]);
    expect(p.read("packages/ui/dist/a.txt")).toBe("ui");
    p.write("packages/docs/src/a.txt", "new");
    expect(members(await p.ran("build"))).toEqual(["docs.build"]);
    p.edit("packages/docs/package.json", "'dist'", "'dist/deep'");
    expect(members(await p.ran("build"))).toEqual(["docs.build"]);
    expect(p.list("packages/docs/dist")).toEqual(["deep"]);
  });

  test("leaves out a package without the script, and still follows through it", async () => {
    const ui = manifest("ui", { dependencies: { core: "*" } });
    const p = withScripts(BUILD, { build: COPY }, { "packages/ui/package.json": ui });
    expect(await p.ok()).not.toContain("ui.build");
    expect(await p.ran("app.build")).toContain("core.build");
  });

  test("a family in deps is the same package's member, also by its name and in a series", async () => {
    const p = withScripts(
      `${BUILD}
      export const test = packages.script("test", { deps: [build], follow: false });
      export const named = packages.script("test", { deps: ["build"], follow: false });
      export const lint = packages.script("test", { deps: (pkg) => pkg.dependencies.map(build.get), follow: false });
      export const both = packages.script("test", { deps: [series(lint, test)], follow: false });`,
      { build: COPY, test: "node -v" },
    );
    expect(await depsOf(p, "ui.test")).toEqual(["ui.build"]);
    expect(await depsOf(p, "ui.named")).toEqual(["ui.build"]);
    expect(await depsOf(p, "ui.lint")).toEqual(["core.build"]);
    expect(await depsOf(p, "ui.both")).toEqual(["ui.lint", "ui.test"]);
  });

  test("patterns start in the package, and with // in the root", async () => {
    const p = withScripts(
      `export const build = workspaces().script("build", { follow: false,
        cache: { inputs: ["src/", "!src/notes.md", "//base.json", { optional: "//.env" }], outputs: ["dist/"] } });`,
      { build: COPY },
      { "base.json": "1" },
    );
    expect(await p.ok("build")).not.toContain("warning");
    p.write("packages/ui/src/notes.md", "new");
    expect(members(await p.ran("build"))).toEqual([]);
    p.write("base.json", "2");
    expect(members(await p.ran("build"))).toEqual(ALL);
    p.write(".env", "A=1");
    expect(members(await p.ran("build"))).toEqual(ALL);
  });

  test("an override changes one package, merges into cache, and can leave the package out", async () => {
    const p = withScripts(
      `export const build = workspaces().script("build", { follow: false, cache: { inputs: ["src/"], outputs: ["dist/"] },
        overrides: { ui: { cache: { env: ["THEME"] } }, core: { cache: false }, docs: false } });`,
      { build: COPY },
    );
    expect(members(await p.ran("build"))).toEqual(["app.build", "core.build", "ui.build"]);
    p.remove("packages/ui/dist");
    expect(members(await p.ran("build"))).toEqual(["core.build"]);
    expect(p.exists("packages/ui/dist/a.txt")).toBe(true);
    expect(members(await p.ran("build", { env: { THEME: "dark" } }))).toEqual(["core.build", "ui.build"]);
  });

  test("keys the variables of a framework only in a package that depends on it", async () => {
    const docs = manifest("docs", { scripts: { build: COPY }, devDependencies: { "@remix-run/dev": "2" } });
    const p = withScripts(BUILD, { build: COPY }, { "packages/docs/package.json": docs });
    await p.ok("build");
    expect(members(await p.ran("build", { env: { REMIX_DEV_ORIGIN: "x" } }))).toEqual(["docs.build"]);
  });

  test("services start together with one job, and one that ends well leaves the others running", async () => {
    const serve = `node -e "fs.appendFileSync('../../marks.log', process.env.npm_package_name + '\\n'); setInterval(() => {}, 1e3)"`;
    const p = withScripts(
      `export const dev = workspaces().script("dev", { service: {} });`,
      { dev: serve },
      { "packages/docs/package.json": manifest("docs", { scripts: { dev: "node -v" } }) },
    );
    const { child, output, done } = p.start("dev --json");
    await p.reached("core", "ui", "app");
    await expect.poll(() => output.all, { timeout: 30_000 }).toContain(process.version);
    await p.ok("--list");
    expect(child.exitCode).toBe(null);
    child.kill("SIGINT");
    await done;
  });

  test.each([
    [`script("build", { overrides: { cor: {} } })`, /"cor", which is no package.*core/],
    [`script("build", { overrides: { ui: { chache: {} } } })`, /override for "ui" has no option "chache"/],
    [`script("build", { cache: { input: [] } })`, /cache has no option "input"/],
    [`script({})`, /takes the name of a script first/],
  ])("refuses %s", async (call, message) => {
    const p = withScripts(`export const build = workspaces().${call};`, { build: COPY });
    const error = await p.refused("build");
    expect(error).toMatch(message);
    expect(error).toContain("tasks.ts:1");
  });

  test("warns of a script that no package has", async () => {
    const p = withScripts(`export const build = workspaces().script("biuld");`, { build: COPY });
    expect(await p.ok("build")).toMatch(/No package has a script "biuld".*build/);
  });

  test("is typed", async () => {
    const source = `import { series, task, workspaces } from "ntask";
      const packages = workspaces();
      export const build = packages.script("build", { cache: { inputs: "auto", outputs: [{ optional: "dist/" }] } });
      export const lint = packages.script("lint", { deps: (pkg) => pkg.dependencies.map(build.get), follow: false });
      export const dev = packages.script("dev", { service: {}, overrides: { a: { service: false }, b: false } });
      export const all = task({ deps: [series(lint, build.get("a"))] });
      // @ts-expect-error
      packages.script("x", { cache: { inputs: 1 } });`;
    expect(await typeErrors(source)).toBe("");
  });
});

describe("without the observer", () => {
  const env = { NTASK_OBSERVE: "off" };

  test("a key holds the sources before the first run", async () => {
    const p = withScripts(BUILD, { build: COPY });
    const key = async () => (await p.json("--why ui.build", { env })).tasks[0].now.key;
    const first = await key();
    p.write("packages/docs/src/a.txt", "new");
    expect(await key()).toBe(first);
    p.write("packages/core/src/a.txt", "new");
    expect(await key()).not.toBe(first);
  });

  test.runIf(POSIX)("a task counts what its uncached dependency can read", async () => {
    const p = withScripts(
      `export const gen = task(() => shell("mkdir -p dist && cp schema.txt dist/x"));
      export const build = workspaces().script("build", { deps: [gen], cache: { inputs: "auto", outputs: ["dist/"] } });`,
      { build: "mkdir dist && cp ../../dist/x dist/x" },
      { "schema.txt": "one" },
    );
    p.commit();
    await p.ok("docs.build", { env });
    p.write("schema.txt", "two");
    await p.ok("docs.build", { env });
    expect(p.read("packages/docs/dist/x")).toBe("two");
  });
});

describe("no edge is lost", () => {
  const root = (more: object) => JSON.stringify({ name: "top", workspaces: ["packages/*"], ...more });
  const docs = (range: string, name = "core") => manifest("docs", { dependencies: { [name]: range } });

  test.each<[string, Record<string, string>]>([
    ["npm's overrides", { "package.json": root({ overrides: { core: "file:packages/core" } }) }],
    ["nested overrides", { "package.json": root({ overrides: { docs: { core: { ".": "workspace:*" } } } }) }],
    ["a reference", { "package.json": root({ overrides: { core: "$core" }, dependencies: { core: "workspace:*" } }) }],
    ["resolutions", { "package.json": root({ resolutions: { "**/core": "workspace:packages/core" } }) }],
    ["pnpm.overrides", { "package.json": root({ pnpm: { overrides: { "docs@1>core@>=5": "workspace:*" } } }) }],
    ["pnpm-workspace.yaml", { "pnpm-workspace.yaml": "packages: [packages/*]\noverrides:\n  core: workspace:*\n" }],
  ])("%s lead a published range into the workspace", async (_, files) => {
    const p = monorepo(undefined, { "packages/docs/package.json": docs("^5.0.0"), ...files });
    expect(await depsOf(p, "docs.build")).toEqual(["core.build"]);
  });

  test("an override for another parent adds no edge", async () => {
    const files = { "package.json": root({ pnpm: { overrides: { "app>core": "workspace:*" } } }) };
    const p = monorepo(undefined, { "packages/docs/package.json": docs("^5.0.0"), ...files });
    expect(await depsOf(p, "docs.build")).toEqual([]);
  });

  test.each(["workspace:*", "link:../.."])(
    "the root's sources count for a package that has it as %s",
    async (range) => {
      const files = { "package.json": root({}), "packages/docs/package.json": docs(range, "top"), "lib/a.txt": "one" };
      const p = monorepo(undefined, files);
      p.commit();
      await p.ok("build");
      p.write("packages/app/src/a.txt", "new");
      expect(members(await p.ran("docs.build"))).not.toContain("docs.build");
      p.commit();
      p.write("lib/a.txt", "two");
      expect((await p.json("build --affected=HEAD --list")).tasks.map(({ name }) => name)).toEqual(["docs.build"]);
      expect(await p.ran("docs.build")).toContain("docs.build");
    },
  );

  test.each([
    [COPY, true],
    ["turbo run build", false],
    ["pnpm -r build", false],
  ])("the root's script %s runs first: %s", async (build, isRun) => {
    const p = withScripts(
      BUILD,
      { build: COPY },
      {
        "package.json": root({ scripts: { build }, devDependencies: { docs: "*" } }),
        "packages/docs/package.json": manifest("docs", {
          scripts: { build: COPY },
          dependencies: { top: "workspace:*" },
        }),
        "src/a.txt": "top",
      },
    );
    await p.ok("build");
    expect(p.exists("dist/a.txt")).toBe(isRun);
  });

  test("finds nested workspaces, except a package whose name is taken", async () => {
    const p = monorepo(undefined, {
      "packages/docs/package.json": manifest("docs", { workspaces: ["sites/*"], dependencies: { blog: "*" } }),
      "packages/docs/sites/blog/package.json": manifest("blog"),
      "packages/docs/sites/ui/package.json": manifest("ui"),
    });
    expect(await depsOf(p, "docs.build")).toEqual(["blog.build"]);
  });

  test("finds packages in hidden folders only through a pattern with a dot", async () => {
    const p = monorepo(undefined, {
      "package.json": root({ workspaces: ["packages/*", "examples/.*/*", "more/**", "{.tools,other}/*"] }),
      "examples/.test/a/package.json": manifest("a"),
      "more/b/package.json": manifest("b"),
      "packages/.next/package.json": manifest("next"),
      "more/.cache/c/package.json": manifest("c"),
      ".tools/d/package.json": manifest("d"),
    });
    expect(await depsOf(p, "build")).toEqual(
      ["a", "app", "b", "core", "d", "docs", "ui"].map((name) => `${name}.build`),
    );
  });

  test("finds a package.yaml, and runs its script", async () => {
    const p = withScripts(
      BUILD,
      { build: COPY },
      {
        "pnpm-workspace.yaml": "packages: [packages/*]",
        "packages/extra/package.yaml": `name: extra\ndependencies: { core: "workspace:*" }\nscripts:\n  build: ${JSON.stringify(COPY)}\n`,
        "packages/extra/src/a.txt": "extra",
      },
    );
    expect(members(await p.ran("extra.build"))).toEqual(["core.build", "extra.build"]);
    expect(p.read("packages/extra/dist/a.txt")).toBe("extra");
  });

  test("with pnpm, packages may share a name, and a dependency means them all", async () => {
    const p = monorepo(undefined, {
      "pnpm-workspace.yaml": "packages: [packages/*]",
      "packages/twin/package.json": manifest("core"),
    });
    expect(await depsOf(p, "ui.build")).toEqual(["core.build", "packages/twin.build"]);
  });

  test("warns of a workspace: range that finds no package", async () => {
    const p = monorepo(undefined, { "packages/docs/package.json": docs("workspace:*", "gone") });
    expect(await p.ok("docs.build")).toContain('"docs" depends on "gone" as workspace:*');
  });
});
