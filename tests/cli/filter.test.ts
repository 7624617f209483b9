// --filter and the scope, in a workspace where app depends on ui, and ui on core.
import { pathToFileURL } from "node:url";
import { describe, expect, test } from "vitest";
import { EACH, monorepo } from "../support/monorepo.ts";
import { Project, project } from "../support/rig.ts";
import { watching } from "../support/watching.ts";

const TASKS = `${EACH}
  export const serve = packages.each((pkg) => pkg.name === "app" && task(() => {}));
  export const verify = packages.each((pkg) => task({ deps: [test.get(pkg)] }), { follow: false });
  export const bundle = packages.each((pkg) => task(({ args = [] }: { args?: string[] }) => mark(pkg.name + args.join())));
  export const sizes = packages.each(() => matrix({ n: [1, 2] }, () => task(() => {})), { follow: false });
  export const grid = matrix({ n: [1, 2] }, () => task(() => {}));
  export const spell = task(() => {});
  export const chores = task({ deps: [spell] });
  export const ci = task({ deps: [spell, test] });`;

const listed = async (p: Project, args: string, options = {}) =>
  (await p.json(`--list ${args}`.trim(), options)).tasks.map((task) => task.name).toSorted();

describe("--filter", () => {
  test("runs the packages' tasks with their dependencies, and says which", async () => {
    const p = monorepo();
    expect(await p.ran("test --filter ui")).toEqual(["core.build", "ui.build", "ui.test"]);
    expect(await p.ok("-F ui... run test")).toContain("The filter picks 2 of 4 packages: core, ui.");
    expect(await p.ok("test -F ui -q")).toBe("");
    expect(p.marks()).toEqual(["ui", "core"]);
  });

  test.each([
    ["test -F docs -F ...^ui", ["app.test", "docs.test"]],
    ["*.build -F=!app... -Fdocs", ["docs.build"]],
    ["ci -F ui", ["ui.test"]],
    ["spell test -F ui", ["spell", "ui.test"]],
    ["sp* chores -F ui", ["chores"]],
    ["grid --n 1 -F ui", ["grid.n=1"]],
    ["sizes --n 2 -F ui", ["ui.sizes.n=2"]],
    ["verify -F ui", ["ui.verify"]],
    ["app.test ui.test -F ui", ["ui.test"]],
    ["test -F !docs --shard 1/2", ["app.test", "ui.test"]],
    ["verify -F app --shard 1/1", ["app.test"]],
  ])("ntask %s", async (args, expected) => {
    expect(await listed(monorepo(TASKS), args)).toEqual(expected);
  });

  test("a path starts at the current folder, or at --cwd", async () => {
    const p = monorepo();
    expect(await listed(p, "test -F .", { cwd: "packages/ui" })).toEqual(["ui.test"]);
    expect(await listed(p, "test -F ./d* --cwd packages")).toEqual(["docs.test"]);
  });

  test("the words after -- reach the targets, and those that are left as dependencies", async () => {
    const p = monorepo(TASKS);
    await p.ok("bundle -F ui -- -u");
    expect(p.marks()).toEqual(["core-u", "ui-u"]);
  });

  test("narrows the list, the graph, the plan and --why, and runs nothing without a target", async () => {
    const p = monorepo();
    const names = async (args: string) => (await p.json(args)).tasks.map((task) => task.name);
    expect(await names("-F docs")).toEqual(["docs.build", "docs.test"]);
    expect(await names("--graph -F ui")).toEqual(["core.build", "ui.build", "ui.test"]);
    expect(await names("build --graph -F ui")).toEqual(["core.build", "ui.build"]);
    expect(await names("test --dry-run -F docs")).toEqual(["docs.build", "docs.test"]);
    expect(await names("--why test -F ui")).toEqual(["ui.test"]);
    expect(p.marks()).toEqual([]);
    await p.ok("app.test");
    expect(await names("--why -F app")).toEqual(["app.build", "app.test"]);
    expect(await p.ok("--why -F docs")).toContain("The last run had no task in these packages.");
  });

  test("[ref] picks what the branch changed, and may pick nothing", async () => {
    const p = monorepo(TASKS);
    p.commit();
    p.git("checkout", "-b", "topic");
    expect(await p.json("test -F [main]")).toMatchObject({ ok: true, tasks: [] });
    expect((await p.ntask("-F [main]")).stdout).toBe("");
    p.write("packages/ui/README.md", "");
    p.commit();
    p.git("checkout", "main");
    p.write("packages/docs/src/a.txt", "later");
    p.commit();
    p.git("checkout", "topic");
    expect(await listed(p, "test -F ...[main]")).toEqual(["app.test", "ui.test"]);
    expect(await p.ok("serve -F [main]")).toContain('It does not have "serve".');
    p.write("packages/core/src/new.txt", "");
    expect(await listed(p, "test -F [main]")).toEqual(["core.test", "ui.test"]);
    expect(await listed(p, "test -F !app --affected main")).toEqual(["core.test", "ui.test"]);
  });

  test("[ref] works in a shallow clone that has the ref behind HEAD", async () => {
    const p = monorepo(TASKS);
    for (const name of ["app", "core", "ui"]) {
      p.write(`packages/${name}/README.md`, "");
      p.commit();
    }
    const shallow = new Project();
    shallow.git("clone", "--depth=2", pathToFileURL(p.root).href, ".");
    expect(await listed(shallow, "test -F [HEAD^1]")).toEqual(["ui.test"]);
    expect(await shallow.refused("test -F [HEAD~2]")).toContain("this clone is shallow");
  });

  test("a ref that git does not know is refused, and is never an option of git's", async () => {
    const p = monorepo();
    expect(await p.refused("test -F [main]")).toContain("Run it in a git checkout");
    p.commit();
    expect(await p.refused("test -F [--output=made]")).toMatch(/git knows no ref "--output=made"\. .* another\.\n/);
    expect([p.exists("made"), p.marks()]).toEqual([false, []]);
  });

  test("says which task the packages lack", async () => {
    const printed = await monorepo(TASKS).ok("serve test -F docs");
    expect(printed).toMatch(/docs\. It does not have "serve"\.\n[^]*docs\.test/);
  });

  test.each([
    ["test -F dosc", '--filter "dosc" matches no package. Did you mean "docs"?'],
    ["test -F core^...", '--filter "core^..." leaves no package'],
    ["serve -F ui...", 'picks 2 of 4 packages: core, ui. None of them has "serve".'],
    ["test --filter=", '--filter cannot read ""'],
    ["-F ui --dry-run", "--dry-run needs a task"],
  ])("ntask %s is refused", async (args, message) => {
    expect(await monorepo(TASKS).refused(args)).toContain(message);
  });

  test("is refused outside a workspace", async () => {
    const p = project("export const a = task(() => {});");
    expect(await p.refused("a -F web")).toContain("tasks.ts is not at the root of a workspace");
  });

  test("holds in a watch, and picks again after a reload", async () => {
    const p = monorepo();
    const watch = await watching(p, "watch test -F ...ui");
    expect(p.marks()).toEqual(["app", "ui"]);
    await watch.after(() => p.edit("packages/docs/package.json", '"dependencies":{}', '"dependencies":{"ui":"*"}'));
    expect(p.marks()).toEqual(["app", "ui", "docs"]);
  });

  test("a watch of nothing is refused", async () => {
    const p = monorepo();
    p.commit();
    expect(await p.refused("watch test -F [main]")).toContain("leaves no task to watch");
  });
});

describe('scope: "cwd"', () => {
  const SCOPE = 'export default defineConfig({ scope: "cwd" });';
  const inUi = { cwd: "packages/ui/src" };

  test("limits a run to the package that it starts in, and says so", async () => {
    const p = monorepo(TASKS + SCOPE);
    expect(await p.ok("test", inUi)).toContain("This folder limits the run to ui.");
    await p.ok("test --cwd packages/docs");
    expect(p.marks()).toEqual(["ui", "docs"]);
    expect(await p.ok("spell docs.test", inUi)).not.toContain("This folder");
    expect(await p.refused("serve", inUi)).toContain('It does not have "serve". For every package, add --filter "*".');
  });

  test.each([
    ["*.test", ["ui.test"]],
    ["test -F docs", ["docs.test"]],
    ["test app.build spell", ["app.build", "spell", "ui.test"]],
    ["test app.sizes --n 1", ["app.sizes.n=1", "ui.test"]],
  ])("ntask %s", async (args, expected) => {
    expect(await listed(monorepo(TASKS + SCOPE), args, inUi)).toEqual(expected);
  });

  test("takes the innermost package", async () => {
    const p = monorepo(EACH + SCOPE, {
      "package.json": JSON.stringify({ workspaces: ["packages/*", "packages/ui/icons"] }),
      "packages/ui/icons/package.json": '{"name":"icons"}',
    });
    expect(await listed(p, "test", { cwd: "packages/ui/icons" })).toEqual(["icons.test"]);
  });

  test("changes nothing outside a package, for the list of all tasks, or by default", async () => {
    const p = monorepo(EACH + SCOPE);
    for (const cwd of [".", "packages"]) expect(await listed(p, "test", { cwd })).toEqual(["test"]);
    expect(await listed(p, "", inUi)).toHaveLength(10);
    expect(await listed(monorepo(), "test", inUi)).toEqual(["test"]);
  });

  test("holds in a watch, also after a reload", async () => {
    const p = monorepo(EACH + SCOPE);
    const watch = await watching(p, "watch test --cwd packages/ui");
    await watch.after(() => p.edit("tasks.ts", "mark(pkg.name)", 'mark(pkg.name + "2")'));
    expect(p.marks()).toEqual(["ui", "ui2"]);
  });
});
