import { expect, test } from "vitest";
import { EACH, monorepo } from "../support/monorepo.ts";
import { POSIX, project } from "../support/rig.ts";
import { watching } from "../support/watching.ts";

const TASKS = `const gen = task(() => mark("gen"));
export const deploy = task({ deps: [gen] }, cached({ inputs: ["src/"] }), ({ stage }: { stage: string }) => {
  mark("deploy " + stage);
  return { url: stage + "." + fs.readFileSync("src/a.txt", "utf8") };
});
export const e2e = task(async () => {
  const [{ url }] = await Promise.all([run(deploy, { stage: "test" }), run(deploy.with({ stage: "test" }))]);
  mark("e2e " + url);
});
`;
const FILES = { "src/a.txt": "one" };
const statuses = ({ tasks }) => Object.fromEntries(tasks.map(({ name, status }) => [name, status]));

test("runs a task once with its deps and its cache, with one job, and gives its value", async () => {
  const p = project(TASKS, FILES);
  expect(await p.ran("e2e")).toEqual(["gen", "deploy(stage=test)", "e2e"]);
  expect(await p.ran("e2e")).toEqual(["gen", "e2e"]);
  expect(await p.ran("deploy --stage test")).toEqual(["gen"]);
  expect(p.marks()).toEqual(["gen", "deploy test", "e2e test.one", "gen", "e2e test.one", "gen"]);
});

test("a task that the run has anyway is not run again, and has the same key", async () => {
  const p = project(TASKS, FILES);
  expect(await p.ran("gen e2e")).toEqual(["gen", "deploy(stage=test)", "e2e"]);
  expect(await p.ran("e2e deploy --stage test --force deploy")).toEqual(["gen", "deploy", "e2e"]);
  expect(await p.ran("deploy --stage test")).toEqual(["gen"]);
  expect(await p.ran("e2e --force deploy")).toContain("deploy(stage=test)");
});

test("takes a task that is not exported, a name, a decorated method and a family", async () => {
  const p = project(`const inner = task(({ n }: { n: number }) => () => n);
    export const named = task({ aliases: ["n"] }, () => "named");
    export class Api { @task() static go({ to }: { to: string }) { return to; } }
    const each = matrix({ n: [1, 2] }, ({ n }) => task(() => n * 10));
    export const a = task(async () => mark(JSON.stringify([(await run(inner, { n: 1 }))(), await run("n"), await run(Api.go, { to: "x" }), await run(each)])));`);
  await p.ok("a");
  expect(JSON.parse(p.marks()[0]!)).toEqual([
    1,
    "named",
    "x",
    [
      { params: { n: 1 }, value: 10 },
      { params: { n: 2 }, value: 20 },
    ],
  ]);
  expect(await p.ok("--list")).not.toContain("inner");
});

test("the key sees the files, the variables and the values that the caller has just changed", async () => {
  const p = project(`const config = { level: "" };
    const first = task(cached({ inputs: ["src/"] }), () => config.level);
    const second = task(cached({ inputs: ["src/"] }), () => mark([fs.readFileSync("src/a.txt"), config.level, process.env.STAGE].join()));
    export const a = task(async ({ file = "a", level = "b", stage = "c" }) => {
      put("src/a.txt", "same");
      await run(first);
      put("src/a.txt", file); config.level = level; process.env.STAGE = stage;
      await run(second);
    });`);
  for (const args of ["a", "a --file x", "a --level y", "a --stage z", "a"]) await p.ok(args);
  expect(p.marks()).toEqual(["a,b,c", "x,b,c", "a,y,c", "a,b,z"]);
});

test("what a body has run is in the keys of its dependents, and --why follows it", async () => {
  const p = project(`${TASKS}export const pack = task({ deps: [e2e] }, cached(), () => {});`, FILES);
  await p.ok("pack");
  expect(await p.ran("pack")).not.toContain("pack");
  expect((await p.json("--why pack")).tasks[0].now.prediction).toBe("hit");
  p.write("src/a.txt", "two");
  expect(await p.ok("--why e2e")).toMatch(/deploy\(stage=test\)\n[^]*now: would miss.*\n.*src\/a.txt/);
  expect(await p.ok("pack --dry-run")).toMatch(/miss +deploy\(stage=test\)[^]*miss +pack/);
  expect((await p.causes("pack")).join()).toContain("pack ← e2e ← deploy ← src/a.txt modified");
  expect(await p.ok("--why")).toContain("deploy(stage=test)");
  expect(await p.ok("--graph e2e")).toContain("deploy(stage=test) [run() last time]");
  expect(await p.ok("history deploy")).toContain("deploy(stage=test)");
  // A run without it does not make ntask forget it.
  await p.ok("gen");
  p.write("src/a.txt", "three");
  expect(await p.ok("e2e")).toContain("running deploy(stage=test) (src/a.txt modified)");
});

test("a package's task has the key that it has as a target, with its slice of the lockfile", async () => {
  const p = monorepo();
  p.write(
    "package-lock.json",
    JSON.stringify({ lockfileVersion: 3, packages: { "": {}, "packages/docs": {}, "packages/core": {} } }),
  );
  p.write(
    "tasks.ts",
    `${p.read("tasks.ts")}export const a = task({ deps: [build.get("docs")] }, () => run(build.get("core")));`,
  );
  await p.ok("docs.build core.build");
  expect(await p.ran("a")).toEqual(["a"]);
});

const FAILING = `const broken = task(() => { throw new Error("no"); });
const needy = task({ deps: [broken] }, () => mark("needy"));
const fallback = task(() => mark("fallback"));
`;

test("a failure fails the caller at its line, also if it is not awaited", async () => {
  const p = project(
    `${FAILING}export const a = task(() => run(needy));\nexport const b = task(() => { run(broken); });`,
  );
  const result = await p.json("a b --keep-going");
  expect(statuses(result)).toEqual({ broken: "failed", needy: "skipped", a: "failed", b: "failed" });
  expect(result.tasks.find(({ name }) => name === "a").error).toMatch(
    /^"needy" needs "broken", which failed: no\n.*tasks.ts:4/,
  );
  expect(result.ok).toBe(false);
});

test("a caller that catches the failure goes on, and the run succeeds", async () => {
  const p = project(`${FAILING}import { TaskError } from "ntask";
    export const a = task(() => run(needy).catch((error) => (mark(error instanceof TaskError && error.task), run(fallback))));
    export const b = task(() => mark("b"));`);
  await p.ok("a b");
  expect(p.marks()).toEqual(["broken", "fallback", "b"]);
});

test("a failure that the caller catches is in the keys of its dependents, and is no later caller's concern", async () => {
  const p = project(
    `const lint = task(cached({ inputs: ["src/"], outputs: ["report"] }), () => { copy("src/a.txt", "report"); throw new Error("no"); });
    const soft = task(() => run(lint).catch(() => {}));
    const html = task({ deps: [soft] }, cached({ outputs: ["page"] }), () => shell(["node", "-e", "fs.copyFileSync('report', 'page')"]));
    export const a = task({ deps: [soft] }, () => run(html));`,
    FILES,
  );
  await p.ok("a");
  p.write("src/a.txt", "two");
  await p.ok("a");
  expect(p.read("page")).toBe("two");
});

test("a retry runs again what failed, and a cleanup runs each time, but nothing else does", async () => {
  const p = project(`const up = task(() => mark("up"));
    const stop = task(() => mark("stop"));
    const down = task({ deps: [stop] }, () => mark("down"));
    let tries = 0;
    const flaky = task(() => { mark("flaky"); if (tries++ === 0) throw new Error("no"); });
    const needy = task({ deps: [flaky] }, () => mark("needy"));
    export const a = task({ retries: 1 }, async () => { defer(() => run(down)); await run(up); await run(needy); });`);
  await p.ok("a");
  expect(p.marks().join(" ")).toBe("up flaky stop down flaky needy stop down");
});

test("a series whose later step has run already is a warning", async () => {
  const p = project(`const clean = task(() => {});\nconst build = task(() => {});
    const fresh = task({ deps: [series(clean, build)] });
    export const a = task({ deps: [build] }, () => run(fresh));`);
  expect(await p.ok("a")).toContain(
    '"build" has run already, and a task runs once in a run, so it will not follow "clean"',
  );
});

test.each([
  ["export const a = task(() => run(a));", "a → a"],
  [
    "export const a = task(() => run(b)); \nconst b = task(() => run(c));\nconst c = task({ deps: [a] });",
    "b → c → a → b",
  ],
  ["const b = task(() => run(a));\nexport const a = task({ deps: [b] });", "b → a → b"],
])("a cycle is an error with its path: %s", async (tasks, path) => {
  const { code, all } = await project(tasks).ntask("a");
  expect(code).toBe(1);
  expect(all).toContain(`cycle: ${path}.`);
});

test("a task may run itself with other arguments", async () => {
  const p =
    project(`export const fact = task(async ({ n }: { n: number }) => (n < 2 ? 1 : n * (await run(fact, { n: n - 1 }))));
    export const a = task(async () => mark(String(await run(fact, { n: 4 }))));`);
  await p.ok("a");
  expect(p.marks()).toEqual(["24"]);
});

test.each([
  ["cached(), () => run(gen)", '"a" is cached, so it cannot use run()'],
  ["{ service: {} }, () => run(gen)", 'The service "a" cannot use run()'],
  ["() => run(deploy)", '"deploy" needs the argument "stage". Pass it to run().'],
  ["() => run(deploy, { stage: 1 })", 'The argument "stage" of "deploy" must be a string.'],
  ['() => run("depoy")', 'Did you mean "deploy"?'],
  ["() => run(series(gen))", "but got a series. Await each step in turn."],
  ["() => run(() => {})", "run() takes a task or its name, but got a function."],
  ["() => run(task(() => {}))", "The task in run() has no name of its own."],
])("refuses task(%s)", async (parts, message) => {
  const p = project(`${TASKS}export const a = task(${parts});`, FILES);
  const { code, all } = await p.ntask("a");
  expect([code, p.marks()]).toEqual([1, []]);
  expect(all).toContain(message);
});

test("a second argument set with the same outputs is refused before it runs", async () => {
  const p =
    project(`const gen = task(cached({ outputs: ["dist/"] }), ({ n }: { n: number }) => put("dist/n", String(n)));
    export const a = task(async () => { await run(gen, { n: 1 }); await run(gen, { n: 2 }); });`);
  expect((await p.ntask("a")).all).toContain('"gen(n=1)" and "gen(n=2)" have the same outputs');
  expect(p.read("dist/n")).toBe("1");
});

test("a caller lends its lock and its barrier, and a series gives way", async () => {
  const p = project(`const locked = task({ lock: "db" }, () => mark("locked"));
    const alone = task({ parallel: false }, () => mark("alone"));
    const gen = task(() => mark("gen"));
    const first = task({ lock: "db", parallel: false }, async () => { await run(locked); await run(alone); await run(gen); mark("first"); });
    const second = task({ deps: [gen] }, () => mark("second"));
    export const all = task({ deps: [series(first, second)] });`);
  await p.ok("all -j 4");
  expect(p.marks()).toEqual(["locked", "alone", "gen", "first", "second"]);
});

test("callers that hold each other's locks fail, and do not hang", async () => {
  const p = project(`const x = task({ lock: "x" }, () => {});\nconst y = task({ lock: "y" }, () => {});
    export const a = task({ lock: "x" }, () => run(y));\nexport const b = task({ lock: "y" }, () => run(x));`);
  expect((await p.ntask("a b -j 2")).all).toMatch(/keep each other from starting: "a" runs "y", "b" runs "x"/);
});

test.runIf(POSIX)("a caller's time-out ends what only it wanted, and its next attempt runs that again", async () => {
  const p =
    project(`const slow = task(() => shell("test -e again || { touch again; sleep 60; }; echo slow >> marks.log"));
    export const a = task({ timeout: 3000, retries: 1 }, async () => { defer(() => mark("cleanup")); await run(slow); });`);
  expect(await p.ok("a -j 2")).toContain("slow skipped (the task that ran it has ended)");
  expect(p.marks()).toEqual(["cleanup", "slow", "cleanup"]);
});

test.runIf(POSIX)(
  "a service starts for a task that is run, and again for the next; one that is run itself stays up",
  async () => {
    const p =
      project(`const db = task({ service: { ready: "up" } }, () => { defer(() => mark("down")); mark("up"); return shell("echo up; sleep 60"); });
    const query = task({ deps: [db] }, ({ n }: { n: number }) => mark("query"));
    export const a = task(async () => { await run(query, { n: 1 }); await run(db); await run(query, { n: 2 }); mark("end"); });`);
    await p.ok("a");
    expect(p.marks()).toEqual(["up", "query", "down", "up", "query", "end", "down"]);
  },
);

test("a watch follows the inputs of what a body runs", async () => {
  const p = project(TASKS, FILES);
  const watch = await watching(p, "watch e2e");
  p.remove("marks.log");
  expect(await watch.after(() => p.write("src/a.txt", "two"))).toContain("changed: src/a.txt modified");
  expect(p.marks()).toEqual(["gen", "deploy test", "e2e test.two"]);
});

test("an audit covers what a dependency runs", async () => {
  const p = project(`${TASKS}export const pack = task({ deps: [e2e] }, cached(), () => {});`, FILES);
  expect((await p.json("--audit pack")).audited).toEqual(["deploy(stage=test)", "pack"]);
});

test("a watch ends if nothing that a body runs has inputs", async () => {
  const p = project(`const b = task(() => mark("b"));\nexport const a = task(() => run(b));`);
  expect(await p.refused("watch a")).toContain("There is nothing to watch");
});

test("--affected keeps a package's task that runs another package's", async () => {
  const p = monorepo(
    `${EACH.replace("const packages", 'import { run as start } from "ntask";\nconst packages')}
    export const e2e = packages.each((pkg) => pkg.name === "docs" && task(() => start(build.get("core"))));`,
  );
  p.commit();
  p.write("packages/core/src/a.txt", "edited");
  expect(await p.ran("e2e --affected=main")).toEqual(["core.build", "docs.e2e"]);
});
