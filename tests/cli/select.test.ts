import { symlinkSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { EACH, monorepo } from "../support/monorepo.ts";
import { POSIX, Project, project } from "../support/rig.ts";

const ALL = ["app.test", "core.test", "docs.test", "ui.test"];

/** The tests that the run would include. */
async function chosen(p: Project, args = "test --affected", options = {}) {
  const { tasks } = await p.json(`${args} --list`, options);
  return tasks.map((task) => task.name).toSorted();
}

function onBranch(p = monorepo()) {
  p.commit();
  p.git("checkout", "-b", "topic");
  return p;
}

describe("--affected", () => {
  test("runs what the branch changed with its dependents, and not what main did since", async () => {
    const p = onBranch();
    expect(await p.json("test --affected")).toMatchObject({ ok: true, tasks: [] });
    p.write("packages/ui/src/a.txt", "edited");
    p.commit();
    p.git("checkout", "main");
    p.write("packages/docs/src/a.txt", "later");
    p.commit();
    p.git("checkout", "topic");
    const printed = await p.ok("--affected main test -v");
    expect(printed).toMatch(/The changes since main \(\w{8}\) affect 2 of 4 targets/);
    expect(printed).toContain("app.test: it depends on app.build");
    expect(p.marks()).toEqual(["app", "ui"]);
  });

  test.each<[string, (p: Project) => unknown, string[]]>([
    ["an untracked file", (p) => p.write("packages/core/test/ü [1].txt", ""), ["core.test"]],
    ["a deleted folder", (p) => p.remove("packages/app/src"), ["app.test"]],
    [
      "a rename",
      (p) => p.git("mv", "packages/docs/test/a.txt", "packages/core/test/b.txt"),
      ["core.test", "docs.test"],
    ],
    ["a file that is no input", (p) => p.write("packages/core/README.md", ""), []],
    ["a file written again unchanged", (p) => p.write("packages/core/src/a.txt", "core"), []],
    ["a manifest", (p) => p.edit("packages/app/package.json", "1.0.0", "1.0.1"), ["app.test"]],
    ["a removed package", (p) => p.remove("packages/ui"), ["app.test"]],
    ["the lockfile", (p) => p.write("package-lock.json", "{}"), ALL],
    ["an option", (p) => p.edit("tasks.ts", "{ deps:", "{ timeout: 1, deps:"), ALL],
    ["a comment in tasks.ts", (p) => p.tasks(`/* note */ ${EACH}`), []],
    ["a helper that the tasks use", (p) => p.edit("kit.ts", "marks.log", "other.log"), ALL],
    ["a helper that they do not", (p) => p.edit("kit.ts", "resolve, 10", "resolve, 11"), []],
  ])("counts %s", async (_, change, expected) => {
    const p = onBranch();
    change(p);
    expect(await chosen(p)).toEqual(expected);
    expect(p.list(".ntask/tmp")).toEqual([]);
  });

  test("tells one task's code from another's, in a project below the top of the repository", async () => {
    const source = `export const a = task(cached({ inputs: ["../shared/"] }), () => 1);\nexport const b = task(cached(), () => 2);`;
    const top = new Project({ "shared/a.txt": "" });
    const p = new Project({ "kit.ts": project("").read("kit.ts") }, top.path("sub"));
    p.tasks(source);
    top.commit();
    p.edit("tasks.ts", "=> 2", "=> 3");
    expect(await chosen(p, "a b --affected=HEAD")).toEqual(["b"]);
    top.write("shared/a.txt", "edited");
    expect(await chosen(p, "a b --affected=HEAD")).toEqual(["a", "b"]);
  });

  test("follows an import into a package of the workspace", async () => {
    const p = monorepo(
      `import { word } from "@x/kit/word.ts"; export const a = task(cached(), () => word); export const b = task(cached(), () => 1);`,
      {
        "tools/kit/word.ts": "export const word = 1;",
        "node_modules/@x/.keep": "",
      },
    );
    symlinkSync(p.path("tools/kit"), p.path("node_modules/@x/kit"), "junction");
    onBranch(p).edit("tasks.ts", "=> 1", "=> 2");
    expect(await chosen(p, "a b --affected")).toEqual(["b"]);
    p.edit("tools/kit/word.ts", "1", "2");
    expect(await chosen(p, "a b --affected")).toEqual(["a", "b"]);
  });

  test.runIf(POSIX)("sees through links", async () => {
    const p = monorepo(EACH, { "shared/x.txt": "" });
    symlinkSync("../../../shared", p.path("packages/docs/src/shared"));
    onBranch(p).write("shared/x.txt", "edited");
    expect(await chosen(p)).toEqual(["docs.test"]);
  });

  test("an uncached task is affected by any change outside the packages that it cannot reach", async () => {
    const p = monorepo(`${EACH}
      export const lint = packages.each(() => task(() => {}), { follow: false });
      export const deploy = task({ deps: [build.get("app")] }, () => {});`);
    onBranch(p).write("packages/docs/README.md", "");
    expect(await chosen(p, "lint deploy --affected")).toEqual(["deploy", "docs.lint"]);
    p.remove("packages/docs/README.md");
    p.write("packages/ui/src/a.txt", "claimed by a cached task");
    expect(await chosen(p, "lint --affected")).toEqual(["app.lint", "ui.lint"]);
    p.write("tsconfig.base.json", "{}");
    expect(await chosen(p, "lint --affected")).toEqual(["app.lint", "core.lint", "docs.lint", "ui.lint"]);
  });

  test("an uncached dependency passes any change on", async () => {
    const p = monorepo(`const gen = task(() => {}); export const a = task({ deps: [gen] }, cached(), () => {});`);
    onBranch(p).write("schema.sql", "");
    expect(await chosen(p, "a --affected")).toEqual(["a"]);
  });

  test("counts a file that is deleted from a computed list of inputs", async () => {
    const p = monorepo(
      `const inputs = fs.readdirSync("pages").map((name) => "pages/" + name);
      export const a = task(cached({ inputs }), () => {});
      export const b = task(cached(), () => {});`,
      { "pages/one.txt": "", "pages/two.txt": "" },
    );
    onBranch(p).remove("pages/two.txt");
    expect(await chosen(p, "a b --affected")).toEqual(["a"]);
  });

  test.each<[string, string, string, string, string[]]>([
    ["an import of a script that another task claims", "tools/lib.mjs", "1", "2", ["direct", "lint"]],
    ["a package script", "package.json", "echo one", "echo two", ["packaged"]],
    ["another field of the manifest", "package.json", "1.0.0", "1.0.1", []],
    ["a file that a body names", "theme.json", "1", "2", ["themed"]],
    ["a script that no task claims", "stray.sh", "1", "2", ["direct", "packaged"]],
  ])("counts %s without a read set", async (_, file, from, to, expected) => {
    const p = project(
      `export const direct = task(cached(), () => shell("node tools/x.mjs"));
      export const packaged = task(cached(), () => shell(["npm", "run", "x"]));
      export const themed = task(cached(), () => fs.readFileSync("theme.json", "utf8"));
      export const lint = task(cached({ inputs: ["tools/"] }), () => {});`,
      {
        "package.json": '{"version":"1.0.0","scripts":{"x":"echo one"}}',
        "tools/x.mjs": 'import "./lib.mjs";',
        "tools/lib.mjs": "1",
        "theme.json": "1",
        "stray.sh": "echo 1",
      },
    );
    onBranch(p).edit(file, from, to);
    expect(await chosen(p, "direct packaged themed lint --affected")).toEqual(expected);
  });

  test("takes the target of a pull request as its ref", async () => {
    const p = onBranch();
    p.write("packages/docs/src/a.txt", "edited");
    p.git("update-ref", "refs/remotes/origin/release", p.commit());
    expect(await chosen(p, "test --affected", { env: { GITHUB_BASE_REF: "release" } })).toEqual([]);
  });

  test("warns and runs everything when it cannot tell", async () => {
    const everything = async (p: Project, ref: string, reason: string) => {
      const { stdout, stderr } = await p.ntask(["test", `--affected=${ref}`, "--json"]);
      expect(JSON.parse(stdout).tasks.filter((task) => ALL.includes(task.name))).toHaveLength(4);
      expect(stderr).toMatch(new RegExp(`warning: Every target counts as affected, because ${reason}`));
    };
    const p = monorepo();
    await everything(p, "main", "git failed");
    p.write("tasks.ts", "throw new Error('broken');");
    p.commit();
    p.tasks(EACH);
    await everything(p, "main", "the tasks of the merge base do not load");
    p.commit();
    await everything(p, "", 'git knows no ref ""');
    await everything(p, "nowhere", 'git knows no ref "nowhere"');
    await everything(p, "--output=x", "git knows no ref");
    const shallow = new Project();
    shallow.git("clone", "--depth=1", "--no-local", p.root, ".");
    await everything(shallow, "HEAD", "this clone is shallow");
  });
});

describe("--shard", () => {
  test("gives each target to exactly one shard, whatever the order and the cache", async () => {
    const p = monorepo();
    const shards = () => Promise.all([1, 2, 3].map((i) => chosen(p, `test --shard ${i}/3`)));
    const before = await shards();
    expect(before).toEqual([["app.test", "ui.test"], ["core.test"], ["docs.test"]]);
    await p.ok(`${ALL.toReversed().join(" ")} --shard=1/3`);
    expect([p.marks().toSorted(), await shards()]).toEqual([["app", "ui"], before]);
    expect(await p.json("test --shard 5/5")).toMatchObject({ ok: true, tasks: [] });
  });

  test("a target of another shard keeps its arguments where it is a dependency", async () => {
    const p = project(
      `export const a = task(({ word }: { word: string }) => mark(word)); export const b = task({ deps: [a] }, () => {});`,
    );
    await p.ok("a --word=kept b --shard 2/2");
    expect(p.marks()).toEqual(["kept"]);
  });

  test.each(["test --shard 0/2", "test --shard 3/2", "test --shard 2", "--shard 1/2", "watch test --shard 1/2"])(
    "refuses %s",
    async (args) => expect(await monorepo().refused(args)).toContain("--shard"),
  );
});
