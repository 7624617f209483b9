// With `clean: false`, the task's files lie among the user's.
import { describe, expect, test } from "vitest";
import { LINUX, type Project, project } from "../support/rig.ts";

/** Copies each source that its state does not know as it is now, and never looks at an output. */
const incremental = ({ state = "dist/state", outputs = '["dist/"]', files = {} } = {}) =>
  project(
    `export const build = task(cached({ inputs: ["src/"], outputs: ${outputs}, clean: false }), () => shell("node tool.cjs"));`,
    {
      "tool.cjs": `const fs = require("node:fs");
        fs.appendFileSync(".ntask/executions", "x");
        const seen = fs.existsSync("${state}") ? JSON.parse(fs.readFileSync("${state}", "utf8")) : {};
        fs.mkdirSync("dist", { recursive: true });
        const now = Object.fromEntries(fs.readdirSync("src").map((name) => [name, fs.readFileSync("src/" + name, "utf8")]));
        for (const name in now) if (seen[name] !== now[name]) fs.writeFileSync("dist/" + name, now[name]);
        if (JSON.stringify(seen) !== JSON.stringify(now)) fs.writeFileSync("${state}", JSON.stringify(now));`,
      ".ntask/executions": "",
      "src/a": "a1",
      "src/b": "b1",
      ...files,
    },
  );

const executions = (p: Project) => p.read(".ntask/executions").length;
const freshClone = (p: Project) => p.clone(["dist", "state", ".ntask/state-v1"]);
const builtIn = (p: Project) => p.list("dist").flatMap((name) => (name === "state" ? [] : p.read(`dist/${name}`)));

async function expectHitWith(p: Project, built: string[]) {
  const clone = freshClone(p);
  expect([await clone.ran("build"), builtIn(clone)]).toEqual([[], built]);
}

describe("an incremental tool", () => {
  test.each(["an execution", "a restore", "a hit in place"])(
    "an output from %s that it leaves alone is stored",
    async (from) => {
      const p = incremental();
      await p.ok("build");
      if (from !== "an execution") p.remove(".ntask/state-v1");
      if (from === "a restore") p.remove("dist");
      expect(await p.ran("build")).toEqual([]);
      p.write("src/a", "a2");
      await p.ok("build");
      await expectHitWith(p, ["a2", "b1"]);
    },
  );

  test("what a failed execution wrote is the task's", async () => {
    const p = incremental();
    p.edit("tasks.ts", 'shell("node tool.cjs")', 'shell("node tool.cjs && node check.cjs")');
    expect((await p.ntask("build")).code).toBe(1);
    p.write("check.cjs", "");
    await p.ok("build");
    await expectHitWith(p, ["a1", "b1"]);
  });

  test.each(["deleted", "edited"])("an output that was %s, and that it passes over, is made again", async (how) => {
    const p = incremental();
    await p.ok("build");
    if (how === "deleted") p.remove("dist/b");
    else p.write("dist/b", "my edit");
    p.write("src/a", "a2");
    expect(await p.ok("build")).toMatch(/did not write dist\/b again[^]*moved dist\//);
    expect([builtIn(p), p.trash().includes("my edit")]).toEqual([["a2", "b1"], how === "edited"]);
    await expectHitWith(p, ["a2", "b1"]);
  });

  test.runIf(LINUX)('so is one of a task with outputs: "auto"', async () => {
    const p = incremental({ outputs: '"auto"', files: { ".gitignore": "dist" } });
    await p.ok("build");
    p.remove("dist/b");
    p.write("src/a", "a2");
    await p.ok("build");
    expect(builtIn(p)).toEqual(["a2", "b1"]);
  });

  test("an output that is deleted with its source stays away, and the result is stored", async () => {
    const p = incremental();
    await p.ok("build");
    p.remove("src/b", "dist/b");
    await p.ok("build");
    await expectHitWith(p, ["a1"]);
  });

  test.each(["dist/b", "dist"])("with its state elsewhere, nothing is stored after %s was deleted", async (path) => {
    const p = incremental({ state: "state" });
    await p.ok("build");
    p.remove(path);
    p.write("src/a", "a2");
    for (const total of [3, 4]) {
      expect(await p.ok("build")).toContain("not stored: dist/b was deleted or edited");
      expect([builtIn(p), executions(p), p.trash()]).toEqual([["a2"], total, []]);
    }
    p.remove("dist", "state");
    await p.ok("build");
    await expectHitWith(p, ["a2", "b1"]);
  });

  test("a build with new names after all outputs were deleted executes once", async () => {
    const p = incremental();
    await p.ok("build");
    p.remove("dist", "src/b");
    p.write("src/c", "c1");
    await p.ok("build");
    expect(executions(p)).toBe(2);
    await expectHitWith(p, ["a1", "c1"]);
  });

  test("outputs from before the first run are not taken for absent", async () => {
    const p = incremental();
    await p.node("tool.cjs");
    p.write("src/a", "a2");
    expect(await p.ok("build")).toContain("it did not write dist/b");
    expect(await p.ran("build")).toEqual([]);
    p.remove("dist");
    expect(await p.causes("build")).toEqual([expect.stringContaining("dist/b, which lay beside the stored outputs")]);
    await expectHitWith(p, ["a2", "b1"]);
  });

  test("outputs from before the first run that it writes again are its own", async () => {
    const p = incremental({ files: { "dist/a": "old", "dist/b": "old" } });
    await p.ok("build");
    p.write("src/a", "a2");
    await p.ok("build");
    p.write("src/a", "a1");
    expect([await p.ran("build"), builtIn(p)]).toEqual([[], ["a1", "b1"]]);
    await expectHitWith(p, ["a1", "b1"]);
  });
});

describe("a hand-written file among the outputs", () => {
  test("is never stored, and no hit or clean removes it", async () => {
    const p = incremental();
    await p.ok("build");
    p.write("dist/notes/mine", "my only copy");
    expect(await p.ran("build")).toEqual([]);
    expect((await p.json("build --dry-run")).tasks).toMatchObject([{ prediction: "hit", restores: false }]);
    p.write("src/c", "c1");
    await p.ok("build");
    p.remove("src/c");
    expect([await p.ran("build"), p.list("dist")]).toEqual([[], ["a", "b", "notes", "state"]]);
    expect(Object.values(p.tree(".ntask")).join()).not.toContain("my only copy");
    await p.ok("clean --all");
    expect(p.read("dist/notes/mine")).toBe("my only copy");
  });

  test("goes to the trash if it is in the way of a restore, although the store has its bytes", async () => {
    const p = incremental();
    await p.ok("build");
    p.write("dist/a", "b1");
    expect(await p.ok("build")).toContain("moved dist/a to");
    expect([executions(p), builtIn(p), p.trash()]).toEqual([1, ["a1", "b1"], ["b1"]]);
  });
});

describe.each([
  ["an input", '["**/*.md"]'],
  ["an input by name", '["docs/", "README.md"]'],
  ["no input", '["docs/"]'],
  ["observed", '"auto"'],
])("a file that is updated in place, and is %s", (_, inputs) => {
  const readme = () =>
    project(
      `export const toc = task(cached({ inputs: ${inputs}, outputs: ["README.md"], clean: false }), () =>
        put("README.md", fs.readFileSync("README.md", "utf8").replace(/TOC.*/, "TOC " + fs.readFileSync("docs/a.md"))));
      export const site = task({ deps: [toc] }, cached({ outputs: ["dist/"] }), () => shell("node copy.cjs"));`,
      { "README.md": "TOC\n", "docs/a.md": "one", "copy.cjs": 'require("node:fs").cpSync("README.md", "dist/page")' },
    );

  test("an edit causes a run, which reaches the dependents", async () => {
    const p = readme();
    expect(await p.ok("site")).not.toContain("warning");
    p.write("README.md", "TOC\nmine");
    expect(await p.ok("toc --dry-run")).toContain("edited or removed: README.md");
    expect(await p.ran("site")).toEqual(["toc", "site"]);
    expect([p.read("dist/page"), p.trash(), await p.ran("site")]).toEqual(["TOC one\nmine", [], []]);
  });

  test("an entry from before the edit does not revert it", async () => {
    const p = readme();
    await p.ok("toc");
    p.write("README.md", "TOC\nmine");
    p.write("docs/a.md", "two");
    await p.ok("toc");
    p.write("docs/a.md", "one");
    expect([await p.ran("toc"), p.read("README.md")]).toEqual([["toc"], "TOC one\nmine"]);
    p.write("docs/a.md", "two");
    expect([await p.ran("toc"), p.read("README.md")]).toEqual([[], "TOC two\nmine"]);
  });
});

test("a new file that is both input and output causes a run, and one that is deleted stays away", async () => {
  const p = project(
    `export const fix = task(cached({ inputs: ["docs/"], outputs: ["docs/*.md"], clean: false }), () => {
      for (const name of fs.readdirSync("docs")) if (name.endsWith(".md")) put("docs/" + name, fs.readFileSync("docs/" + name, "utf8").toUpperCase()); });`,
    { "docs/a.md": "a", "docs/rules": "" },
  );
  await p.ok("fix");
  p.write("docs/b.md", "b");
  expect([await p.ran("fix"), p.read("docs/b.md")]).toEqual([["fix"], "B"]);
  p.remove("docs/a.md");
  expect([await p.ran("fix"), await p.ran("fix"), p.list("docs")]).toEqual([["fix"], [], ["b.md", "rules"]]);
});

test("an edit that the task finds nothing to do about reaches the dependents", async () => {
  const p = project(
    `export const fix = task(cached({ inputs: ["README.md"], outputs: ["README.md"], clean: false }), () => {});
    export const site = task({ deps: [fix] }, cached({ outputs: ["dist/"] }), () => shell("node copy.cjs"));`,
    { "README.md": "one", "copy.cjs": 'require("node:fs").cpSync("README.md", "dist/page")' },
  );
  await p.ok("site");
  p.write("README.md", "two");
  expect([await p.ran("site"), p.read("dist/page"), await p.ran("site")]).toEqual([["fix", "site"], "two", []]);
});
