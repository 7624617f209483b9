import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { monorepo, packageFiles } from "../support/monorepo.ts";
import { project, REPO } from "../support/rig.ts";

const TASKS = `export const build = task({ aliases: ["b", "clean"], default: true }, ({ args = [] }: { args?: string[] }) => mark(["build", ...args].join(" ")));
export const setup = task({ hidden: true }, () => mark("setup"));
export const both = task({ deps: ["b", build] });`;

test("an alias works wherever the name does", async () => {
  const p = project(TASKS);
  expect(await p.ran("b build both")).toEqual(["build"]);
  expect(await p.ran("clean")).toEqual(["build"]);
  expect(await p.ok("b --help")).toMatch(/Usage: ntask build[^]*Aliases: +b, clean/);
  expect((await p.json("history b")).records).toHaveLength(2);
  expect((await p.ok(["--complete=ntask c"])).split("\n")).toContain("clean");
});

test("the default task runs when none is named, and --list still lists", async () => {
  const p = project(TASKS);
  for (const args of [[], "-j 2", "run", "-- -t adds"]) await p.ok(args);
  expect(await p.ok("--list")).toContain("build, b, clean (default)");
  expect(await p.ok("--dry-run")).toMatch(/run +build/);
  for (const args of ["--why", "--graph", "--help", "setup"]) await p.ok(args);
  expect(await p.refused("biuld")).toContain('Did you mean "build"?');
  expect(p.marks()).toEqual(["build", "build", "build", "build -t adds", "setup"]);
});

test("a hidden task is in no list or pattern", async () => {
  const p = project(TASKS);
  expect(await p.ok("--list")).not.toContain("setup");
  expect(await p.ran("*")).toEqual(["build"]);
});

test("two defaults, or an alias that is taken, name both places", async () => {
  const p = project(`${TASKS}\nexport const other = task({ default: true });`);
  expect(await p.refused()).toMatch(/tasks.ts:4: Both "build" \(tasks.ts:1\) and "other" have default: true/);
  await p.ok("other");
  p.edit("tasks.ts", "{ default: true }", '{ aliases: ["b"] }');
  expect(await p.refused("other")).toContain(
    'tasks.ts:4: Two tasks are named "b"; the other is at tasks.ts:1. Change the alias.',
  );
});

test("a family takes these options for itself", async () => {
  const p = monorepo(
    `export const build = workspaces().script("build", { aliases: ["b"], default: true });
    export const each = matrix({ n: [1, 2] }, () => task(), { hidden: true });`,
    packageFiles({ build: "echo" }),
  );
  expect(await p.ran("b -F docs")).toEqual(["docs.build"]);
  expect(await p.ran([])).toHaveLength(4);
  expect(await p.ok("--list")).not.toContain("each");
});

test("what a condition leaves is dropped from deps and from a series", async () => {
  const p = project(`const a = task(() => mark("a"));\nconst b = task(() => mark("b"));
    export const c = task({ deps: [false, null, process.env.NOT_SET && a, series(undefined, b, "", a)] });`);
  await p.ok("c -j 2");
  expect(p.marks()).toEqual(["b", "a"]);
});

test.each(["[later]", "[series(first, later)]", "[true && later]"])(
  "deps: %s does not drop a task from further down",
  async (deps) => {
    const p = project(
      `const first = task();\nexport const a = task({ deps: ${deps} });\nexport const later = task(() => {});`,
    );
    expect(await p.refused("a")).toMatch(/tasks.ts:2: .*later.*deps: \(\) => \[/);
  },
);

test("cwd is where commands and scripts run, and is in the key", async () => {
  const here = (options = "{}") =>
    `await shell(["node", "-e", "fs.appendFileSync(process.argv[1], path.basename(process.cwd()) + ' ')", log], ${options});`;
  const p = project(
    `export const a = task({ cwd: "web" }, cached(), async () => {
      const log = process.cwd() + "/marks.log";
      ${here()} ${here('{ cwd: "src" }')}
      defer(async () => { ${here()} });
      await runScript("go");
    });`,
    Object.fromEntries(
      ["web", "api"].flatMap((name) => [
        [`${name}/src/a`, ""],
        [`${name}/package.json`, JSON.stringify({ scripts: { go: `echo script of ${name}` } })],
      ]),
    ),
  );
  expect(await p.ok("a")).toContain("script of web");
  p.edit("tasks.ts", 'cwd: "web"', 'cwd: "api"');
  expect(await p.causes("a")).toEqual([expect.stringContaining("cwd")]);
  expect(p.read("marks.log")).toBe("web src web api src api ");
});

test("a task keeps its own cwd when another calls it, and a memoized function has none", async () => {
  const p = project(
    `const here = () => shell(["node", "-p", "path.basename(process.cwd())"], { capture: true }).then(({ stdout }) => stdout.trim());
    const inApi = task({ cwd: "api" }, here);
    const inRoot = task(here);
    const remembered = memo(here);
    export const a = task({ cwd: "web" }, cached(), async () => mark([await inApi(), await inRoot(), await remembered(), await here()].join()));`,
    { "web/a": "", "api/a": "", "docs/a": "" },
  );
  await p.ok("a");
  p.edit("tasks.ts", '"api"', '"docs"');
  await p.ok("a");
  expect(p.marks()).toEqual(["api,project,project,web", "docs,project,project,web"]);
});

test("a script that a command names is found from the task's cwd", async () => {
  const p = project(`export const a = task({ cwd: "web" }, cached(), () => shell("node go.cjs"));`, {
    "web/go.cjs": "",
  });
  await p.ok("a");
  p.write("web/go.cjs", "1");
  expect(await p.ran("a")).toEqual(["a"]);
});

test("the version and the error classes are exported", async () => {
  const p = project(`import { NtaskError, version } from "ntask";
    export const a = task(() => { try { resultOf("none"); } catch (error) { mark(version + " " + (error instanceof NtaskError)); } });`);
  await p.ok("a");
  expect(p.marks()).toEqual([`${JSON.parse(readFileSync(`${REPO}/package.json`, "utf8")).version} true`]);
});
