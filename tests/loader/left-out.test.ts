import { expect, test } from "vitest";
import { monorepo } from "../support/monorepo.ts";
import { until } from "../support/rig.ts";

/** app depends on ui, and ui on core. Neither of those has a task. */
const withoutLibraries = (options = "", body = "mark(pkg.name)") =>
  monorepo(`export const build = workspaces().each((pkg) => /app|docs/.test(pkg.name) &&
    task(cached({ inputs: pkg.paths("src/"), ${options} }), () => ${body}));`);

test.each(["", 'propagate: "outputs"'])(
  "a package that is left out is in its dependents' keys {%s}",
  async (options) => {
    const p = withoutLibraries(options);
    await p.ok("build");
    p.write("packages/core/dist/ignored.txt", "");
    p.write("packages/core/node_modules/x/index.js", "");
    expect(await p.ran("build")).toEqual([]);
    p.write("packages/core/src/a.txt", "edited");
    expect(await p.ok("--why app.build")).toContain("packages/core/src/a.txt modified");
    expect(await p.ran("build")).toEqual(["app.build"]);
  },
);

test("an edit to it while a dependent runs keeps the result out of the store", async () => {
  const p = withoutLibraries("", 'gate("app")');
  const { done } = p.start("app.build");
  await p.reached("app");
  p.write("packages/core/src/a.txt", "edited");
  p.open("app");
  expect((await done).all).toContain("not stored: packages/core/src/a.txt changed");
});

test("it counts for --affected", async () => {
  const p = withoutLibraries();
  p.commit();
  p.write("packages/core/src/a.txt", "edited");
  expect(await p.ran("build --affected=HEAD")).toEqual(["app.build"]);
});

test("a watch follows it", async () => {
  const p = withoutLibraries();
  const { output } = p.start("watch app.build");
  await until(() => output.all.includes("watching for changes"));
  p.write("packages/core/src/new.txt", "");
  await until(() => p.marks().length > 1);
  expect(p.marks()).toEqual(["app", "app"]);
});
