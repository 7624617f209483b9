// After a task's name, a flag of that task wins over ntask's option of the same name, also while tasks.ts loads.
import { expect, test } from "vitest";
import { project } from "../support/rig.ts";

const deployer = () =>
  project(`console.log("loading");
    const slow = memo(() => mark("computed"), { stable: ["mark"] });
    await slow();
    export const deploy = task((flags: { dryRun?: boolean; why?: boolean; json?: boolean; cwd?: string }) => {
      console.log(Object.keys(flags).join());
    });
    export const plain = task(() => {});`);

test.each(["--dry-run", "--why", "--cwd=there"])("with a task's own %s, what loading made is kept", async (flag) => {
  const p = deployer();
  expect(await p.ok(["deploy", flag])).toContain("1 ran");
  expect(await p.ok(["deploy", flag])).toContain("1 ran");
  expect(p.marks()).toEqual(["computed"]);
  expect(p.exists(".ntask/state-v1/program")).toBe(true);
  expect((await p.json("history slow")).records).toMatchObject([{ task: "slow", status: "ran" }]);
});

test("with a task's own --dry-run, a result that loading made and cleared stays cleared", async () => {
  const p = project(`const slow = memo(() => mark("computed"), { stable: ["mark"] });
    await slow();
    await slow.clear();
    export const deploy = task((flags: { dryRun?: boolean }) => {});`);
  await p.ok("deploy --dry-run");
  await p.ok("deploy");
  expect(p.marks()).toEqual(["computed", "computed"]);
});

test.each(["init", "fm*", "grid"])("--cwd after %s is the task's own too", async (word) => {
  const p = project(
    `export const init = task(({ cwd }: { cwd?: string }) => mark(cwd));
    export const fmt = task(({ cwd }: { cwd?: string }) => mark(cwd));
    export const grid = matrix({ n: [1] }, () => task(({ cwd }: { cwd?: string }) => mark(cwd)));`,
  );
  const elsewhere = project("");
  elsewhere.remove("tasks.ts");
  await p.ok([word, "--cwd", elsewhere.root]);
  expect([p.marks(), elsewhere.exists("tasks.ts")]).toEqual([[elsewhere.root], false]);
});

test("--cwd after a built-in command is ntask's, also inside another project", async () => {
  const elsewhere = project("");
  elsewhere.remove("tasks.ts");
  await deployer().ok(["init", "--cwd", elsewhere.root]);
  expect(elsewhere.exists("tasks.ts")).toBe(true);
});

test.each([
  "plain --dry-run",
  "plain --dry",
  "--dry=json deploy",
  "--dry-run deploy",
  "plain --why",
  "plain --against=none.json",
  "plain --cwd=. --why",
])("ntask's own option in %s leaves no trace", async (args) => {
  const p = deployer();
  await p.ntask(args);
  expect([p.marks(), p.exists(".ntask")]).toEqual([["computed"], false]);
});

test("what tasks.ts prints stays on standard output unless --json is ntask's", async () => {
  const p = deployer();
  expect(await p.ntask("deploy --json -q")).toMatchObject({ stdout: "loading\njson\n", stderr: "" });
  for (const args of [
    "plain --json",
    "--json deploy",
    "plain --dry=json",
    "plain --dry-run=json",
    "deploy --dry=json",
    "cache stats --json",
  ]) {
    const { stdout, stderr } = await p.ntask(args);
    expect([JSON.parse(stdout).format, stderr.split("\n")[0]]).toEqual([1, "loading"]);
  }
});

test("a task keeps its flags that are named like --filter and like other tools' options", async () => {
  const p = project(
    `export const own = task((f: { filter?: string; continue?: boolean; concurrency?: number; dry?: string; parallel?: boolean }) => {});`,
  );
  const { tasks } = await p.json("own --filter x --continue --concurrency 0 --dry=json --parallel");
  expect(tasks).toMatchObject([
    { status: "ran", args: { filter: "x", continue: true, concurrency: 0, dry: "json", parallel: true } },
  ]);
  expect(p.exists(".ntask/state-v1/program")).toBe(true);
});

test.each(['throw new Error("no")', "process.exit(0)"])(
  "under --json, what is printed before %s is shown",
  async (end) => {
    expect(await project(`console.log("loading"); ${end};`).refused("a --json")).toMatch(/^loading\nerror: /);
  },
);
