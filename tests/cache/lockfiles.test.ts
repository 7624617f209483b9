import { describe, expect, test } from "vitest";
import { FORMATS, MANIFESTS } from "../support/lockfiles.ts";
import { EACH, monorepo } from "../support/monorepo.ts";
import { installed, LINUX, type Project } from "../support/rig.ts";
import { watching } from "../support/watching.ts";

const { npm, pnpm, classic, berry, bun } = FORMATS;
const ALL = ["app", "core", "docs", "ui"];
const ABOVE_CORE = ["app", "core", "ui"];

/** No task waits for another, so only its own key can make it miss. */
const perPackage = (definition: string, top = "") =>
  `${top}\nexport const check = workspaces().each((pkg) => task(${definition}), { follow: false });`;
const CHECK = perPackage(`cached({ inputs: pkg.paths("src/") }), () => {}`);

const locked = ({ file, text }: typeof npm, tasks = CHECK, files = {}) =>
  monorepo(tasks, { ...MANIFESTS, [file]: text(), ...files });

const packagesOf = (names: string[]) => names.map((name) => name.replace(".check", "")).toSorted();
const ran = async (p: Project) => packagesOf(await p.ran("check"));
const affected = async (p: Project) =>
  packagesOf((await p.json("check --affected --list")).tasks.map((task) => task.name));

/** After a change, --affected must choose those packages, and a run must execute them. */
async function expectReached(p: Project, change: () => void, packages: string[]) {
  await p.ok("check");
  p.commit();
  change();
  expect(await affected(p)).toEqual(packages);
  expect(await ran(p)).toEqual(packages);
}

test.each(Object.entries({ npm, pnpm, classic, berry, bun }))(
  "a change reaches only the packages that depend on it: %s",
  async (_, format) => {
    const { file, text } = format;
    const p = locked(format);
    await expectReached(p, () => p.write(file, text({ site: "2.0.0" })), ["docs"]);
    await expectReached(p, () => p.write(file, text({ site: "2.0.0", deep: "2.0.0" })), ABOVE_CORE);
  },
);

test("the root's dependencies count for every package", async () => {
  const p = locked(pnpm);
  await expectReached(p, () => p.write(pnpm.file, pnpm.text({ tool: "2.0.0" })), ALL);
});

test("a task outside each() has the whole file", async () => {
  const p = locked(npm, `export const check = task(cached(), () => {});`);
  await expectReached(p, () => p.write(npm.file, npm.text({ site: "2.0.0" })), ["check"]);
});

test("a file that is not understood counts as a whole, and --why says which counts", async () => {
  const p = locked(pnpm);
  await p.ok("check");
  p.write(pnpm.file, pnpm.text({ site: "2.0.0" }));
  expect(await p.causes("docs.check")).toEqual(["pnpm-lock.yaml modified (the package's part of it)"]);
  const conflicted = (side: string) => `${pnpm.text()}<<<<<<< ours\n${side}\n=======\n>>>>>>> theirs\n`;
  p.write(pnpm.file, conflicted("one"));
  expect(await p.ok("--why ui.check")).toContain("pnpm-lock.yaml modified (the whole file counts now");
  await expectReached(p, () => p.write(pnpm.file, conflicted("two")), ALL);
  p.write(pnpm.file, pnpm.text({ site: "3.0.0" }));
  expect(await p.causes("docs.check")).toEqual(["pnpm-lock.yaml modified (only the package's part of it counts now)"]);
});

test("with a lockfile in each package, a task has those in its reach", async () => {
  const own = Object.fromEntries(ALL.map((name) => [`packages/${name}/pnpm-lock.yaml`, "one"]));
  const p = monorepo(CHECK, { ...own, [pnpm.file]: "lockfileVersion: '9.0'\nimporters:\n  .: {}\n" });
  await expectReached(p, () => p.write("packages/ui/pnpm-lock.yaml", "two"), ["app", "ui"]);
  await expectReached(p, () => p.edit(pnpm.file, "9.0", "9.1"), ALL);
});

test("a watch follows a package's own lockfile", async () => {
  const p = monorepo(CHECK, { "pnpm-workspace.yaml": "packages: [packages/*]", "packages/ui/pnpm-lock.yaml": "one" });
  const watch = await watching(p, "watch ui.check");
  expect(await watch.after(() => p.write("packages/ui/pnpm-lock.yaml", "two"))).toContain("running ui.check");
});

test("a patch that Bun's lockfile only names counts by its contents", async () => {
  const p = locked(bun, CHECK, { "patches/site.patch": "one" });
  p.edit(bun.file, '"packages":', '"patchedDependencies": { "site@1.0.0": "./patches/site.patch" }, "packages":');
  await expectReached(p, () => p.write("patches/site.patch", "two"), ["docs"]);
});

test("with Yarn 1, a manifest can change a slice while the lockfile stays, also in a new package", async () => {
  const p = locked(classic);
  const uses = (name: string, used: string) =>
    p.write(`packages/${name}/package.json`, JSON.stringify({ name, dependencies: { [used]: "*" } }));
  await expectReached(p, () => uses("core", "site"), ABOVE_CORE);
  uses("extra", "lib");
  p.write("packages/extra/src/a.txt", "");
  await expectReached(p, () => p.write(classic.file, classic.text({ site: "2.0.0" })), ALL);
});

describe("a package that is used without being declared", () => {
  test.each([
    ["tool", "", ["docs"]],
    ["site", "", ALL],
    ["tool", `inputs: "auto"`, ALL],
  ])("code that imports %s, with cached({%s})", async (name, options, packages) => {
    const tasks = perPackage(`cached({ ${options} }), () => void run()`, `import { run } from "${name}";`);
    const p = locked(npm, tasks, installed(name, "export const run = () => 1;"));
    await expectReached(p, () => p.write(npm.file, npm.text({ site: "2.0.0" })), packages);
  });

  test("counts if a body was seen to read it", async () => {
    const body = `() => void (pkg.name === "ui" && fs.readFileSync("node_modules/site/index.js"))`;
    const p = locked(npm, perPackage(`cached(), ${body}`), installed("site", "one"));
    const upgrade = () => {
      p.write(npm.file, npm.text({ site: "2.0.0" }));
      p.write("node_modules/site/index.js", "two");
    };
    await expectReached(p, upgrade, ["docs", "ui"]);
  });

  test.runIf(LINUX)("needs the whole file if it is installed above the root", async () => {
    const p = locked(npm, perPackage(`cached({ inputs: "auto" }), () => shell("cat ../node_modules/up/index.js")`));
    p.write("../node_modules/up/index.js", "");
    await p.ok("check");
    p.write(npm.file, npm.text({ site: "2.0.0" }));
    expect(await ran(p)).toEqual(ALL);
  });
});

test('"auto" has the slice where commands are not observed', async () => {
  const p = locked(npm, perPackage(`cached({ inputs: "auto" }), () => shell("node -v")`));
  const options = { env: { NTASK_OBSERVE: "off" } };
  await p.ok("check", options);
  p.write(npm.file, npm.text({ site: "2.0.0" }));
  expect(await p.ran("check", options)).toEqual(["docs.check"]);
});

test("--affected passes over an uncached task whose slice is the same", async () => {
  const p = locked(pnpm, perPackage("() => {}"));
  p.commit();
  p.write(pnpm.file, pnpm.text({ deep: "2.0.0" }));
  expect(await affected(p)).toEqual(ABOVE_CORE);
  p.remove(pnpm.file);
  expect(await affected(p)).toEqual(ALL);
});

test("the lockfile is parsed once for each change, and a read-only command keeps no note of it", async () => {
  // Only the library reads a list of two, and it is loaded when it is first needed.
  const p = locked(pnpm, EACH, {
    "spy.cjs": `process.on("exit", () => console.error("parsed:", Object.keys(require.cache).some((path) => path.endsWith("yaml.cjs"))));`,
  });
  const write = (site: string) => p.write(pnpm.file, `${pnpm.text({ site })}\nlist: [a, b]\n`);
  const spying = (args: string) => p.ok(args, { env: { NODE_OPTIONS: "--require ./spy.cjs" } });
  write("1.0.0");
  expect(await spying("docs.build")).toContain("parsed: true");
  expect(await spying("build")).toContain("parsed: false");
  write("2.0.0");
  for (const args of ["build --dry-run", "--why build", "build"]) expect(await spying(args)).toContain("parsed: true");
  expect(await spying("build")).toContain("parsed: false");
});
