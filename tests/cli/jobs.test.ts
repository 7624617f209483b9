import { availableParallelism } from "node:os";
import { expect, test } from "vitest";
import { crowd, peak } from "./crowd.ts";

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
