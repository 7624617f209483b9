// How many tasks run at once, by the settings and by --concurrency.
import { availableParallelism } from "node:os";
import { expect, test } from "vitest";
import { type Project, project, until } from "../support/rig.ts";

/** A project with more tasks than there are CPUs. */
const crowd = (config = "{}") =>
  project(`export default defineConfig(${config});
    let busy = 0;
    const work = async () => { mark(String(++busy)); await gate("go"); busy--; };
    export const all = task({ deps: Array.from({ length: ${availableParallelism() + 3} }, (_, i) => task({ name: "t" + i }, work)) });`);

/** Holds the tasks until `least` of them run, and gives the most that ran at once. */
async function peak(p: Project, args: string, least: number) {
  const run = p.start(args);
  await until(() => p.marks().includes(String(least)) || run.child.exitCode !== null);
  p.open("go");
  const { code, all } = await run.done;
  expect(code, all).toBe(0);
  return Math.max(...p.marks().map(Number).filter(Boolean));
}

test('jobs: "cpus" runs one task for each CPU, unless -j says otherwise', async () => {
  const cpus = availableParallelism();
  expect(await peak(crowd('{ jobs: "cpus" }'), "all", cpus)).toBe(cpus);
  expect(await peak(crowd('{ jobs: "cpus" }'), "all -j 1", 1)).toBe(1);
});

test("any other word for jobs is refused", async () => {
  expect(await crowd('{ jobs: "all" }').refused("all")).toContain('a whole number from 1 up, or "cpus"');
});

test.each([
  ["--concurrency 3 all", 3],
  ["all --concurrency=2", 2],
  ["all --concurrency=100%", availableParallelism()],
  ["all --concurrency 50%", Math.max(1, Math.floor(availableParallelism() / 2))],
  ["all -j 3 --concurrency=1%", Math.max(1, Math.floor(availableParallelism() / 100))],
])("ntask %s", async (args, jobs) => {
  expect(await peak(crowd(), args, jobs)).toBe(jobs);
});
