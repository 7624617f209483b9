// A task whose command runs ntask: loops are refused, and all else works.
import { chmodSync } from "node:fs";
import { expect, test } from "vitest";
import { BIN, POSIX, project, until } from "../support/rig.ts";

/** `ntask` is on the PATH of commands, and the scripts a and b run the tasks of those names. */
function nesting(tasks: string) {
  const p = project(`import { exec, execFileSync, execSync, spawnSync } from "node:child_process"; ${tasks}`, {
    "package.json": JSON.stringify({ scripts: { a: "ntask a", b: "ntask b" } }),
    "node_modules/.bin/ntask": `#!/bin/sh\nexec node "${BIN}" "$@"\n`,
    "node_modules/.bin/ntask.cmd": `@node "${BIN}" %*\r\n`,
  });
  chmodSync(p.path("node_modules/.bin/ntask"), 0o755);
  return p;
}

test.each([
  ["{}", `shell("npm run a")`, "npm run a"],
  ["cached()", `shell(["npm", "run", "a"])`, "npm run a"],
  [`cached({ inputs: "auto" })`, `shell("npm run a")`, "npm run a"],
  ["{}", `runScript("a")`, "ntask a"],
  ["{}", `shell("ntask a", { env: { ...process.env } })`, "ntask a"],
  ["cached()", `execSync("npm run a", { stdio: "inherit" })`, "npm run a"],
  ["{}", `execFileSync("npm", ["run", "a"], { env: { ...process.env }, shell: true })`, "npm run a"],
  ["{}", `new Promise((_, fail) => exec("npm run a", fail))`, "npm run a"],
])("a task with %s that starts itself through %s is refused at once", async (kind, call, shown) => {
  const p = nesting(`const first = task(() => mark("first"));
    export const a = task({ deps: [first] }, ${kind === "{}" ? "" : `${kind},`} async () => { mark("a"); await ${call}; });`);
  const { code, all } = await p.ntask("a");
  expect([code, p.marks()]).toEqual([1, ["first", "a"]]);
  expect(all).toContain(`error: The task "a" starts itself: a → ${shown} → a. Break the loop`);
});

test.each([
  [`task(() => shell("npm run a", { env: { ...process.env } }))`, "a → npm run b → b → npm run a → a"],
  [`task({ deps: [task({ name: "c", deps: ["a"] })] }, () => mark("b"))`, "a → npm run b → b → c → a"],
])("a loop through %s is named", async (b, loop) => {
  const p = nesting(`export const a = task(() => (mark("a"), shell("npm run b"))); export const b = ${b};`);
  const { code, all } = await p.ntask("a");
  expect([code, all, p.marks()]).toEqual([1, expect.stringContaining(`starts itself: ${loop}.`), ["a"]]);
});

test("a loop is found in a task that reads variables, and its message keeps secrets", async () => {
  const p = nesting("export const a = task(() => shell`ntask a --tag t=${process.env.API_TOKEN}`);");
  const { all } = await p.ntask("a", { env: { API_TOKEN: "s3cret" } });
  expect(all).toContain("starts itself: a → ntask a --tag t=*** → a.");
});

test("a task may run itself with other arguments, or with another value in a variable that it reads", async () => {
  const p = nesting(`
    export const a = task(cached(), ({ n }: { n: number }) => { if (n) execFileSync("node", [process.env.NTASK_BIN, "a", String(n - 1)]); mark(n); });
    export const b = task(() => (process.env.INNER ? mark("inner") : shell("ntask b", { env: { INNER: "1" } })));`);
  await p.ok("a 2 b");
  expect(p.marks()).toEqual(["0", "1", "2", "inner"]);
});

test("a task may ask about itself, and run the task of its name in another root", async () => {
  const other = project(`export const a = task(() => mark("other"));`);
  const p = nesting(`export const a = task(async () => {
    for (const args of ["--why a", "--list", "a --dry-run", "a --graph"]) await shell("ntask " + args);
    await shell(["ntask", "a"], { cwd: ${JSON.stringify(other.root)} });
  });`);
  await p.ok("a");
  expect(other.marks()).toEqual(["other"]);
});

test.runIf(POSIX)("what a task has left running may run that task once its caller has ended", async () => {
  const p = nesting(`export const a = task(() => fs.existsSync("go.open")
    ? mark("again")
    : shell("(until [ -e go.open ] || [ ! -e tasks.ts ]; do sleep 0.05; done; ntask a; touch done) >/dev/null 2>&1 &"));`);
  await p.ok("a");
  p.open("go");
  await until(() => p.exists("done"));
  expect(p.marks()).toEqual(["again"]);
});

test("every form of a synchronous call keeps its options, and an environment that is spelt out stays as it is", async () => {
  const p = nesting(`export const a = task(() => {
    const [node, input] = [process.execPath, "console.log(process.env.A, 'NTASK_CALLERS' in process.env)"];
    const env = { ...process.env, A: "a" };
    for (const args of [[{ input, env }], [undefined, { input, env }], [["-e", input]], [[], { input, env: { A: "b" } }]])
      mark(spawnSync(node, ...args).stdout.toString().trim());
  });`);
  await p.ok("a");
  expect(p.marks()).toEqual(["a true", "a true", "undefined true", "b false"]);
});

test("a loop through with() or run() is named too", async () => {
  const p =
    project(`export const t = task(({ n }: { n: number }) => (mark("t"), shell\`node \${process.env.NTASK_BIN} \${process.env.AGAIN}\`));
    export const byDeps = task({ deps: [t.with({ n: 1 })] });
    export const byRun = task(() => run(t, { n: 1 }));`);
  for (const AGAIN of ["byDeps", "byRun"])
    expect((await p.ntask(AGAIN, { env: { AGAIN } })).all).toContain('The task "t(n=1)" starts itself');
  expect(p.marks()).toEqual(["t", "t"]);
});
