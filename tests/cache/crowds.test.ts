import { expect, test } from "vitest";
import { POSIX, project, scratch, until } from "../support/rig.ts";

const GATED = `export const build = task(cached({ inputs: ["in"], outputs: ["dist/"] }), async () => { await gate("build"); copy("in", "dist/out"); });`;

test("eight processes in one workspace execute a task once", async () => {
  const p = project(GATED, { in: "1" });
  const runs = Array.from({ length: 8 }, () => p.start("build"));
  await until(() => runs.filter((run) => run.output.stderr.includes("waiting for")).length === 7);
  p.open("build");
  expect((await Promise.all(runs.map((run) => run.done))).map((run) => run.code)).toEqual(Array(8).fill(0));
  expect([p.marks(), p.read("dist/out")]).toEqual([["build"], "1"]);
});

test("one of the waiters takes over a killed holder's lock", async () => {
  const p = project(GATED, { in: "1" });
  const holder = p.start("build");
  await p.reached("build");
  const waiters = [p.start("build"), p.start("build"), p.start("build")];
  await until(() => waiters.every((run) => run.output.stderr.includes(`waiting for process ${holder.child.pid}`)));
  holder.child.kill("SIGKILL");
  await holder.done;
  p.open("build");
  expect((await Promise.all(waiters.map((run) => run.done))).map((run) => run.code)).toEqual([0, 0, 0]);
  expect(p.marks()).toEqual(["build", "build"]);
});

test("worktrees share one cache folder, also while it is trimmed", async () => {
  const env = { NTASK_CACHE_DIR: scratch() };
  const first = project(
    `export default defineConfig({ maxCacheSize: "60KB" });
     export const build = task(cached({ inputs: ["in"], outputs: ["dist/"] }), () => {
       for (let i = 0; i < 20; i++) put("dist/" + i, (i % 2 ? "shared" : fs.readFileSync("in", "utf8")).repeat(500) + i); });`,
    { in: "v0" },
  );
  const trees = [first, first.clone(), first.clone()];
  await first.ok("build", { env });
  expect(await trees[1]!.ran("build", { env })).toEqual([]);

  const state = { building: true };
  const trimming = (async () => {
    while (state.building)
      for (const command of ["cache gc --max-size 1KB", "cache verify"]) await first.ok(command, { env });
  })();
  const building = trees.map(async (p, n) => {
    for (let round = 0; round < 12; round++) {
      const version = `v${(round + n) % 4}`;
      p.write("in", version);
      await p.ok("build", { env });
      expect(Array.from({ length: 20 }, (_, i) => p.read(`dist/${i}`))).toEqual(
        Array.from({ length: 20 }, (_, i) => (i % 2 ? "shared" : version).repeat(500) + i),
      );
    }
  });
  await Promise.all([trimming, Promise.all(building).finally(() => (state.building = false))]);
});

test("a task that calls ntask does not deadlock", async () => {
  const p = project(`const ntask = (...args) => shell(["node", process.env.NTASK_BIN, ...args]);
    export const inner = task(cached(), () => mark("inner"));
    export const outer = task({ deps: [inner] }, cached(), () => ntask("inner", "--force", "inner"));
    export const self = task(cached(), async ({ depth }: { depth: number }) => { if (depth) await ntask("self", depth - 1); mark("self"); });
    export const forever = task(cached(), ({ n = 0 }) => ntask("forever", "--n", n + 1));`);
  await p.ok("outer self 1");
  expect(p.marks()).toEqual(["inner", "inner", "self", "self"]);
  const { code, stderr } = await p.ntask("forever");
  expect([code, stderr]).toEqual([1, expect.stringContaining("has started itself 8 levels deep")]);
});

test.runIf(POSIX)("Ctrl-C ends the wait for a lock", async () => {
  const p = project(GATED, { in: "1" });
  p.start("build");
  await p.reached("build");
  const waiter = p.start("build");
  await until(() => waiter.output.stderr.includes("waiting for"));
  waiter.child.kill("SIGINT");
  expect((await waiter.done).code).toBe(130);
});
