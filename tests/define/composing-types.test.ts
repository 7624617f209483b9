import { expect, test } from "vitest";
import { typeErrors } from "../support/rig.ts";

const SOURCE = `
import { cached, defer, matrix, NtaskError, resultOf, run, series, shell, task, type Task, TaskError, version, workspaces } from "ntask";

type Same<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;
const is = <Wanted>() => <Got>(_: Got, ..._wrong: Same<Wanted, Got> extends true ? [] : [never]) => {};
declare const isCi: boolean, stage: string | undefined;

const clean = task(() => shell("rm -rf dist"));
const build = task(cached(), async ({ mode, fast = false }: { mode: "dev" | "prod"; fast?: boolean }) => ({ mode, fast }));
const test = task(({ args = [] }: { args?: string[] } = {}) => args.length);
const inferred = task(({ count = 3 }) => count);
export const ignoring = task((_) => {});
const each = matrix({ n: [1, 2] }, ({ n }) => task(({ word }: { word: string }) => word.repeat(n)), { hidden: true });
const scripts = workspaces().script("test", { aliases: ["t"], deps: [isCi && clean] });
class Api { @task() static go({ to }: { to: string }) { return to; } }

export const dev = build.with({ mode: "dev" }), wordy = each.with({ word: "x" });
export { build, each, scripts };
export const any: Task[] = [clean, build, test, each, scripts, build.with({ mode: "dev" })];
export const bundles = task({ deps: [build.with({ mode: "dev" }), test.with({}), inferred.with({ count: 1 }), each.with({ word: "x" })] });
export const fresh = task({ deps: [series(clean, isCi && test), stage && clean, null, undefined, scripts.with({ args: ["-u"] })], aliases: ["f"], default: true });
export const e2e = task({ cwd: "web", hidden: true }, async () => {
  defer(() => shell("down"), { timeout: 1000 });
  is<{ mode: "dev" | "prod"; fast: boolean }>()(await run(build, { mode: "dev" }));
  is<boolean>()((await run(build.with({ mode: "dev" }))).fast);
  is<boolean>()(resultOf(build.with({ mode: "dev" }).with({ fast: true })).fast);
  is<number>()(await run(test));
  is<undefined>()(await run(clean));
  is<string>()(await run(Api.go, { to: "x" }));
  is<unknown>()(await run("build", { mode: "dev" }));
  is<string | undefined>()((await run(each, { word: "x" }))[0]?.value as string | undefined);
  is<1 | 2>()(resultOf(each.with({ word: "x" }))[0]!.params.n);
  // @ts-expect-error
  await run(build);
  // @ts-expect-error
  await run(build, { mode: "test" });
  // @ts-expect-error
  await run(test, { other: 1 });
  // @ts-expect-error
  await run(clean, { other: 1 });
  // @ts-expect-error
  await run(each);
  // @ts-expect-error
  defer(shell("down"));
});
export const describe = (error: unknown): string => (error instanceof TaskError ? error.task : error instanceof NtaskError ? error.message : version);

// @ts-expect-error
build.with({});
// @ts-expect-error
build.with({ mode: "test" });
// @ts-expect-error
build.with({ mode: "dev", other: 1 });
// @ts-expect-error
clean.with({ other: 1 });
// @ts-expect-error
inferred.with({ count: "1" });
// @ts-expect-error
each.with({ word: 1 });
// @ts-expect-error
task({ deps: [true] });
// @ts-expect-error
workspaces().script("test", { cwd: "web" });
`;

test("the forms that compose tasks have exact types, which can be written to a declaration file", async () => {
  expect(await typeErrors(SOURCE, { declaration: true })).toBe("");
});
