// From a save to the start of the task's body, with 10,000 watched files; and the CPU time of an idle watch (Linux).
import { spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createInterface } from "node:readline";
import { setTimeout as sleep } from "node:timers/promises";
import { BIN, ENV, median, report, scratch, write } from "./rig.mjs";

const files = Object.fromEntries(
  Array.from({ length: 10_000 }, (_, i) => [
    `src/p${Math.floor(i / 100)}/m${i % 10}/f${i}.ts`,
    `export const n = ${i};\n`,
  ]),
);
const HEAD = `import { cached, task } from "ntask";\n`;
const body = `() => console.log("began", Date.now())`;
const shapes = {
  "one task": `export const all = task(cached({ inputs: ["src/"] }), ${body});`,
  "100 tasks": `export const all = task({ deps: Array.from({ length: 100 }, (_, i) => task({ name: "p" + i }, cached({ inputs: ["src/p" + i] }), ${body})) });`,
};

for (const [shape, tasks] of Object.entries(shapes)) {
  const root = scratch({ ...files, "tasks.ts": HEAD + tasks });
  const child = spawn(process.execPath, [BIN, "watch", "all"], {
    cwd: root,
    env: ENV,
    stdio: ["ignore", "pipe", "inherit"],
  });
  const lines = createInterface({ input: child.stdout })[Symbol.asyncIterator]();
  const next = async (start) => {
    for (let line = await lines.next(); !line.done; line = await lines.next())
      if (line.value.startsWith(start)) return line.value;
    throw new Error("the watch ended");
  };
  await next("watching");
  const measure = async (what, edit, most) => {
    const delays = [];
    for (let save = 0; save < 15; save++) {
      await sleep(600);
      const saved = Date.now();
      write(root, edit(save));
      delays.push(Number((await next("began")).split(" ")[1]) - saved);
      await next("watching");
    }
    report(`save to start, ${what} (worst ${Math.max(...delays)} ms)`, median(delays), "ms", most);
  };
  const saveInput = (save) => ({ "src/p99/m9/f9999.ts": `export const n = ${save};\n` });
  await measure(shape, saveInput, 100);
  const ticks = () =>
    readFileSync(`/proc/${child.pid}/stat`, "utf8")
      .split(" ")
      .slice(13, 15)
      .reduce((sum, n) => sum + Number(n), 0);
  const seconds = [];
  for (let before = ticks(); seconds.length < 30; before = ticks())
    seconds.push(await sleep(1000).then(() => (ticks() - before) * 10));
  // The total includes V8 collecting the last run's garbage.
  report(`CPU in a median idle second (${seconds.reduce((a, b) => a + b)} ms in all 30)`, median(seconds), "ms", 0);
  if (shape === "one task") {
    const saveTasks = (head) => (save) => ({
      "tasks.ts": `${head}${HEAD}${tasks.replace("Date.now()", `Date.now(), "${head.length}${save}"`)}`,
    });
    await measure("tasks.ts reloaded in place", saveTasks(""));
    write(root, { "node_modules/tool/index.js": "" });
    await measure("tasks.ts in a fresh process", saveTasks('import "tool";'));
    await measure("an input, in that process", saveInput, 150);
  }
  child.kill("SIGINT");
  await once(child, "exit");
}
