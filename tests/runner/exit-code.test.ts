import { expect, test } from "vitest";
import { project } from "../support/rig.ts";

const statuses = ({ tasks }) => Object.fromEntries(tasks.map(({ name, status }) => [name, status]));
const storedTasks = async (p) => (await p.json("cache stats")).tasks.map(({ name }) => name);

const PLACES = {
  atOnce: "set()",
  afterAwait: "await null; set()",
  inTimer: "await new Promise((done) => setTimeout(() => done(set())))",
  inImmediate: "await new Promise((done) => setImmediate(() => done(set())))",
  inTick: "await new Promise((done) => process.nextTick(() => done(set())))",
  inFileCallback: `await new Promise((done) => fs.readFile("kit.ts", () => done(set())))`,
  inChildEvent: `await new Promise((done) => spawn(process.execPath, ["-v"]).on("exit", () => done(set())))`,
};

test("the task that sets it fails, wherever it does so, and one that ends meanwhile is stored", async () => {
  const names = Object.keys(PLACES);
  const setters = Object.entries(PLACES).map(
    ([name, code]) => `export const ${name} = task(cached(), async () => { ${code}; await gate("${name}"); });`,
  );
  const p = project(`import { spawn } from "node:child_process"; const set = () => { process.exitCode = 3; };
    ${setters.join("\n")}
    export const other = task({ onTaskEnd: () => mark("ended") }, cached(), () => gate("other"));`);
  const run = p.start([...names, "other", "-j", "9", "--keep-going", "--json"]);
  await p.reached(...names, "other");
  p.open("other");
  await p.reached("ended");
  p.open(...names);
  const { tasks } = JSON.parse((await run.done).stdout);
  expect(tasks).toMatchObject([
    ...names.map((name) => ({ name, status: "failed", error: "it set process.exitCode to 3" })),
    { name: "other", status: "ran" },
  ]);
  expect(await storedTasks(p)).toEqual(["other"]);
});

test("a task reads its own value, and clearing it clears no other task's", async () => {
  const p = project(`
    export const lint = task(async () => { process.exitCode = 1; await gate("lint"); });
    export const tolerant = task(async () => {
      await gate("tolerant");
      mark("first " + process.exitCode);
      process.exitCode = 2;
      await new Promise((done) => setTimeout(done, 30));
      mark("then " + process.exitCode);
      process.exitCode = 0;
      put("lint.open", "");
    });`);
  const run = p.start("lint tolerant -j 2 --json");
  await p.reached("lint", "tolerant");
  p.open("tolerant");
  expect(statuses(JSON.parse((await run.done).stdout))).toEqual({ lint: "failed", tolerant: "ran" });
  expect(p.marks().slice(2)).toEqual(["first undefined", "then 2"]);
});

test("what a failed attempt has set is held against neither its retry nor the next task", async () => {
  const p = project(`let attempts = 0;
    export const flaky = task({ retries: 1 }, () => { if (attempts++ === 0) { process.exitCode = 1; throw new Error("no"); } });
    export const broken = task(() => { process.exitCode = 1; throw new Error("no"); });
    export const next = task(() => {});`);
  const result = await p.json("flaky broken next --keep-going");
  expect(statuses(result)).toEqual({ flaky: "ran", broken: "failed", next: "ran" });
});

test("set by a task that has ended, it fails the run, and the task that was running is not stored", async () => {
  const p = project(`
    export const early = task(() => { void gate("late").then(() => { process.exitCode = 1; put("second.open", ""); }); });
    export const second = task({ deps: [early] }, cached(), () => { put("late.open", ""); return gate("second"); });`);
  const result = await p.json("second");
  expect([result.ok, statuses(result)]).toEqual([false, { early: "ran", second: "ran" }]);
  expect(result.warnings[0].message).toContain("process.exitCode was set to 1 by a task that had ended");
  expect(await storedTasks(p)).toEqual([]);
});

test("set by a callback of no task, it fails the task that was running", async () => {
  const p = project(`void gate("pool").then(() => { process.exitCode = 1; put("test.open", ""); });
    export const test = task(cached(), () => { put("pool.open", ""); return gate("test"); });`);
  expect((await p.json("test")).tasks).toMatchObject([
    { status: "failed", error: expect.stringContaining("set to 1 by code outside any task") },
  ]);
});

test("set while tasks.ts loads, it fails the run and no task", async () => {
  const result = await project(`process.exitCode = 1; export const a = task(() => {});`).json("a");
  expect([result.ok, statuses(result)]).toEqual([false, { a: "ran" }]);
});
