import { setTimeout as sleep } from "node:timers/promises";
import { expect, test } from "vitest";
import { copier } from "../support/rig.ts";

// Preloaded into ntask: notes each project file that is opened, listed or written, and each module that is loaded.
const SPY = `const fs = require("node:fs"), { relative, resolve } = require("node:path");
  const touched = new Set();
  for (const name of ["openSync", "readFileSync", "readdirSync", "createReadStream", "renameSync"]) {
    const original = fs[name];
    fs[name] = (path, ...rest) => (typeof path === "string" && touched.add(name + " " + relative(".", resolve(path)).replaceAll("\\\\", "/")), original(path, ...rest));
  }
  process.on("exit", () => fs.writeFileSync("spy.json", JSON.stringify({ touched: [...touched], modules: Object.keys(require.cache), builtins: process.moduleLoadList })));`;

test("a run with nothing to do reads no input, lists no folder, and loads no compiler, parser, Ink or SDK", async () => {
  const p = copier("", { "spy.cjs": SPY, "src/deep/b.ts": "" });
  p.edit("tasks.ts", '["src/"]', '["src/**/*.{ts,txt}"]');
  const env = { NODE_OPTIONS: "--require ./spy.cjs", NTASK_REMOTE: "s3://bucket?endpoint=http://127.0.0.1:1" };
  const spy = async (args: string) => {
    await p.ok(args, { env });
    const { touched, modules, builtins } = JSON.parse(p.read("spy.json"));
    return {
      files: touched.filter((item) => / (src|dist)\b|tasks\.ts|^renameSync \.ntask|entries/.test(item)),
      modules: modules.filter((path) => !/(spy|bin)\.cjs$/.test(path)),
      starts: builtins.includes("NativeModule child_process"),
    };
  };
  const first = await spy("build --offline");
  expect(first).toMatchObject({
    files: expect.arrayContaining(["openSync src/a.txt"]),
    modules: expect.arrayContaining([expect.stringContaining("compile.cjs")]),
  });
  // Stamps are trusted once they are older than the look that took them.
  await sleep(2100);
  await p.ok("build --offline");
  expect(await spy("build")).toEqual({ files: [], modules: [], starts: false });
});
