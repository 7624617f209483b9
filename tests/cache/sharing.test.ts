import { appendFileSync, statSync, symlinkSync } from "node:fs";
import { expect, test } from "vitest";
import { seal } from "../../src/cache/fs/files.ts";
import { POSIX, type Project, project } from "../support/rig.ts";

const times = <T>(count: number, make: (i: number) => T) => Array.from({ length: count }, (_, i) => make(i));
const SOURCES = Object.fromEntries(times(500, (i) => [`src/${i}.in`, `${i}`]));
const RESULTS = ".ntask/history-v1/results.jsonl";

const readers = (inputs: string[]) =>
  project(
    `for (let i = 0; i < 6; i++) task({ name: "t" + i }, cached({ inputs: ${JSON.stringify(inputs)}, outputs: ["out/" + i] }), () => put("out/" + i + "/a.js", ""));`,
    SOURCES,
  );

const countIn = (p: Project, file: string, text: string) => p.read(file).split(text).length - 1;

test.each([[["src/"]], [["**/*.in"]], [["**", "!out"]]])(
  "tasks with the inputs %j share a scan and a listing",
  async (inputs) => {
    const p = readers(inputs);
    expect(await p.ran("t*")).toHaveLength(6);
    expect(await p.ran("t*")).toEqual([]);
    // The file of scans may still hold one that is out of date.
    expect(countIn(p, ".ntask/state-v1/scans", "src/499.in")).toBeLessThan(3);
    expect([countIn(p, RESULTS, "src/499.in"), p.list(".ntask/state-v1/listings").length]).toEqual([1, 1]);

    for (const { key } of (await p.json("history t3")).records)
      expect(JSON.stringify((await p.json(`history show ${key}`)).inputs)).toContain("src/499.in");
    p.write("src/7.in", "edited");
    expect(await p.causes("t3")).toEqual(["src/7.in modified"]);
  },
);

test("a task's own outputs stay out of its inputs, and count for a task with the same patterns", async () => {
  const p = project(
    `export const a = task(cached({ inputs: ["**/*.in"], outputs: ["gen/"] }), () => put("gen/a.in", "made"));
     export const b = task(cached({ inputs: ["**/*.in"], outputs: ["out/"] }), () => put("out/b.js", ""));`,
    { "src/a.in": "" },
  );
  await p.ok("b");
  expect([await p.ran("a"), await p.ran("a")]).toEqual([["a"], []]);
  expect(await p.causes("b")).toEqual(["gen/a.in added"]);
  p.remove(".ntask/state-v1");
  expect(await p.ran("a b")).toEqual([]);
});

test.runIf(POSIX)("what lies behind a link among the outputs is no input", async () => {
  const p = project(
    `export const a = task(cached({ inputs: ["**/*.in"], outputs: ["gen/"] }), () => { put("gen/a", ""); fs.symlinkSync("../src", "gen/link"); });`,
    { "src/a.in": "" },
  );
  expect([await p.ran("a"), await p.ran("a")]).toEqual([["a"], []]);
  p.remove("gen/link", ".ntask/state-v1");
  symlinkSync("../src", p.path("gen/link"));
  expect(await p.ran("a")).toEqual([]);
});

test("separate runs share a long listing in the history, unless its line is torn", async () => {
  const p = readers(["src/"]);
  await p.ok("t0");
  await p.ok("t1");
  expect(countIn(p, RESULTS, "src/499.in")).toBe(1);

  const line = p
    .read(RESULTS)
    .split("\n")
    .find((one) => one.includes("src/499.in"))!;
  p.remove(RESULTS);
  appendFileSync(p.path(RESULTS), `\n${line.slice(0, -2)}`);
  await p.ok("t2");
  expect(countIn(p, RESULTS, "src/499.in")).toBe(2);
});

const HELPERS = times(40, (i) => `helper${i}`);
const factory = (tasks: number) =>
  project(`${HELPERS.map((name) => `const ${name} = () => "${name} one";`).join("\n")}
    for (let i = 0; i < ${tasks}; i++) task({ name: "t" + i }, cached(), () => [${HELPERS.join()}].map((f) => f()).length);`);

test("code that many tasks share is stored once, and still explains a miss", async () => {
  const p = factory(30);
  await p.ok("t*");
  expect(countIn(p, ".ntask/state-v1/traces-v2", "helper39")).toBe(1);
  expect(statSync(p.path(RESULTS)).size).toBeLessThan(30 * 1500);

  p.edit("tasks.ts", "helper39 one", "helper39 two");
  expect(await p.causes("t29")).toEqual([expect.stringContaining("helper39")]);
  const keys = (await p.json("history t29")).records.map(({ key }) => key);
  expect((await p.json(`history diff ${keys.join(" ")}`)).differences).toMatchObject([{ kind: "code" }]);
  expect(JSON.stringify((await p.json(`history show ${keys[1]}`)).code)).toContain("helper39 one");
});

test("traces of the first version still explain a miss", async () => {
  const p = factory(1);
  await p.ok("t0");
  const { names, parts, rows } = JSON.parse(p.read(".ntask/state-v1/traces-v2").split("\n")[0]);
  const [[key, task, inputs, keys, ...places]] = rows;
  const fingerprint = { task, inputs, ...Object.fromEntries(names.map((name, i) => [name, parts[places[i]]])) };
  p.remove(".ntask/state-v1/traces-v2");
  p.write(".ntask/state-v1/traces", seal(JSON.stringify([[key, { fingerprint, keys: parts[keys] }]])));
  p.edit("tasks.ts", "helper39 one", "helper39 two");
  expect(await p.causes("t0")).toEqual([expect.stringContaining("helper39")]);
  expect(p.exists(".ntask/state-v1/traces")).toBe(false);
});
