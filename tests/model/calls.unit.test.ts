import fc from "fast-check";
import { expect, test } from "vitest";
import type { TaskSpec } from "../../src/define/project.ts";
import { select } from "../../src/graph/graph.ts";
import { schedule, type Slot } from "../../src/runner/schedule/scheduler.ts";
import { taskSpec } from "../support/units.ts";
import { cases, timeout } from "./settings.ts";

const rarely = (one: number) => fc.nat(one - 1).map((n) => n === one - 1);
const spec = fc.record({
  deps: fc.array(fc.nat(99), { maxLength: 2 }),
  /** Each inner list is called at once. A call may name any task, and so may close a cycle. */
  calls: fc.array(fc.array(fc.nat(99), { minLength: 1, maxLength: 2 }), { maxLength: 2 }),
  barrier: rarely(6),
  lock: fc.constantFrom(undefined, undefined, "a", "b"),
  steps: fc.nat(3),
  fails: rarely(12),
  isTarget: fc.boolean(),
});
const settings = fc.record({ jobs: fc.integer({ min: 1, max: 4 }), keepGoing: fc.boolean(), hasCycles: rarely(3) });

test(
  "with calls, every schedule ends, runs a task once, and keeps the job limit, barriers and locks",
  { timeout },
  async () => {
    await fc.assert(
      fc.asyncProperty(
        fc.array(spec, { minLength: 3, maxLength: 12 }),
        settings,
        async (specs, { jobs, keepGoing, hasCycles }) => {
          const tasks = new Map(
            specs.map(({ deps, barrier, lock }, i) => {
              const names = i === 0 ? [] : [...new Set(deps.map((d) => String(d % i)))];
              return [String(i), taskSpec(String(i), { deps: names, options: { parallel: !barrier, lock } })];
            }),
          );
          const [started, succeeded, working] = [new Set<string>(), new Set<string>(), new Set<TaskSpec>()];
          const errors: string[] = [];
          const work = async (task: TaskSpec, steps: number) => {
            const { parallel, lock } = task.options;
            const clash = [...working].filter(
              ({ options }) => !parallel || !options.parallel || (lock && options.lock === lock),
            );
            expect(clash.map(({ name }) => name)).toEqual([]);
            expect(working.add(task).size).toBeLessThanOrEqual(jobs);
            for (let step = 0; step < steps; step++) await new Promise(setImmediate);
            working.delete(task);
          };
          const runTask = async (task: TaskSpec, slot: Slot) => {
            const i = Number(task.name);
            const { calls, steps, fails } = specs[i]!;
            expect([started.has(task.name), task.deps.filter((name) => !succeeded.has(name))]).toEqual([false, []]);
            started.add(task.name);
            await work(task, steps);
            for (const together of hasCycles || i > 0 ? calls : []) {
              const names = together.map((n) => String(n % (hasCycles ? specs.length : i)));
              const call = (name: string) => slot.call!(select(tasks, [name]), new Map(), new AbortController().signal);
              await Promise.all(names.map((name) => call(name).catch(({ message }) => errors.push(message))));
              const mayFail = errors.length > 0 || specs.some((one) => one.fails);
              expect(mayFail ? [] : names.filter((name) => !succeeded.has(name))).toEqual([]);
              await work(task, steps);
            }
            if (!fails) succeeded.add(task.name);
            return !fails;
          };
          const order = select(
            tasks,
            specs.flatMap(({ isTarget }, i) => (isTarget ? String(i) : [])),
          );
          await schedule({ tasks: order, jobs, keepGoing, signal: new AbortController().signal, runTask });

          if (!specs.some(({ fails }) => fails)) expect(order.filter(({ name }) => !succeeded.has(name))).toEqual([]);
          // Without a cycle, only locks and barriers can keep a call from starting.
          const mayBlock = specs.some(({ lock, barrier }) => lock ?? barrier);
          expect(errors.filter((error) => (error.includes("cycle") ? !hasCycles : !mayBlock))).toEqual([]);
        },
      ),
      cases(2000, 100_000),
    );
  },
);
