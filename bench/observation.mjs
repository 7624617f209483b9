// What observing adds to a miss, beside Vite Task; and the memory of a task that uses 100,000 paths. It needs Linux.
//   node bench/observation.mjs [--runs 15] [--only vitest,tsc,oxlint,memory]
import { execFileSync } from "node:child_process";
import { appendFileSync, cpSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { parseArgs } from "node:util";
import { BIN, median, ntask, REPO, report, scratch, timed } from "./rig.mjs";
import { node24, QUIET, viteTask } from "./tools.mjs";

const { values } = parseArgs({
  options: { runs: { type: "string", default: "15" }, only: { type: "string", default: "vitest,tsc,oxlint,memory" } },
});
const chosen = values.only.split(",");

/** Each runs on a copy of ntask's own source. Only the first two have a bound. */
const COMMANDS = { vitest: "vitest run", tsc: "tsc --noEmit", oxlint: "oxlint src" };
const EDITED = "src/base/clock.ts";

function projectFor(command) {
  const root = scratch({
    "package.json": JSON.stringify({ name: "bench", type: "module", scripts: { work: command } }),
    "package-lock.json": "{}",
    "tests/one.test.ts": `import { expect, test } from "vitest"; import { now } from "../${EDITED}";
      test("the clock runs", () => expect(now()).toBeGreaterThan(0));`,
    "tasks.ts": `import { cached, shell, task } from "ntask";
      export const observed = task(cached({ inputs: "auto" }), () => shell("${command}"));
      export const plain = task(() => shell("${command}"));`,
  });
  for (const name of ["src", "tsconfig.json"]) cpSync(join(REPO, name), join(root, name), { recursive: true });
  execFileSync("cp", ["-a", join(REPO, "node_modules"), root]);
  return root;
}

async function overhead(name, command, node, vp) {
  const root = projectFor(command);
  const env = { ...QUIET, PATH: `${root}/node_modules/.bin:${process.env.PATH}` };
  const ways = {
    bare: ["sh", "-c", command],
    ntask: [node, BIN, "observed"],
    "ntask, uncached": [node, BIN, "plain"],
    vp: [node, vp, "run", "--cache", "work"],
    "vp, uncached": [node, vp, "run", "--no-cache", "work"],
  };
  // No runner trusts the stamp of a file that has just been copied.
  await sleep(2100);
  const times = Object.fromEntries(Object.keys(ways).map((way) => [way, []]));
  for (let round = -1; round < Number(values.runs); round++) {
    appendFileSync(join(root, EDITED), `// ${round}\n`);
    for (const [way, [program, ...args]] of Object.entries(ways)) {
      const { ms, tail } = await timed(program, args, root, env);
      if (/1 cached|cache hit|warning: observed|all its sources/.test(tail))
        throw new Error(`${way} was no plain miss:\n${tail}`);
      if (round >= 0) times[way].push(ms);
    }
  }
  const bare = median(times.bare);
  const added = (runner) => (100 * (median(times[runner]) - median(times[`${runner}, uncached`]))) / bare;
  console.log(
    `${command}: ${Object.entries(times)
      .map(([way, all]) => `${way} ${Math.round(median(all))} ms`)
      .join("; ")}`,
  );
  report("  Vite Task adds", added("vp"), "%");
  report("  ntask adds", added("ntask"), "%", name === "oxlint" ? undefined : added("vp") + 10);
}

async function memory() {
  const files = Object.fromEntries(
    Array.from({ length: 100_000 }, (_, i) => [`data/folder-${i % 1000}/file-${i}.txt`, `${i}\n`]),
  );
  const root = scratch({
    ...files,
    "tasks.ts": `import { cached, shell, task } from "ntask";
      export const all = task(cached({ inputs: "auto" }), () => shell("find data -type f -exec cat {} + | wc -l"));`,
  });
  await sleep(2100);
  const measure = async (name, expected) => {
    const { ms, mb } = await ntask(root, ["all"], expected);
    report(`100,000 files read: ${name}, in ${(ms / 1000).toFixed(1)} s`, mb, "MB", 300);
  };
  await measure("first run", "1 ran");
  await measure("a hit", "0 ran");
  appendFileSync(join(root, "data/folder-0/file-0.txt"), "more\n");
  await measure("after an edit", "1 ran");
}

if (chosen.includes("memory")) await memory();
const commands = Object.entries(COMMANDS).filter(([name]) => chosen.includes(name));
const [node, vp] = commands.length > 0 ? [node24(), viteTask()] : [];
for (const [name, command] of commands) await overhead(name, command, node, vp);
