import { describe, expect, test } from "vitest";
import { project } from "../support/rig.ts";
import { httpStore } from "../support/servers.ts";
import { HEAD, printed, script } from "./scripts.ts";

describe("in a script", () => {
  test("results outlive the process, and depend on the code that the function reaches and on nothing else", async () => {
    const p = script(
      `import { scale } from "./lib.mjs";
      const f = memo((x) => { mark(x); return { y: scale(x) }; }, { tags: { a: 1 } });
      (await f(2)).y = "changed by a caller";
      print(await f(2), f.stats.misses, f.stats.diskHits, f.stats.memoryHits);`,
      { "lib.mjs": "const BY = 3; export const scale = (x) => x * BY; export const other = () => 1;" },
    );
    expect(await printed(p)).toEqual([{ y: 6 }, 1, 0, 1]);
    p.edit("lib.mjs", "() => 1", "() => 2");
    p.edit("main.mjs", "print(await", '// a comment\nfs.writeFileSync("plot.txt", "");\nprint(await');
    p.edit("main.mjs", "{ a: 1 }", "{ a: 2 }");
    expect(await printed(p)).toEqual([{ y: 6 }, 0, 1, 1]);
    p.edit("lib.mjs", "BY = 3", "BY = 4");
    expect([await printed(p), p.marks()]).toEqual([
      [{ y: 8 }, 1, 0, 1],
      ["2", "2"],
    ]);
  });

  test("two functions on one line, in a function, and in CommonJS keep apart", async () => {
    const p = script("", {
      "main.cjs": `const { memo } = require("ntask"); let calls = 0;
        async function main() {
          const k = 10, add = (x) => x + k;
          const [f, g] = [memo((x) => (calls++, add(x))), memo((x) => { calls += 1; return -x; })];
          console.log(JSON.stringify([await f(1), await g(1), calls]));
        }
        main();`,
    });
    expect([await printed(p, "main.cjs"), await printed(p, "main.cjs")]).toEqual([
      [11, -1, 2],
      [11, -1, 0],
    ]);
    p.edit("main.cjs", "k = 10", "k = 20");
    expect((await printed(p, "main.cjs"))[0]).toBe(21);
  });

  test("equal calls in progress execute once, errors are not kept, and arguments count as they were at the call", async () => {
    const p = script(`const f = memo(async (list) => {
        mark(list);
        await new Promise((resolve) => setTimeout(resolve, 20));
        if (!fs.existsSync("fixed")) throw new Error("no");
        return list.length;
      });
      const failed = await Promise.allSettled([f([]), f([])]);
      fs.writeFileSync("fixed", "");
      const list = [], calls = [f([]), f([])];
      for (const item of [1, 2]) calls.push(f((list.push(item), list)));
      print(failed.map(({ reason }) => reason.message), await Promise.all(calls));`);
    expect(await printed(p)).toEqual([
      ["no", "no"],
      [0, 0, 1, 2],
    ]);
    expect(p.marks()).toEqual(["", "", "1", "1,2"]);
  });

  test("key, has, refresh and clear", async () => {
    const p = script(`const f = memo((x, log) => (log(x), Math.random()), { key: (x) => x });
      const other = memo(() => 1);
      const steps = [await f.has(1, mark)];
      const first = await f(1, mark);
      await other();
      steps.push(await f.has(1), (await f.key(1, mark)) === (await f.key(1)), (await f.key(1)) === (await f.key(2)));
      const second = await f.refresh(1, mark);
      steps.push(first === second, second === (await f(1, mark)));
      await f.clear();
      print(...steps, await f.has(1));`);
    expect(await printed(p)).toEqual([false, true, true, false, false, true, false]);
    expect([p.marks().length, p.list(".ntask/store-v1/entries").length]).toEqual([2, 1]);
  });

  test("version, variables and input files are in the key, also within one process", async () => {
    const p = script(
      `const read = memo((path) => (mark(path), fs.readFileSync(path, "utf8") + (process.env.END ?? "")), { inputs: (path) => [path], version: process.argv[2] });
      const before = await read("a.txt");
      fs.writeFileSync("a.txt", "new");
      print(before, await read("a.txt"), await read("a.txt"));`,
      { "a.txt": "old" },
    );
    expect(await printed(p, "main.mjs 1")).toEqual(["old", "new", "new"]);
    await printed(p, "main.mjs 1");
    expect(p.marks()).toHaveLength(2);
    expect(await printed(p, "main.mjs 1", { END: "!" })).toEqual(["new!", "new!", "new!"]);
    await printed(p, "main.mjs 2");
    expect(p.marks()).toHaveLength(4);
  });

  test("a result is not kept if an input changed during the call", async () => {
    const p = script(`const f = memo(() => fs.appendFileSync("a.txt", "x"), { inputs: ["a.txt"] }); await f();`, {
      "a.txt": "",
    });
    expect((await p.node("main.mjs")).stderr).toContain("A result of f was not kept: a.txt changed during the call.");
    expect(p.list(".ntask/store-v1/entries")).toEqual([]);
  });

  test("quick calls and storage: memory stay off the disk", async () => {
    const p = script(`const anything = memo(() => () => 1, { storage: "memory" });
      print((await anything()) === (await anything()), fs.existsSync(".ntask"));`);
    expect(await printed(p)).toEqual([true, false]);
    p.write(
      "main.mjs",
      `${HEAD} const f = memo((ms) => new Promise((resolve) => setTimeout(resolve, ms)), { minDuration: 1000 }); await f(0); await f(0); await f(1050); print(f.stats.misses);`,
    );
    expect([await printed(p), p.list(".ntask/store-v1/entries").length]).toEqual([[2], 1]);
  });

  test("what cannot be stored is an error that names it", async () => {
    const p = script(`const f = memo((x) => ({ inner: [class {}] }));
      print(...(await Promise.allSettled([f({ log() {} }), f(1)])).map(({ reason }) => reason.message));`);
    const [argument, result] = await printed(p);
    expect(argument).toMatch(/^arguments\[0\]\.log is a function.*option key/);
    expect(result).toContain("value.inner[0] is a function");
  });

  test("the settings in tasks.ts apply: another clone hits through the remote, and the store stays bounded", async () => {
    const { url } = await httpStore();
    const p = script(
      `const f = memo((x) => String(x).repeat(1000)); for (const x of [1, 2, 3, 4, 5]) await f(x); print(f.stats.misses, f.stats.remoteHits);`,
      {
        "tasks.ts": `export default { remote: "${url}", cacheDir: "cache" };`,
      },
    );
    const clone = p.clone();
    expect([await printed(p), await printed(clone)]).toEqual([
      [5, 0],
      [0, 5],
    ]);
    expect((await clone.json("history f")).records.map(({ status }) => status)).toEqual(Array(5).fill("cached"));
    p.write("tasks.ts", `export default { cacheDir: "small", maxCacheSize: "3KB" };`);
    await printed(p);
    expect((await p.json("cache stats")).entries).toBe(2);
  });

  test("the remote ends up with the refreshed result, also if the local one is cleared at once", async () => {
    const { url } = await httpStore();
    const p = script(`import { randomBytes } from "node:crypto";
      const f = memo((size) => randomBytes(size).toString("hex"), { key: () => 1 });
      if (process.argv[2]) { await f(2e6); await f.refresh(1); await f.clear(); }
      print(process.argv[2] ?? (await f(0)).length);`);
    await printed(p, "main.mjs write", { NTASK_REMOTE: url });
    expect(await printed(p, "main.mjs", { NTASK_REMOTE: url })).toEqual([2]);
  });

  test("a project without tasks can read its history and clean its store", async () => {
    const p = script(`const f = memo((x) => x + 1); print(await f(1));`);
    await printed(p);
    const [{ key }] = (await p.json("history")).records;
    expect([(await p.json(`history get ${key}`)).value, (await p.json("clean")).removed]).toEqual([2, 1]);
    expect(await p.refused("build")).toContain("There is no tasks.ts");
    p.write("other/package.json", "{}");
    expect(await p.refused("clean --cwd other")).toContain("There is no tasks.ts");
  });

  test("a damaged result is computed again", async () => {
    const p = script(`const f = memo(() => "right"); print(await f(), f.stats.misses);`);
    await printed(p);
    p.write(`.ntask/store-v1/blobs/${p.list(".ntask/store-v1/blobs")[0]}`, '["wrong"]');
    expect([await printed(p), await printed(p)]).toEqual([
      ["right", 1],
      ["right", 0],
    ]);
  });
});

describe("in tasks", () => {
  test("results are shared with scripts, obey --no-cache, and are linked in the lineage", async () => {
    const p = project(
      `import { load, fit } from "./model.mjs";
      export const report = task(cached({ outputs: ["out.txt"] }), async () => put("out.txt", String(await fit({ rows: await load("raw.txt") }))));`,
      {
        "raw.txt": "a long enough line\nand another one\n",
        "model.mjs": `${HEAD}
          export const load = memo((path) => (mark("load"), fs.readFileSync(path, "utf8").split("\\n")), { inputs: (path) => [path] });
          export const fit = memo(({ rows }) => (mark("fit"), rows.length));`,
        "main.mjs": `import { load, fit } from "./model.mjs"; console.log(await fit({ rows: await load("raw.txt") }));`,
      },
    ).install();
    expect(await printed(p)).toBe(3);
    await p.ok("report");
    expect(p.marks()).toEqual(["load", "fit"]);
    const { steps } = await p.json("history lineage out.txt");
    const [report, load, fit] = steps;
    expect(steps.map((step) => step.task)).toEqual(["report", "load", "fit"]);
    expect([report.from.length, fit.from[0].key, load.sources[0].path, load.args]).toEqual([
      2,
      load.key,
      "raw.txt",
      { path: "raw.txt" },
    ]);
    await p.ok("report --no-cache");
    expect(p.marks()).toHaveLength(4);
  });

  test("a function made in a body or called while the tasks load is cached by its own code", async () => {
    const p = project(`const early = await memo((x: number) => (mark("early"), x))(1);
      export const a = task(async ({ n = 1 }) => {
        console.log("one");
        await memo((x: number) => mark("inner" + x))(early);
        await memo(() => mark("flag" + n))();
      });`);
    expect(await p.ok("a")).not.toContain("warning");
    p.edit("tasks.ts", '"one"', '"two"');
    await p.ok("a --n 2");
    await p.ok("a");
    expect(p.marks()).toEqual(["early", "inner1", "flag1", "flag2"]);
  });
});
