// The words after `--`.
import { expect, test } from "vitest";
import { monorepo } from "../support/monorepo.ts";
import { type Project, project } from "../support/rig.ts";

const tasks = () =>
  project(`export const check = task(({ args = [] }: { args?: string[] }) => {});
    export const deploy = task((f: { stage: string; tags?: string[]; args?: string[]; sizes?: number[]; modes?: ("a" | "b")[] }) => {});
    export const fmt = task((f: { files: string[]; extra?: string[] }) => {});
    export const plain = task(() => {});
    export const grid = matrix({ n: [1, 2] }, () => task((f: { args?: string[] }) => {}));
    export const bare = matrix({ n: [1, 2] }, () => task(() => {}));
    export const lint = task((f: { files?: string[] }) => {});`);

/** The arguments of each task that ran. */
async function given(p: Project, args: string | string[]) {
  const result = await p.ntask(["--json", ...(typeof args === "string" ? args.split(" ") : args)]);
  expect(result.code, result.all).toBe(0);
  const ran = JSON.parse(result.stdout).tasks.filter((task) => task.status === "ran");
  return Object.fromEntries(ran.map((task) => [task.name, task.args ?? {}]));
}

test.each<[string | string[], object]>([
  [["check", "--", "--coverage", "-t", "a b", ""], { check: { args: ["--coverage", "-t", "a b", ""] } }],
  ["check --args a -- b -- --help --dry-run", { check: { args: ["a", "b", "--", "--help", "--dry-run"] } }],
  ["check -- -t plain", { check: { args: ["-t", "plain"] } }],
  ["check -- plain", { check: { args: ["plain"] } }],
  ["lint -- plain --watch", { lint: { files: ["plain", "--watch"] } }],
  ["check -- plain --watch", { check: { args: ["plain", "--watch"] } }],
  ["check -- src/*.ts", { check: { args: ["src/*.ts"] } }],
  ["deploy -- prod --fast", { deploy: { stage: "prod", args: ["--fast"] } }],
  ["plain check -- -u", { plain: {}, check: { args: ["-u"] } }],
  ["plain -- check -u", { plain: {}, check: { args: ["-u"] } }],
  ["grid --n 2 -- -u", { "grid.n=2": { args: ["-u"] } }],
  ["*.n=1 -- -u", { "grid.n=1": { args: ["-u"] }, "bare.n=1": {} }],
])("go to the last list of strings: %j", async (args, expected) => {
  expect(await given(tasks(), args)).toEqual(expected);
});

test.each<[string, object]>([
  ["check --", { check: {} }],
  ["fmt -- --a b plain", { fmt: { files: ["--a", "b"] }, plain: {} }],
  ["plain -- deploy prod", { plain: {}, deploy: { stage: "prod" } }],
  ["lint -- deploy prod", { lint: {}, deploy: { stage: "prod" } }],
])("still fill required flags and name tasks: %s", async (args, expected) => {
  expect(await given(tasks(), args)).toEqual(expected);
});

test("a word that is taken as a task, although it could be an argument, is warned about", async () => {
  const p = tasks();
  expect(await p.ok("lint -- plain")).toContain(
    '"plain" is taken as a task. To pass it to "lint", write --files=plain.',
  );
  expect(await p.ok("plain -- check")).not.toContain("warning");
});

test.each([
  ["plain -- --coverage", /tasks\.ts:4.*"plain" has no flag that takes "--coverage"\. Give its body a list of strings/],
  ["bare -- 1", /"bare" has no flag that takes "1"/],
  ["plain -- chek", /Did you mean "check"/],
  ["check --nope -- -u", /There is no option --nope/],
])("ntask %s is refused", async (args, message) => {
  expect(await tasks().refused(args)).toMatch(message);
});

const EACH = `export const test = workspaces().each((pkg) =>
  task(cached({ inputs: pkg.paths("test/") }), ({ args = [] }: { args?: string[] }) => mark(pkg.name + args.join())), { follow: false });`;

test("reach every package's task, and are part of its key", async () => {
  const p = monorepo(EACH);
  for (const args of ["test -- -u", "test -- -u", "app.test"]) await p.ok(args);
  expect(p.marks()).toEqual(["app-u", "core-u", "docs-u", "ui-u", "app"]);
});
