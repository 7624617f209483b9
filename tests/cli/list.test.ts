// The list of a project that has many tasks in families.
import { expect, test } from "vitest";
import { monorepo } from "../support/monorepo.ts";
import { project } from "../support/rig.ts";

const large = () =>
  monorepo(`const packages = workspaces();
    /** Builds. */
    export const build = packages.each((pkg) => task(cached({ inputs: pkg.paths("src/") }), (f: { fast?: boolean }) => {}));
    export const serve = packages.each((pkg) => pkg.name === "app" && task({ description: "Serves." }, () => {}));
    export const sizes = packages.each(() => matrix({ n: [1, 2, 3, 4, 5, 6, 7, 8] }, () => task(() => {})));
    export const grid = matrix({ n: [1, 2] }, ({ n }) => (n === 1 ? task(cached(), () => {}) : task(() => {})));
    export const spell = task(() => {});`);

test("a long list has one line for each family, and says how to reach the members", async () => {
  expect((await large().ok()).split("\n")).toEqual([
    "Tasks in tasks.ts:",
    "  build  cached         Builds. (4 packages)",
    "      [--fast]",
    "  serve                 Serves. (1 package)",
    "  sizes                 (4 packages)",
    "      [--n <1|2|3|4|5|6|7|8>...]",
    "  grid   partly cached  (2 tasks)",
    "      [--n <1|2>...]",
    "  spell",
    "",
    "Run one member by its name: ntask app.build. Pick packages with --filter. To list them all, add -v.",
    "",
  ]);
});

test.each(["--list -v", "--list *", "--list -F *", "--list --json"])("ntask %s shows the members", async (args) => {
  const printed = await large().ok(args);
  expect(printed).toContain("ui.sizes.n=8");
  expect(printed).not.toContain("add -v");
});

test("a short list shows the members", async () => {
  expect(await monorepo().ok()).toContain("ui.build");
});

test("a long list without families is whole, and has no hint", async () => {
  const printed = await project('for (let i = 0; i < 40; i++) task({ name: "t" + i });').ok();
  expect(printed.trim().split("\n")).toHaveLength(41);
});
