import { spawn } from "node:child_process";
import { once } from "node:events";
import { describe, expect, test } from "vitest";
import { environment, installed, POSIX, project, until } from "../support/rig.ts";

const say = (text: string) => `shell("echo ${text} >> marks.log")`;
const WAIT = 'shell("echo waiting >> marks.log; sleep 60")';

/** Runs the task `a`, and interrupts it once it waits. */
async function interrupted(tasks: string, files = {}) {
  const p = project(tasks, files);
  const { child, done } = p.start("a");
  await p.reached("waiting");
  child.kill("SIGINT");
  const { code, all } = await done;
  expect(code, all).toBe(130);
  return { marks: p.marks().slice(1), all };
}

describe("defer", () => {
  const BOTH = `defer(() => mark("first")); defer(async () => { await null; mark("second"); });`;

  test.each([
    ["succeeds", "", 0],
    ["throws", 'throw new Error("no")', 1],
    ["exits", "process.exit(3)", 1],
    ["times out", "await new Promise((resolve) => setTimeout(resolve, 60_000))", 1],
  ])("runs last first when the body %s, and before a dependent", async (_, end, code) => {
    const p =
      project(`const a = task({ timeout: ${end.includes("60") ? 300 : 60_000} }, async () => { ${BOTH} mark("body"); ${end} });
      export const b = task({ deps: [a] }, () => mark("b"));`);
    expect((await p.ntask("b")).code).toBe(code);
    expect(p.marks()).toEqual(["body", "second", "first", ...(code === 0 ? ["b"] : [])]);
  });

  test("runs after each attempt", async () => {
    const p = project(`export const a = task({ retries: 1 }, () => { ${BOTH} throw new Error("no"); });`);
    await p.ntask("a");
    expect(p.marks()).toEqual(["second", "first", "second", "first"]);
  });

  test("one that fails or hangs fails the task, stores nothing, and lets the others run", async () => {
    const p = project(`export const a = task(cached(), () => {
      defer(() => mark("first"));
      defer(() => new Promise(() => setInterval(() => {}, 1000)), { timeout: 100 });
      defer(() => { throw new Error("stuck"); });
    });`);
    for (let i = 0; i < 2; i++) {
      const { code, all } = await p.ntask("a");
      expect(code).toBe(1);
      expect(all).toMatch(/its cleanup failed: it timed out after 100 ms[^]*its cleanup failed: stuck/);
    }
    expect(p.marks()).toEqual(["first", "first"]);
  });

  test("its failure does not hide the body's", async () => {
    const p = project(
      `export const a = task(() => { defer(() => { throw new Error("second"); }); throw new Error("first"); });`,
    );
    expect((await p.json("a")).tasks[0].error).toMatch(/^first/);
  });

  test("in a cached task, what it reads and writes is the task's, and a hit does not run it", async () => {
    const p = project(
      `export const a = task(cached({ inputs: "auto", outputs: ["dist/"] }), () => {
        put("dist/tmp", "");
        defer(() => { fs.rmSync("dist/tmp"); copy("note", "dist/note"); });
      });`,
      { note: "one" },
    );
    await p.ok("a");
    p.remove("dist");
    expect([await p.ran("a"), p.list("dist")]).toEqual([[], ["note"]]);
    p.write("note", "two");
    expect(await p.ran("a")).toEqual(["a"]);
  });

  test.each([
    [`export const a = task(() => defer(Promise.resolve()));`, "Write defer(() => shell(…))."],
    [`defer(() => {}); export const a = task();`, "defer() works only in the body of a task"],
  ])("refuses %s", async (tasks, message) => {
    expect((await project(tasks).ntask("a")).all).toContain(message);
  });
});

describe.runIf(POSIX)("on Ctrl-C", () => {
  test("deferred commands and tasks run, after the body's commands have ended", async () => {
    const { marks, all } = await interrupted(`const stop = task(() => ${say("stop")});
      const down = task({ deps: [stop] }, cached(), () => ${say("down")});
      const work = task(() => shell("trap 'echo ended >> marks.log; exit 1' INT; echo waiting >> marks.log; sleep 60"));
      export const a = task(async () => { defer(() => run(down)); defer(() => ${say("deferred")}); await run(work); });`);
    expect(marks).toEqual(["ended", "deferred", "stop", "down"]);
    expect(all).toContain("cleaning up");
  });

  test.each([
    ["a block", `try { await ${WAIT}; } finally { await ${say("one")}; await ${say("two")}; }`],
    [
      "a block that first waits",
      `try { await ${WAIT}; } finally { await pause(); await ${say("one")}; await pause(); await ${say("two")}; }`,
    ],
    ["a helper", `try { await ${WAIT}; } finally { await down(); }`],
    ["a task", `try { await ${WAIT}; } finally { await run(other); }`],
    ["a promise", `await ${WAIT}.finally(() => down());`],
    ["a promise, by name", `await ${WAIT}.finally(down);`],
    ["await using", `await using _ = { async [Symbol.asyncDispose]() { await down(); } }; await ${WAIT};`],
    ["a package", `await guarded(() => ${WAIT}, down);`],
  ])("the commands in the finally of %s run", async (_, body) => {
    const { marks } = await interrupted(
      `import { guarded } from "guard";
      const pause = () => new Promise((resolve) => setTimeout(resolve, 500));
      async function down() { await null; await ${say("one")}; await ${say("two")}; }
      const other = task(down);
      export const a = task(async () => { ${body} });`,
      installed(
        "guard",
        "export async function guarded(work, after) { try { await work(); } finally { await after(); } }",
      ),
    );
    expect(marks).toEqual(["one", "two"]);
  });

  test.each([
    ["check: false", `await shell("echo waiting >> marks.log; sleep 60", { check: false });`],
    ["a catch", `try { await ${WAIT}; } catch {}`],
    ["an earlier finally", `try { await ${WAIT}.catch(() => {}); } finally { await null; }`],
  ])("the body does not go on after %s", async (_, first) => {
    const { marks } = await interrupted(
      `export const a = task(async () => { try { ${first} await ${say("deploy")}; } finally { await ${say("down")}; } });`,
    );
    expect(marks).toEqual(["down"]);
  });

  test("a helper that a promise's finally uses does not go on in the body", async () => {
    const { marks } =
      await interrupted(`async function say(word) { await null; await shell("echo " + word + " >> marks.log"); }
      async function work() { await ${WAIT}.catch(() => {}); await say("deploy"); }
      export const a = task(async () => { await work().finally(() => say("down")); });`);
    expect(marks).toEqual(["down"]);
  });

  test("one that npm passes on does not count as a second", async () => {
    const p = project(
      `export const a = task(async () => { defer(() => shell("sleep 0.5; echo down >> marks.log")); await ${WAIT}; });`,
      { "package.json": JSON.stringify({ scripts: { a: 'exec node "$NTASK_BIN" a' } }) },
    );
    // As a terminal does, this signals the whole process group.
    const npm = spawn("npm", ["run", "a"], { cwd: p.root, env: environment(), detached: true, stdio: "ignore" });
    await p.reached("waiting");
    process.kill(-npm.pid!, "SIGINT");
    await once(npm, "exit");
    expect(p.marks()).toEqual(["waiting", "down"]);
  });

  test("a finally that cannot be reached is named", async () => {
    const { marks, all } = await interrupted(
      `export const a = task(async () => { try { await gate("waiting"); } finally { await ${say("down")}; } });`,
    );
    expect(marks).toEqual([]);
    expect(all).toContain("its finally block may not run. Use defer().");
  });

  test.each([
    `defer(() => mark("skipped")); defer(() => STUCK); await ${WAIT};`,
    `defer(() => mark("skipped")); try { await ${WAIT}; } finally { await STUCK; }`,
  ])("a second one ends the cleanup: %s", async (body) => {
    const p = project(
      `export const a = task(async () => { ${body.replace("STUCK", 'shell("echo cleaning >> marks.log; sleep 60")')} });`,
    );
    const { child, done } = p.start("a");
    await p.reached("waiting");
    child.kill("SIGINT");
    await p.reached("cleaning");
    // One that follows the first at once counts as the same.
    await until(() => !child.kill("SIGINT"));
    expect([(await done).code, p.marks()]).toEqual([130, ["waiting", "cleaning"]]);
  });
});

test.runIf(POSIX)("a finally runs after a time-out too", async () => {
  const p = project(
    `export const a = task({ timeout: 300 }, async () => { try { await shell("sleep 60"); } finally { await ${say("down")}; } });`,
  );
  expect((await p.ntask("a")).all).toContain("timed out after 300 ms");
  expect(p.marks()).toEqual(["down"]);
});
