import { expect, test } from "vitest";
import { monorepo } from "../support/monorepo.ts";
import { LINUX, project, scratch } from "../support/rig.ts";

const BUILD = `export const build = task(cached({ inputs: ["src/"] }), ({ mode, fast = false }: { mode: "dev" | "prod"; fast?: boolean }) => {
  mark(mode + (fast ? " fast" : ""));
  return { mode };
});
export const bundles = task({ deps: [build.with({ mode: "dev" }), build.with({ mode: "prod" })] });
`;
const FILES = { "src/a.txt": "one" };

test("each argument set runs once, with the key that the command line gives", async () => {
  const p = project(`${BUILD}export const again = task({ deps: [build.with({ fast: false, mode: "dev" })] });`, FILES);
  expect(await p.ran("bundles again")).toEqual(["build(mode=dev)", "build(mode=prod)"]);
  expect(await p.ran("build --mode prod")).toEqual([]);
  expect(await p.ran("build --mode dev --no-fast")).toEqual([]);
  expect(await p.ran("build --mode dev --fast")).toEqual(["build"]);
  expect(p.marks()).toEqual(["dev", "prod", "dev fast"]);
});

test("the command line's arguments and equal ones in deps are one task", async () => {
  const p = project(BUILD, FILES);
  expect(await p.ran("build --mode dev bundles")).toEqual(["build", "build(mode=prod)"]);
  expect(p.marks()).toEqual(["dev", "prod"]);
});

test("arguments that spell the defaults are the plain task, unless the command line gives that others", async () => {
  const p = project(`export const a = task(({ mode = "dev" }) => mark(mode));
    export const b = task({ deps: [a, a.with({})] });
    export const c = task({ deps: [a.with({ mode: "dev" })] });`);
  expect(await p.ran("b c")).toEqual(["a"]);
  expect(await p.ran("a --mode prod b c")).toEqual(["a", "a()"]);
  expect(p.marks()).toEqual(["dev", "prod", "dev"]);
});

test("a wrapper can tell a default that is spelt out, so there it is in the key", async () => {
  const p = project(`const wrap = (body) => (...args) => (mark(String(args[0].mode)), body(...args));
    export const a = task(cached(), wrap(({ mode = "dev" }) => {}));`);
  await p.ok("a");
  await p.ok("a --mode dev");
  expect(p.marks()).toEqual(["undefined", "dev"]);
});

test("a dependent reads the value of each argument set, and misses when it reads another", async () => {
  const p = project(
    `${BUILD}const chosen = build.with({ mode: "dev" });
    export const use = task({ deps: [bundles] }, cached(), () => mark("got " + resultOf(chosen).mode));`,
    FILES,
  );
  await p.ok("use");
  p.edit("tasks.ts", 'chosen = build.with({ mode: "dev"', 'chosen = build.with({ mode: "prod"');
  await p.ok("use");
  expect(p.marks()).toEqual(["dev", "prod", "got dev", "got prod"]);
});

test("called as a function, it passes its arguments, and the caller's key holds its code", async () => {
  const p = project(`const say = task(({ word, end = "." }: { word: string; end?: string }) => mark(word + end));
    export const a = task(cached(), () => say.with({ word: "hi" })({ end: "!" }));`);
  await p.ok("a");
  p.edit("tasks.ts", "word + end", "end + word");
  await p.ok("a");
  expect(p.marks()).toEqual(["hi!", "!hi"]);
});

test("--why, the graph, the history and --force know the argument sets", async () => {
  const p = project(`${BUILD}export const pack = task({ deps: [bundles] }, cached(), () => {});`, FILES);
  await p.ok("pack");
  p.write("src/a.txt", "two");
  expect(await p.causes("pack")).toEqual([
    expect.stringMatching(/build\(mode=dev\).*src\/a.txt|src\/a.txt.*build\(mode=dev\)/),
  ]);
  const why = async (args: string) => (await p.json(args)).tasks.map(({ name, now }) => `${name} ${now.prediction}`);
  expect(await why("--why build")).toEqual(["build(mode=dev) hit", "build(mode=prod) hit"]);
  expect(await why("--why build --mode prod")).toEqual(["build(mode=prod) hit"]);
  expect(await p.ok("--graph bundles")).toBe("bundles\n|-- build(mode=dev)\n`-- build(mode=prod)\n");
  expect((await p.json("history build")).records.map(({ args }) => args.mode).toSorted()).toEqual([
    "dev",
    "dev",
    "prod",
    "prod",
  ]);
  expect(await p.ran("bundles --force build")).toEqual(["build(mode=dev)", "build(mode=prod)"]);
  expect(await p.ok("--list")).not.toContain("build(");
});

test("an exported one is short for the task with those arguments", async () => {
  const p =
    project(`export const test = task(({ project, args = [] }: { project: string; args?: string[] }) => mark([project, ...args].join(" ")));
    /** The quick ones. */
    export const unit = test.with({ project: "unit" });`);
  await p.ok("unit");
  await p.ok("unit -- -t adds");
  expect(p.marks()).toEqual(["unit", "unit -t adds"]);
  expect(await p.ok()).toMatch(/unit +The quick ones/);
});

test("two argument sets with the same declared outputs are refused before anything runs", async () => {
  const p = project(
    `${BUILD.replace('["src/"]', '["src/"], outputs: ["dist/"]')}export const first = task(() => mark("first"));`,
    FILES,
  );
  expect(await p.refused("first bundles")).toMatch(
    /tasks.ts:1: "build\(mode=dev\)" and "build\(mode=prod\)" have the same outputs: both write dist\/.*"auto"/,
  );
  expect(p.marks()).toEqual([]);
});

test("argument sets take turns in outputs that are kept, and raise no warning in a dependent", async () => {
  const p =
    project(`const gen = task(cached({ outputs: ["dist/"], clean: false }), ({ n }: { n: number }) => put("dist/n", String(n)));
    export const one = task({ deps: [gen.with({ n: 1 })] }, cached({ inputs: ["dist/"] }), () => {});
    export const two = task({ deps: [gen.with({ n: 2 })] });`);
  expect(await p.ok("one")).not.toContain("warning");
  await p.ok("two");
  expect(await p.ran("one")).toEqual([]);
  expect([p.read("dist/n"), p.trash()]).toEqual(["1", []]);
});

/** Each execution waits until both have written. */
const AUTO = (
  path: string,
) => `const build = task(cached({ inputs: ["src/"], outputs: "auto" }), ({ mode }: { mode: string }) =>
  shell(\`mkdir -p dist; printf $MODE > ${path}; touch $MEET/$MODE; until [ -e $MEET/dev -a -e $MEET/prod ]; do sleep 0.02; done\`,
    { env: { MODE: mode, MEET: ${JSON.stringify(scratch())} } }));
export const dev = build.with({ mode: "dev" });
export const bundles = task({ deps: [dev, build.with({ mode: "prod" })] });`;

test.runIf(LINUX)('with outputs: "auto", argument sets run side by side and each is restored', async () => {
  const p = project(AUTO("dist/$MODE"), FILES);
  await p.ok("bundles -j 2");
  p.remove("dist");
  expect(await p.ran("bundles")).toEqual([]);
  expect([p.read("dist/dev"), p.read("dist/prod")]).toEqual(["dev", "prod"]);
});

test.runIf(LINUX)('with outputs: "auto", writing one file fails, and stores nothing wrong', async () => {
  const p = project(AUTO("dist/app"), FILES);
  const { code, all } = await p.ntask("bundles -j 2");
  expect(code).toBe(1);
  expect(all).toContain("both write dist/app");
  await p.ok("dev");
  expect(p.read("dist/app")).toBe("dev");
});

test("a family passes arguments to its members, and to the members that they follow", async () => {
  const p =
    project(`const each = matrix({ n: [1, 2] }, ({ n }) => task(({ word }: { word: string }) => mark(n + word)));
    export const all = task({ deps: [each.with({ word: "x" })] });`);
  await p.ok("all");
  expect(p.marks()).toEqual(["1x", "2x"]);

  const repo =
    monorepo(`export const build = workspaces().each((pkg) => task(({ word = "" }) => mark(pkg.name + word)));
    export const loud = task({ deps: [build.with({ word: "!" })] });`);
  await repo.ok("loud");
  expect(repo.marks().toSorted()).toEqual(["app!", "core!", "docs!", "ui!"]);
});

test.each([
  ['{ mode: "test" }', 'The argument "mode" of "build" must be one of "dev", "prod".'],
  ['{ mode: "dev", fats: true }', '"build" has no flag "fats". Did you mean "fast"?'],
  ["{ fast: true }", 'lacks the argument "mode"'],
])("the arguments %s stop only the runs that have them", async (args, message) => {
  const p = project(`${BUILD}export const wrong = task({ deps: [build.with(${args})] });`, FILES);
  expect(await p.refused("wrong")).toContain(message);
  await p.ok("bundles");
});

test("an argument that no command line could give is an error at its line", async () => {
  const p = project(`${BUILD}export const wrong = task({ deps: [build.with({ mode: new Date() })] });`);
  expect(await p.refused("wrong")).toContain('tasks.ts:6: The argument "mode" of with() is an object.');
});

test("a secret or odd argument is not spelt in the name, and different ones stay apart", async () => {
  const p = project(`const a = task(({ token, text }: { token?: string; text?: string }) => mark(token ?? text.length));
    export const all = task({ deps: [{ token: "hunter" + 2 }, { token: "hunter" + 3 }, { text: "a\\nb" }, { text: "x".repeat(99) }, { text: "x".repeat(98) }].map((args) => a.with(args)) });`);
  expect(await p.ok("all")).not.toContain("hunter");
  expect(p.marks()).toEqual(["hunter2", "hunter3", "3", "99", "98"]);
  expect(JSON.stringify(p.tree(".ntask/history-v1"))).not.toContain("hunter2");
});
