// What the commands of a task with declared inputs name.
import { chmodSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { POSIX, project, until } from "../support/rig.ts";

type Files = Record<string, string>;

const running = (body: string, files: Files = {}, options = "") =>
  project(
    `export const t = task(cached({ inputs: ["src/"], ${options} }), async () => { mark("t"); await ${body}; });`,
    {
      "src/a.txt": "",
      ...files,
    },
  );
/** The program need not be installed, since only the command's text is read. */
const spelling = (command: string, files: Files) =>
  running(`shell(${JSON.stringify(command)}, { check: false })`, files);
const manifest = (scripts: Files, more = {}) => JSON.stringify({ version: "1.0.0", scripts, ...more });
const ONE = "// one";

describe("a script", () => {
  test.each<[string, string, Files]>([
    ['shell("node tools/x.mjs")', "tools/x.mjs", {}],
    ['shell`node ${"my tools/x.mjs"}`', "my tools/x.mjs", {}],
    ['shell([process.execPath, "x"], { cwd: "tools" })', "tools/x.js", {}],
    ['shell("cd tools && node --require ./hook.cjs x.cjs")', "tools/hook.cjs", { "tools/x.cjs": "" }],
    ['shell("node x.mjs")', "lib/b.cjs", { "x.mjs": 'import "./lib/a.cjs";', "lib/a.cjs": 'require("./b.cjs");' }],
  ])("of %s is in the key", async (body, file, files) => {
    const p = running(body, { [file]: ONE, ...files });
    await p.ok("t");
    expect(await p.ran("t")).toEqual([]);
    p.edit(file, "one", "two");
    expect(await p.causes("t")).toEqual([`${file} modified`]);
    p.edit(file, "two", "one");
    expect(await p.clone().ran("t")).toEqual(["t"]);
    expect(await p.ran("t")).toEqual([]);
  });

  test.runIf(POSIX).each<[string, string, Files]>([
    ["./x.sh", "x.sh", {}],
    ["chmod +x x.sh && ./x.sh", "x.sh", {}],
    ["A=1 bash -eo pipefail tools/x", "tools/x", {}],
    ["sh tools/x.sh", "tools/lib.sh", { "tools/x.sh": '. "$(dirname "$0")/lib.sh"' }],
    ["sh -c 'echo $(sh x.sh)'", "x.sh", {}],
    ["python3 -B tools/x.py", "tools/helper.py", { "tools/x.py": "from helper import *" }],
    ["python3 -B -m tools.x", "tools/x.py", {}],
    ["tsx x.ts", "lib.ts", { "x.ts": 'export * from "./lib.js";' }],
    ["true --config=tool.config.ts", "tool.config.ts", {}],
    ["make -s", "x.sh", { Makefile: "all:\n\t@sh x.sh\n" }],
  ])("of `%s` is in the key", async (command, file, files) => {
    const p = spelling(command, { [file]: "# one", ...files });
    if (command === "./x.sh") chmodSync(p.path(file), 0o755);
    await p.ok("t");
    expect(await p.ran("t")).toEqual([]);
    p.edit(file, "one", "two");
    expect(await p.causes("t")).toEqual([`${file} modified`]);
  });

  test.runIf(POSIX).each(["echo true > made.sh && sh made.sh", "node write.cjs && sh made.sh", "cp write.cjs made.sh"])(
    "that `%s` writes is not",
    async (command) => {
      const p = spelling(command, { "write.cjs": 'require("fs").writeFileSync("made.sh", "true");' });
      await p.ok("t");
      p.write("src/a.txt", "edited");
      expect(await p.ok("t")).not.toContain("not stored");
      p.remove("made.sh");
      expect(await p.ran("t")).toEqual([]);
    },
  );

  test("that is an output of the task or of a dependency is not", async () => {
    const p = project(`const gen = task(cached({ outputs: ["gen/"] }), () => put("gen/x.cjs", ""));
      export const t = task({ deps: [gen] }, cached({ outputs: ["dist/"] }), async () => {
        put("dist/y.cjs", "");
        await shell("node gen/x.cjs && node dist/y.cjs");
      });`);
    await p.ok("t");
    expect(await p.ok("--why t -v")).not.toMatch(/x\.cjs|y\.cjs/);
  });

  test("that is edited while it runs keeps the result out of the store, every time", async () => {
    const p = running('shell("node x.cjs").then(() => gate("ran"))', { "x.cjs": "" });
    for (const text of ["// one", "// and two"]) {
      p.remove("marks.log", "ran.open");
      const { done } = p.start("t");
      await p.reached("ran");
      p.write("x.cjs", text);
      p.open("ran");
      expect((await done).all).toContain("not stored: x.cjs changed while the task ran");
    }
  });
});

describe("a package script", () => {
  test("counts by its own text, with those before and after it and those that it calls", async () => {
    const scripts = { x: "npm run -s inner:a", "inner:a": "node x.cjs", postx: "echo after", other: "echo other" };
    const p = running('shell("npm run -s x -- other")', { "package.json": manifest(scripts), "x.cjs": ONE });
    await p.ok("t");
    p.edit("package.json", "1.0.0", "1.0.1");
    p.edit("package.json", "echo other", "echo changed");
    expect(await p.ran("t")).toEqual([]);
    p.edit("package.json", "node x.cjs", "node ./x.cjs");
    expect(await p.ok("--why t")).toContain("package.json#scripts.inner:a modified");
    await p.ok("t");
    p.edit("package.json", '"other"', '"prex"');
    expect(await p.causes("t")).toEqual(["package.json#scripts.prex appeared"]);
    p.edit("x.cjs", "one", "two");
    expect(await p.causes("t")).toEqual(["x.cjs modified"]);
  });

  test
    .runIf(POSIX)
    .each([
      "pnpm --filter web build",
      "pnpm -r run build",
      "pnpm -C web build",
      "npm run build -w web",
      "yarn workspace web build",
      "cd web && bun run build",
      "cd web && run-s 'bu*'",
      "cd web && node --run build",
    ])("of `%s` is in the key", async (command) => {
    const p = spelling(`exit; ${command}`, {
      "package.json": manifest({}, { workspaces: ["web"] }),
      "web/package.json": manifest({ build: "echo one" }, { name: "web" }),
    });
    await p.ok("t");
    p.edit("web/package.json", "one", "two");
    expect(await p.causes("t")).toEqual([expect.stringMatching(/^web\/package\.json#scripts\.bu\S+ modified/)]);
  });

  test("that spells the version has it in the key", async () => {
    const p = spelling("npm run -s x", { "package.json": manifest({ x: "echo $npm_package_version" }) });
    await p.ok("t");
    p.edit("package.json", "1.0.0", "1.0.1");
    expect(await p.causes("t")).toEqual(["package.json#version modified"]);
  });
});

test("a variable that a command spells is in the key, unless it is passed or given", async () => {
  const body = 'shell("echo $MODE $PASSED $GIVEN $TMP", { env: { GIVEN: "x" } })';
  const p = running(body, {}, 'passEnv: ["PASSED"]');
  await p.ok("t");
  expect(await p.ran("t", { env: { PASSED: "1", GIVEN: "1", TMP: p.root } })).toEqual([]);
  expect(await p.causes("t", { env: { MODE: "1" } })).toEqual([expect.stringContaining("env MODE")]);
  expect(await p.ran("t")).toEqual([]);
});

test("a watch follows scripts and package scripts", async () => {
  const p = running('shell("npm run -s x")', { "package.json": manifest({ x: "node x.cjs" }), "x.cjs": ONE });
  const { output } = p.start("watch t");
  const idle = (times: number) => until(() => output.all.split("watching for changes").length > times);
  await idle(1);
  p.edit("x.cjs", "one", "two");
  await idle(2);
  p.edit("package.json", "node x", "node ./x");
  await idle(3);
  expect(p.marks()).toEqual(["t", "t", "t"]);
});

test("what a memoized function's commands name is in its key, and in its caller's after a hit", async () => {
  const p = project(
    `const f = memo(async () => { mark("f"); await shell("npm run -s x"); });
    export const t = task(cached({ inputs: ["src/"] }), () => f());`,
    { "src/a.txt": "", "package.json": manifest({ x: "node x.cjs $MODE" }), "x.cjs": ONE },
  );
  const changes = [() => p.edit("x.cjs", "one", "two"), () => p.edit("package.json", "node x", "node ./x"), () => {}];
  await p.ok("t");
  for (const [index, change] of changes.entries()) {
    p.write("src/a.txt", `${index}`);
    await p.ok("t");
    expect(p.marks()).toHaveLength(index + 1);
    change();
    await p.ok("t", { env: { MODE: index === 2 ? "set" : undefined } });
    expect(p.marks()).toHaveLength(index + 2);
  }
});
