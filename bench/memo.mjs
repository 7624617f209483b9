// What a memoized call costs in a script, in a store of 1,000 entries and in one of 100,000, and beside much captured data.
import { mkdirSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { REPO, report, scratch, timed, write } from "./rig.mjs";

const SAMPLE = 1000;

const root = scratch({
  "package.json": "{}",
  "main.mjs": `import { memo } from "ntask";
    const score = memo((subset) => ({ size: subset.length, sum: subset.reduce((a, b) => a + b, 0) }));
    const [from, to, step] = process.argv.slice(2).map(Number);
    async function pass(from, step) {
      const began = performance.now();
      let calls = 0;
      for (let n = from; n < to; n += step, calls++) await score([n, 1, 2, 3]);
      return ((performance.now() - began) * 1000) / calls;
    }
    await score([]);
    const first = await pass(from, step);
    const { stats } = score;
    // Memory is filled with every entry, and V8 has seen as many calls at each size, before its hits are timed.
    for (let calls = 0; calls < 100_000; calls += to) await pass(0, 1);
    console.log(JSON.stringify({ first, stats, memory: await pass(0, 1) }));`,
});
mkdirSync(join(root, "node_modules"));
symlinkSync(REPO, join(root, "node_modules", "ntask"), "junction");
const run = async (...args) => JSON.parse((await timed(process.execPath, ["main.mjs", ...args], root)).tail);

let stored = 0;
for (const entries of [1000, 100_000]) {
  const filled = await run(stored, entries, 1);
  stored = entries;
  const { first, stats, memory } = await run(0, entries, entries / SAMPLE);
  if (stats.diskHits !== SAMPLE + 1 || stats.misses > 0)
    throw new Error(`expected only disk hits: ${JSON.stringify(stats)}`);
  report(`miss, up to ${entries} entries`, filled.first, "µs");
  report(`disk hit among ${entries} entries`, first, "µs", 500);
  report(`memory hit among ${entries} entries`, memory, "µs", 20);
}

write(root, {
  "large.mjs": `import { memo } from "ntask";
    const rows = Array.from({ length: 200_000 }, (_, id) => ({ id, name: "row " + id, score: id / 7 }));
    const scoreOf = memo((id) => rows[id].score);
    let began = performance.now();
    await scoreOf(1);
    const first = performance.now() - began;
    let calls = 0;
    for (began = performance.now(); performance.now() - began < 20_000; calls++) await scoreOf(1);
    console.log(JSON.stringify({ first, hit: ((performance.now() - began) * 1000) / calls }));`,
});
const large = JSON.parse((await timed(process.execPath, ["large.mjs"], root)).tail);
report("first call beside 200,000 captured rows", large.first, "ms");
report("memory hit beside 200,000 captured rows", large.hit, "µs", 20);
