import fc from "fast-check";
import { expect, test } from "vitest";
import type { TaskSpec } from "../../src/define/project.ts";
import { Heap } from "../../src/runner/schedule/heap.ts";
import { byUrgency } from "../../src/runner/schedule/priority.ts";
import { schedule, type Slot } from "../../src/runner/schedule/scheduler.ts";
import { seed } from "../model/settings.ts";
import { taskSpec as task } from "../support/units.ts";

const settle = () => new Promise(setImmediate);

/** Starts a schedule in which each task runs until the test ends it. */
async function start(tasks: TaskSpec[], jobs: number, keepGoing = false) {
  const running = new Map<string, { slot: Slot; end: (ok: boolean) => void }>();
  const controller = new AbortController();
  const run = {
    controller,
    isOver: false,
    running: () => [...running.keys()].join(" "),
    slotOf: (name: string) => running.get(name)!.slot,
    async end(name: string, ok = true) {
      running.get(name)!.end(ok);
      running.delete(name);
      await settle();
      return run.running();
    },
  };
  const runTask = ({ name }: TaskSpec, slot: Slot) => new Promise<boolean>((end) => running.set(name, { slot, end }));
  void schedule({ tasks, jobs, keepGoing, signal: controller.signal, runTask }).then(() => (run.isOver = true));
  await settle();
  return run;
}

test("tasks start in the given order, after their dependencies, and within the job limit", async () => {
  const run = await start([task("d", { deps: ["a", "b"] }), task("a"), task("b"), task("c"), task("e")], 2);
  expect(run.running()).toBe("a b");
  expect([await run.end("a"), await run.end("b"), await run.end("c")]).toEqual(["b c", "c d", "d e"]);
  expect([await run.end("d"), run.isOver, await run.end("e"), run.isOver]).toEqual(["e", false, "", true]);
});

test("a ready barrier stops new tasks, waits for the running ones, and runs alone", async () => {
  const barrier = task("barrier", { deps: ["a"], options: { parallel: false } });
  const run = await start([task("a"), task("b"), task("c"), barrier], 2);
  expect([await run.end("a"), await run.end("b"), await run.end("barrier")]).toEqual(["b", "barrier", "c"]);
});

test("tasks that share a lock do not overlap, and leave the slot to another task", async () => {
  const options = { lock: "db" };
  const run = await start([task("a", { options }), task("b", { options }), task("c")], 2);
  expect([run.running(), await run.end("a")]).toEqual(["a c", "c b"]);
});

test.each([
  [false, "b"],
  [true, "b c"],
])("after a failure with keepGoing %s, %j runs, and never a dependent", async (keepGoing, running) => {
  const run = await start([task("after", { deps: ["a"] }), task("a"), task("b"), task("c")], 2, keepGoing);
  expect(await run.end("a", false)).toBe(running);
  for (const name of running.split(" ")) await run.end(name);
  expect([run.running(), run.isOver]).toEqual(["", true]);
});

test("after an interruption nothing starts, and the schedule waits for what runs", async () => {
  const run = await start([task("a"), task("b")], 1);
  run.controller.abort();
  await settle();
  expect([run.isOver, await run.end("a"), run.isOver]).toEqual([false, "", true]);
});

test("a task that releases its slot gets the next free one, and learns whether the run has stopped", async () => {
  const run = await start([task("a"), task("b"), task("c")], 1);
  const slot = run.slotOf("a");
  let isBack = false;
  void slot.releaseWhile(settle).then(() => (isBack = true));
  for (let turn = 0; turn < 3; turn++) await settle();
  expect([run.running(), isBack, slot.halted()]).toEqual(["a b", false, false]);
  expect([await run.end("b", false), isBack, slot.halted()]).toEqual(["a", true, true]);
});

test("with several jobs the longest path goes first, and with one the order typed", () => {
  const order = [task("lint"), task("build"), task("test", { deps: ["build"] })];
  const names = (jobs: number, durations: Record<string, number>) =>
    byUrgency(order, ["lint", "test"], jobs, (name) => durations[name]).map(({ name }) => name);
  expect(names(2, { lint: 50, build: 30, test: 30 })).toEqual(["build", "lint", "test"]);
  expect(names(2, { lint: 90, build: 30, test: 30 })).toEqual(["lint", "build", "test"]);
  expect(names(1, { lint: 1, build: 30, test: 30 })).toEqual(["lint", "build", "test"]);
});

test("the heap gives its numbers smallest first", () => {
  fc.assert(
    fc.property(fc.array(fc.nat(50)), (numbers) => {
      const heap = new Heap();
      for (const number of numbers) heap.push(number);
      expect([...numbers.map(() => heap.pop()), heap.pop()]).toEqual([...numbers.toSorted((a, b) => a - b), undefined]);
    }),
    { seed },
  );
});
