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

test("the task that sets it fails, wherever it does so, and one that ends meanwhile does not", async () => {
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
});

test("set as a body starts, it is surely that task's, so the task beside it is stored", async () => {
  const p = project(`export const wait = task(() => gate("wait"));
    export const lint = task({ deps: [wait] }, () => { process.exitCode = 1; put("other.open", ""); return gate("lint"); });
    export const other = task({ onTaskEnd: () => put("lint.open", "") }, cached(), () => gate("other"));`);
  const run = p.start("lint other -j 2 --json");
  await p.reached("other");
  p.open("wait");
  expect(statuses(JSON.parse((await run.done).stdout))).toMatchObject({ lint: "failed", other: "ran" });
  expect(await storedTasks(p)).toEqual(["other"]);
});

test.each(["", "process.exitCode = 1;"])(
  "a task whose job sets it in another's queue is not stored %s",
  async (first) => {
    const p = project(`const jobs: (() => void)[] = [];
    export const driver = task(async () => {
      await null; ${first} put("wait.open", "");
      await gate("driver");
      jobs.pop()!();
      await gate("last");
    });
    export const wait = task(() => gate("wait"));
    export const bad = task({ deps: [wait], onTaskEnd: () => put("last.open", "") }, cached(), () => new Promise<void>((done) => {
      jobs.push(() => { process.exitCode = 1; done(); });
      put("driver.open", "");
    }));`);
    const result = await p.json("driver bad -j 2");
    expect([result.ok, await storedTasks(p)]).toEqual([false, []]);
    expect(result.tasks.find(({ name }) => name === "bad").notStored).toContain(
      "process.exitCode was set while it ran",
    );
  },
);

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

test("set by a worker that an earlier task or attempt made, it fails the one that is using it", async () => {
  const p = project(`import { Worker } from "node:worker_threads";
    const ECHO = 'const port = require("worker_threads").parentPort; port.on("message", (m) => port.postMessage(m));';
    let worker: Worker;
    const check = (passes: boolean) => new Promise<void>((done) => {
      worker ??= new Worker(ECHO, { eval: true });
      worker.once("message", (passed) => { if (!passed) process.exitCode = 1; done(); }).postMessage(passes);
    });
    export const lint = task(() => check(true));
    export const test = task({ deps: [lint] }, () => check(false));
    export const deploy = task({ deps: [test] }, () => {});
    export const flaky = task({ retries: 1 }, () => check(false));`);
  expect(statuses(await p.json("deploy"))).toEqual({ lint: "ran", test: "failed", deploy: "skipped" });
  expect((await p.json("flaky")).tasks).toMatchObject([
    { status: "failed", error: "process.exitCode was set to 1 by code that an earlier task or attempt had started" },
  ]);
});

test("set by a service that is up, it fails the service and the task that needs it", async () => {
  const p = project(`export const api = task({ service: { ready: "up" } }, () => {
      console.log("up");
      void gate("request").then(() => { process.exitCode = 1; });
    });
    export const e2e = task({ deps: [api] }, () => { put("request.open", ""); return gate("never"); });`);
  expect(statuses(await p.json("e2e"))).toEqual({ api: "failed", e2e: "failed" });
});

test("set by a callback of no task, it fails the task that was running", async () => {
  const p = project(`void gate("pool").then(() => { process.exitCode = 1; put("test.open", ""); });
    export const test = task(cached(), () => { put("pool.open", ""); return gate("test"); });`);
  expect((await p.json("test")).tasks).toMatchObject([
    { status: "failed", error: expect.stringContaining("set to 1 by code outside any task") },
  ]);
});

test("set while tasks.ts loads, it fails the first task before its body starts", async () => {
  const p = project(`process.exitCode = 1;
    export const a = task(() => mark("a"));
    export const b = task({ deps: [a] }, () => mark("b"));`);
  expect([statuses(await p.json("b")), p.marks()]).toEqual([{ a: "failed", b: "skipped" }, []]);
});
