import { symlinkSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { LINUX, project, REPO, scratch } from "../support/rig.ts";
import { expectNotStored, expectStored, OFF, running } from "./projects.ts";

const BOTH = `inputs: "auto", outputs: "auto"`;

describe.runIf(LINUX)('outputs: "auto"', () => {
  const maker = (command: string, files = {}) =>
    project(`export const build = task(cached({ ${BOTH} }), () => shell(${JSON.stringify(command)}));`, files);

  test("is what the task wrote and left, and the last run's are cleared first", async () => {
    const p = maker(
      "ls; mkdir out stage stage/empty; cp src out/$(cat src); ln -s ../src out/link; cp src stage/x; mv stage moved; echo > tmp; rm tmp",
      { src: "a" },
    );
    await expectStored(p);
    const [out, moved] = [p.tree("out"), p.tree("moved")];
    p.write("src", "b");
    await p.ok("build");
    expect(p.list("out")).toEqual(["b", "link"]);
    p.write("src", "a");
    expect([await p.ran("build"), p.tree("out")]).toEqual([[], out]);
    p.remove("out", "moved");
    expect([await p.ran("build"), p.tree("out"), p.tree("moved"), p.trash()]).toEqual([[], out, moved, []]);
  });

  test("leaves the user's files in the same folder alone, and an edited output goes to the trash", async () => {
    const p = maker("mkdir -p out; cp src out/made", { src: "a" });
    await p.ok("build");
    p.write("out/mine", "mine");
    p.write("out/made", "edited");
    expect([await p.ran("build"), p.read("out/made"), p.read("out/mine"), p.trash()]).toEqual([
      [],
      "a",
      "mine",
      ["edited"],
    ]);
  });

  test("a file that git tracks is never cleared, and a hit does not overwrite an edit to it", async () => {
    const p = maker("grep -q skip src || cat src > generated", { src: "a", generated: "old" });
    p.commit();
    await expectStored(p);
    p.write("generated", "edited");
    expect(await p.ok("build --dry-run")).toMatch(/^miss/);
    expect(await p.causes("build")).toEqual(["a file among its outputs has been edited or removed: generated"]);
    p.write("src", "skip");
    await p.ok("build");
    expect(p.read("generated")).toBe("a");
  });

  test("a default that is written only when there is none does not replace the user's own", async () => {
    const p = maker("test -f .env || cp example .env; mkdir -p out; cat .env > out/a", {
      example: "default",
      ".gitignore": ".env",
    });
    await expectStored(p);
    p.write(".env", "mine");
    await expectStored(p);
    expect([p.read(".env"), p.read("out/a"), p.trash()]).toEqual(["mine", "mine", []]);
  });

  test("what a failed attempt wrote is cleared before the next", async () => {
    const p = maker("mkdir -p out; cat src >> out/a; test -e ../tried || { touch ../tried out/stray; false; }", {
      src: "a",
    });
    p.edit("tasks.ts", "task(cached", "task({ retries: 1 }, cached");
    await expectStored(p);
    expect([p.list("out"), p.read("out/a")]).toEqual([["a"], "a"]);
  });

  test("a file in a repository inside the project is never cleared", async () => {
    const p = maker("grep -q skip src || cat src > inner/generated", { src: "a", "inner/generated": "old" });
    p.git("init", "inner");
    await p.ok("build");
    p.write("src", "skip");
    await p.ok("build");
    expect(p.read("inner/generated")).toBe("a");
  });

  test("a tool that empties its folder first hits on the second run", async () => {
    const p = maker("rm -rf out; mkdir out; cp src out/new", { src: "a", "out/old": "", ".gitignore": "out" });
    await expectStored(p);
  });

  test("works beside declared inputs, and only those count", async () => {
    const p = running("cat a b", { a: "1", b: "1" }, `inputs: ["a"], outputs: [{ auto: true }, "!*.log"]`);
    await expectStored(p);
    p.remove("dist");
    p.write("b", "2");
    expect([await p.ran("build"), p.read("dist/out")]).toEqual([[], "11"]);
  });

  test("an entry of a task without it cannot name other paths", async () => {
    const env = { NTASK_CACHE_DIR: scratch() };
    const p = running("cat state; echo 1 > state", { ".gitignore": "state" });
    await expectStored(p, { env });
    p.write(".gitignore", "");
    p.write("state", "mine");
    expect(await p.causes("build", { env })).toEqual(['the entry is damaged: "state" is outside the declared outputs']);
  });
});

test('without the observer, a task with outputs: "auto" always runs, and says why', async () => {
  const p = project(`export const build = task(cached({ ${BOTH} }), () => put("out/a", "1"));`, {
    ".gitignore": "out",
  });
  await p.ok("build", OFF);
  expect(await p.causes("build", OFF)).toEqual([
    expect.stringContaining("its outputs cannot be observed, so it always runs"),
  ]);
  expect(p.list(".ntask/store-v1/entries")).toEqual([]);
});

describe.runIf(LINUX)("a file that is read and then rewritten", () => {
  const counter = (path: string, files = {}) =>
    running(`cat src ${path} 2>/dev/null; mkdir -p $(dirname ${path}); echo used >> ${path}`, { src: "a", ...files });

  test("is an output if git ignores it, so each result is that of a clean run", async () => {
    const p = counter("state/x", { ".gitignore": "state", "state/x": "left by hand" });
    expect(await p.ok("build")).toContain("so it runs again without that file");
    expect([p.read("dist/out"), p.trash().includes("left by handused\n")]).toEqual(["a", true]);
    p.write("src", "b");
    await expectStored(p);
    p.remove("state", "dist");
    expect([await p.ran("build"), p.read("dist/out"), p.read("state/x")]).toEqual([[], "b", "used\n"]);
  });

  test.each([
    ["is not ignored", "notes", ""],
    ["is a database", "dev.db", "*.db"],
    ["is a .env file", ".env.local", ".env*"],
    ["is part of a package", "node_modules/tool/index.js", "node_modules"],
  ])("stays, and the result is not stored, if it %s", async (_, path, ignored) => {
    const p = counter(path, { ".gitignore": ignored, [path]: "mine " });
    await expectNotStored(p, `it changed ${path}, which is no output`);
    await expectNotStored(p, `it changed ${path}, which is no output`);
    expect(p.read(path)).toBe("mine used\nused\n");
  });

  test("comes back if the task turns out not to make it, and is then left alone", async () => {
    const p = running("sed -i s/a/b/ src/scratch", { "src/scratch": "a", ".gitignore": "scratch" });
    expect(await p.ok("build")).toContain("it does not make src/scratch by itself, so that file is back");
    expect(await p.ok("build")).not.toContain("runs again");
    expect(p.read("src/scratch")).toBe("b");
  });

  test("is nothing if it is a tool's cache", async () => {
    const p = counter("node_modules/.cache/tool/x", { "node_modules/.cache/tool/x": "" });
    await expectStored(p);
    expect(p.read("node_modules/.cache/tool/x")).toBe("used\n");
  });
});

describe.each([
  ["declared inputs", `inputs: ["src/", "tsconfig.json"]`, {}],
  ["observed inputs", `inputs: "auto"`, {}],
  ["the wide meaning of auto", `inputs: "auto"`, OFF],
])("incremental tsc with %s", (_, inputs, options) => {
  test("never stores a partial dist/, wherever the tsbuildinfo is", async () => {
    const compilerOptions = { composite: true, rootDir: "src", outDir: "dist", lib: ["es5"], types: [] };
    const p = project(`export const build = task(cached({ ${inputs}, outputs: ["dist/"] }), () => shell("tsc"));`, {
      "tsconfig.json": JSON.stringify({ include: ["src"], compilerOptions }),
      "src/a.ts": "export const a = 1;",
      "src/b.ts": "export const b = 1;",
    });
    symlinkSync(join(REPO, "node_modules"), p.path("node_modules"), "junction");
    const whole = ["a.d.ts", "a.js", "b.d.ts", "b.js"];
    await expectStored(p, options);
    p.edit("src/a.ts", "1", "2");
    await expectStored(p, options);
    expect(p.list("dist")).toEqual(whole);
    p.remove("dist", "tsconfig.tsbuildinfo");
    expect([await p.ran("build", options), p.list("dist"), p.exists("tsconfig.tsbuildinfo")]).toEqual([
      [],
      whole,
      true,
    ]);
    // Nothing remembers the file now, as after a build by hand.
    await p.ok("clean --all");
    await expectStored(p, options);
    expect(p.list("dist")).toEqual(whole);
  });
});

test("the tsbuildinfo of tsc --noEmit is left alone by the task that writes its outDir", async () => {
  const compilerOptions = { incremental: true, rootDir: "src", outDir: "dist", lib: ["es5"], types: [] };
  const p = project(
    `const check = task(() => shell("tsc --noEmit"));
     export const build = task({ deps: [check] }, cached({ inputs: ["src/"], outputs: ["dist/"] }), () => put("dist/a.js", ""));`,
    { "tsconfig.json": JSON.stringify({ include: ["src"], compilerOptions }), "src/a.ts": "export const a = 1;" },
  );
  symlinkSync(join(REPO, "node_modules"), p.path("node_modules"), "junction");
  await p.ok("build");
  expect([p.exists("tsconfig.tsbuildinfo"), p.trash()]).toEqual([true, []]);
});
