// What many tasks cost when they have their inputs, or their code, in common.
import { readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { median, ntask, report, scratch } from "./rig.mjs";

const MOST_MB = 400;

const times = (count, make) => Array.from({ length: count }, (_, i) => make(i));

function sizeOf(folder) {
  const sizes = readdirSync(folder, { recursive: true }).map((name) => statSync(join(folder, name)));
  return sizes.reduce((sum, stats) => sum + (stats.isFile() ? stats.size : 0), 0);
}

async function measure(name, tasks, files, mostNoopMs) {
  const root = scratch(files);
  const run = (expected) => ntask(root, ["t*", "-j2"], expected);
  const cold = await run(`${tasks} ran`);
  report(`${name}: no cache`, cold.ms / 1000, "s");
  report(`${name}: no cache`, cold.mb, "MB", MOST_MB);
  report(`${name}: size of .ntask`, sizeOf(join(root, ".ntask")) / 1e6, "MB");
  // The first hit notes the stamps that the later ones rely on.
  await sleep(100);
  const noops = [];
  while (noops.length < 6) noops.push(await run(`0 ran, ${tasks} cached`));
  report(`${name}: nothing changed`, median(noops.slice(1).map(({ ms }) => ms)), "ms", mostNoopMs);
  report(`${name}: nothing changed`, Math.max(...noops.map(({ mb }) => mb)), "MB", MOST_MB);
}

const HEAD = `import { writeFileSync } from "node:fs";\nimport { cached, task } from "ntask";\n`;

const wideInputs = (pattern) => ({
  "tasks.ts": `${HEAD}for (let i = 0; i < 200; i++)
    task({ name: "t" + i }, cached({ inputs: ["${pattern}"], outputs: ["out" + i] }), () => writeFileSync("out" + i, ""));`,
  ...Object.fromEntries(times(10_000, (i) => [`src/${i % 100}/${i}.ts`, `${i}`])),
});

const factory = () => ({
  "tasks.ts": `${HEAD}const base = { inputs: ["src/"] };
function make(name: string) {
  const isApp = /^app/.test(name);
  return task(cached(base), () => name + isApp);
}
${times(5000, (i) => `export const t${i} = make("t${i}");`).join("\n")}`,
  "src/a.ts": "",
});

const CASES = {
  folder: () => measure("200 tasks over src/", 200, wideInputs("src/"), 500),
  wildcard: () => measure("200 tasks over **/*.ts", 200, wideInputs("**/*.ts"), 500),
  factory: () => measure("5,000 tasks of a factory", 5000, factory()),
};

const chosen = process.argv.slice(2);
for (const name of chosen.length > 0 ? chosen : Object.keys(CASES)) await CASES[name]();
