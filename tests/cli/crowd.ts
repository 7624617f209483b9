// A project with more tasks than there are CPUs, which shows how many jobs a run has.
import { availableParallelism } from "node:os";
import { expect } from "vitest";
import { type Project, project, until } from "../support/rig.ts";

export const crowd = (config = "{}") =>
  project(`export default defineConfig(${config});
    let busy = 0;
    const work = async () => { mark(String(++busy)); await gate("go"); busy--; };
    export const all = task({ deps: Array.from({ length: ${availableParallelism() + 3} }, (_, i) => task({ name: "t" + i }, work)) });`);

/** Holds the tasks until `least` of them run, and gives the most that ran at once. */
export async function peak(p: Project, args: string, least: number) {
  const run = p.start(args);
  await until(() => p.marks().includes(String(least)) || run.child.exitCode !== null);
  p.open("go");
  const { code, all } = await run.done;
  expect(code, all).toBe(0);
  return Math.max(...p.marks().map(Number).filter(Boolean));
}
