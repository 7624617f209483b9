import { expect, test } from "vitest";
import { POSIX, project } from "../support/rig.ts";

// Preloaded into ntask: counts the calls that change the disk, and at call number KILL_AT sends itself SIGKILL.
// A write is cut off half-way first.
const KILLER = `
const fs = require("node:fs");
let calls = 0;
const write = fs.writeFileSync;
let inside = false;
for (const name of ["writeFileSync", "renameSync", "unlinkSync", "mkdirSync", "rmdirSync", "chmodSync", "fchmodSync", "symlinkSync", "appendFileSync"]) {
  const original = fs[name];
  fs[name] = (...args) => {
    if (!inside && ++calls === Number(process.env.KILL_AT)) {
      if (name === "writeFileSync") write(args[0], args[1].slice(0, args[1].length >> 1), args[2]);
      process.kill(process.pid, "SIGKILL");
    }
    return original(...args);
  };
}
globalThis.uncounted = (action) => { inside = true; action(); inside = false; };
process.on("exit", () => console.log("calls: " + calls));`;

const TASKS = `export default defineConfig({ maxCacheSize: "20KB" });
export const build = task(cached({ inputs: ["in"], outputs: ["dist/"] }), () => (globalThis.uncounted ?? ((f) => f()))(() => {
  const text = fs.readFileSync("in", "utf8");
  for (let i = 0; i < 8; i++) put("dist/" + (i % 2) + "/" + i, (text + i).repeat(100));
  fs.symlinkSync("0", "dist/link");
  console.log("built " + text);
}));`;

test.runIf(POSIX).each(["store", "restore"])(
  "SIGKILL at each call that changes the disk in a %s, then a run",
  { timeout: 400_000 },
  async (phase) => {
    const p = project(TASKS, { "killer.cjs": KILLER, in: "first" });
    let version = 0;
    const prepare = () => {
      p.write("in", `v${phase === "store" ? ++version : 0}`);
      if (phase === "store") return;
      p.remove("dist/0", "dist/link");
      p.write("dist/1/mine", `precious ${++version}`);
    };
    const killedAt = (call: number) =>
      p.ntask("build", { env: { NODE_OPTIONS: "--require ./killer.cjs", KILL_AT: String(call) } });
    // The number of calls varies a little. A run that ends before its kill is tried again with an earlier one.
    let calls = Infinity;
    for (let i = 0; i < 4; i++) {
      prepare();
      calls = Math.min(calls, Number(/calls: (\d+)/.exec((await killedAt(0)).stdout)?.[1]));
    }

    expect(calls).toBeGreaterThan(10);
    for (let moment = 1; moment <= calls; moment++) {
      let call = moment;
      for (prepare(); (await killedAt(call)).code !== null; prepare()) call--;
      const text = p.read("in");
      expect(await p.ok("build"), `after a kill at call ${call}`).toContain(`built ${text}\n`);
      const expected = Array.from({ length: 8 }, (_, i) => [`./${i % 2}/${i}`, `${text}${i}`.repeat(100)]);
      const files = Object.entries(p.tree("dist")).filter(([, item]) => !item.endsWith("/"));
      expect(Object.fromEntries(files.map(([path, item]) => [path, item.split(" ")[1]]))).toEqual({
        ...Object.fromEntries(expected),
        "./link": "0",
      });
      if (phase === "restore") expect(p.trash()).toContain(`precious ${version}`);
    }
    expect((await p.json("cache verify")).corruptBlobs).toBe(0);
  },
);
