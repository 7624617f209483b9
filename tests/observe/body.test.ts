import { describe, expect, test } from "vitest";
import { script } from "../memo/scripts.ts";
import { LINUX, project } from "../support/rig.ts";
import { AUTO, expectNotStored, expectStored } from "./projects.ts";

const DECLARED = `inputs: ["src/"], outputs: ["dist/"]`;
const body = (code: string, files = {}, options = DECLARED, top = "") =>
  project(`${top} export const build = task(cached({ ${options} }), async () => { put("dist/out", ""); ${code} });`, {
    "src/a": "",
    ...files,
  });

describe("a body with declared inputs", () => {
  test("is keyed on what it reads, in every style of node:fs", async () => {
    const p = body(
      `fs.readFileSync("1"); await readFile("2"); await kept(new URL("3", import.meta.url)); await text(fs.createReadStream("4"));
       await (await fs.promises.open("5")).close(); fs.cpSync("tree", "dist/tree", { recursive: true }); fs.statSync("7");
       fs.existsSync("8"); fs.readdirSync("listed", { recursive: true });`,
      { 1: "", 2: "", 3: "", 4: "", 5: "", "tree/deep/6": "", 7: "", "listed/sub/x": "" },
      DECLARED,
      `import { readFile } from "node:fs/promises"; import { text } from "node:stream/consumers"; import { promisify } from "node:util"; const kept = promisify(fs.readFile);`,
    );
    await expectStored(p);
    for (const path of ["1", "2", "3", "4", "5", "tree/deep/6", "7", "8", "listed/sub/9", "unread"])
      p.write(path, "new");
    expect(await p.causes("build")).toEqual([
      ...["1", "2", "3", "4", "5", "7"].map((path) => `${path} modified`),
      "8 appeared",
      "listed/sub/ has a new entry (9)",
      "tree/deep/6 modified",
    ]);
  });

  test("is not keyed on what it rewrites, makes, excludes or leaves to a command", async () => {
    const p = body(
      `put("count", fs.readFileSync("count") + "i"); const folder = fs.mkdtempSync("tmp-"); put(folder + "/x", ""); fs.readdirSync(folder); fs.rmSync(folder, { recursive: true });
       fs.readFileSync("excluded"); await shell([process.execPath, "-e", "fs.writeFileSync('made', fs.readFileSync('by-command'))"]); fs.readFileSync("made");`,
      { count: "", excluded: "", "by-command": "" },
      `inputs: ["src/", "!excluded"], outputs: ["dist/"]`,
    );
    await expectStored(p);
    for (const path of ["count", "excluded", "by-command", "made"]) p.write(path, "new");
    expect(await p.ran("build")).toEqual([]);
  });

  test("a file that changes while a command runs is taken for its work the second time", async () => {
    const p = body(
      `fs.readFileSync("stamp"); await shell([process.execPath, "-e", "fs.appendFileSync('stamp', 'i')"]);`,
      { stamp: "" },
    );
    await expectNotStored(p, "stamp changed while the task ran");
    await expectStored(p);
  });

  test("tasks that run at once keep their reads apart", async () => {
    const reader = (name: string) =>
      `export const ${name} = task(cached(), async () => { await gate("${name}"); await fs.promises.readFile("${name}.txt"); });`;
    const p = project(reader("a") + reader("b"), { "a.txt": "", "b.txt": "" });
    const run = p.start("a b -j 2");
    await p.reached("a", "b");
    p.open("a", "b");
    await run.done;
    p.write("b.txt", "new");
    expect(await p.ran("a b -j 2")).toEqual(["b"]);
  });
});

describe.runIf(LINUX)("an observed body", () => {
  test.each([
    [`child_process.execSync("cat hidden")`, "its body starts a process without shell()"],
    [
      `await new Promise((done) => child_process.execFile("cat", ["hidden"], done))`,
      "its body starts a process without shell()",
    ],
    [
      `await new Promise((done) => new Worker("require('fs').readFileSync('hidden')", { eval: true }).on("exit", done))`,
      "its body starts a worker thread",
    ],
  ])("that works out of sight gets the wide meaning: %s", async (code, reason) => {
    const p = body(
      code,
      { hidden: "1" },
      AUTO,
      `import child_process from "node:child_process"; import { Worker } from "node:worker_threads";`,
    );
    expect(await p.ok("build")).toContain(`its key holds all its sources, because ${reason}`);
    expect(await p.ran("build")).toEqual([]);
    p.write("hidden", "2");
    expect(await p.causes("build")).toEqual(["hidden modified"]);
  });

  test("that uses a package has the lockfile in its key, and the package's reads", async () => {
    const files = {
      "node_modules/reader/index.js": `const { readFileSync } = require("fs"); exports.read = (path) => readFileSync(path, "utf8");`,
      "package-lock.json": "1",
      data: "1",
    };
    const p = body(`read("data")`, files, AUTO, `import { read } from "reader";`);
    await expectStored(p);
    for (const path of ["data", "package-lock.json"]) p.write(path, "2");
    expect(await p.causes("build")).toEqual(["data modified", "package-lock.json modified"]);
  });
});

describe("a memoized function", () => {
  test("is keyed on the files that it reads, in memory and in the store", async () => {
    const p = script(
      `const read = memo((path) => fs.readFileSync(path, "utf8"));
       const first = await read("a.txt"); const key = await read.key("a.txt");
       fs.writeFileSync("a.txt", "new"); const has = await read.has("a.txt"); const second = await read("a.txt");
       fs.writeFileSync("a.txt", "old");
       print(first, has, second, await read("a.txt"), key === (await read.key("a.txt")), read.stats.misses);`,
      { "a.txt": "old" },
    );
    const printed = async () => JSON.parse((await p.node("main.mjs")).stdout);
    expect(await printed()).toEqual(["old", false, "new", "old", true, 2]);
    expect(await printed()).toEqual(["old", true, "new", "old", true, 0]);
  });

  test.runIf(LINUX)("in an observed task, is keyed on what its commands read", async () => {
    const p = body(
      `mark(await read())`,
      { data: "1" },
      AUTO,
      `const read = memo(async () => (await shell("cat data", { capture: true })).stdout);`,
    );
    await p.ok("build");
    p.write("data", "2");
    expect([await p.causes("build"), p.marks()]).toEqual([["data modified"], ["1", "2"]]);
  });

  test("passes its reads on to the task, also when it hits", async () => {
    const p = body(
      `mark(await read("data"))`,
      { data: "1" },
      DECLARED,
      `const read = memo((path: string) => fs.readFileSync(path, "utf8"));`,
    );
    await p.ok("build");
    p.write("src/a", "new");
    await p.ok("build");
    p.write("data", "2");
    expect([await p.causes("build"), p.marks()]).toEqual([["data modified"], ["1", "1", "2"]]);
  });
});
