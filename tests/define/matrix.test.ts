import { expect, test } from "vitest";
import { project } from "../support/rig.ts";

const PIPELINE = `const clean = matrix(AXES, (params) => task(cached(), () => params.subject + params.visit));
  export const fit = matrix(AXES, (params) => {
    const before = clean.get(params);
    return task({ deps: [before] }, cached(), ({ scale = 1 }) => resultOf(before).repeat(scale));
  });
  export const each = matrix({ subject: AXES.subject }, ({ subject }) =>
    task({ deps: [fit.get({ subject })] }, cached({ propagate: "outputs" }), () => resultOf(fit.get({ subject })).map(({ value }) => value).join()));
  export const table = task({ deps: [each] }, cached(), () => mark(resultOf(each).map(({ params, value }) => params.subject + ":" + value).join(" ")));`;
const pipeline = (subjects = "[1, 2]", files = {}) =>
  project(`const AXES = { subject: ${subjects}, visit: ["pre", "post"] }; ${PIPELINE}`, files);
const NEW = [
  "clean.subject=3,visit=pre",
  "fit.subject=3,visit=pre",
  "clean.subject=3,visit=post",
  "fit.subject=3,visit=post",
  "each.subject=3",
  "table",
];

test("a new value runs only the new combinations, and a new order only what reads them in order", async () => {
  const p = pipeline();
  expect(await p.ran("table")).toHaveLength(11);
  p.edit("tasks.ts", "[1, 2]", "[1, 2, 3]");
  expect(await p.ran("table")).toEqual(NEW);
  p.edit("tasks.ts", '["pre", "post"]', '["post", "pre"]');
  expect(await p.ran("table")).toEqual(["each.subject=1", "each.subject=2", "each.subject=3", "table"]);
  expect(p.marks().at(-1)).toBe("1:1post,1pre 2:2post,2pre 3:3post,3pre");
});

test("values may come from files", async () => {
  const p = pipeline('fs.readdirSync("raw").map(Number).sort()', { "raw/1": "" });
  p.edit("tasks.ts", "fs.readdirSync", "readdirSync");
  p.edit("tasks.ts", "const AXES", 'import { readdirSync } from "node:fs"; const AXES');
  await p.ok("table");
  p.write("raw/3", "");
  expect(await p.ran("table")).toEqual(NEW);
});

test("combinations are listed with their tags, and selected by name, by parameter or by pattern", async () => {
  const p = pipeline();
  const names = async (args: string) =>
    (await p.json(`${args} --dry-run`)).tasks.map((task) => task.name).filter((name) => name.startsWith("fit."));
  const { tasks } = await p.json("--list");
  expect(tasks.map((task) => task.name.split(".")[0]).join(" ")).toBe("fit fit fit fit fit each each each table");
  expect(tasks[1]).toMatchObject({ name: "fit.subject=1,visit=pre", tags: { subject: 1, visit: "pre" } });
  expect(await names("fit")).toHaveLength(4);
  expect(await names("fit.subject=2,visit=pre")).toEqual(["fit.subject=2,visit=pre"]);
  expect(await names("fit --subject 2 --visit post")).toEqual(["fit.subject=2,visit=post"]);
  expect(await names("fit.*=pre")).toEqual(["fit.subject=1,visit=pre", "fit.subject=2,visit=pre"]);
  expect(await p.refused("fit --subject 7")).toContain('--subject of "fit" must be one of 1, 2, not "7"');
  expect(await p.refused("fit.visit=pre,subject=2")).toContain('Did you mean "fit.subject=2,visit=pre"');

  const run = await p.json("fit --visit pre --scale 2");
  expect(run.tasks.map((task) => task.args)).toEqual([{}, { scale: 2 }, {}, { scale: 2 }]);
  await p.ok("fit");
  expect(await p.ran("--force fit")).toHaveLength(4);
});

test("every task that a combination makes has its parameters in its key", async () => {
  const p = project(`export const m = matrix({ rate: [1] }, ({ rate }) => {
    const prepare = task({ name: "prepare" }, cached(), () => mark(typeof rate + rate));
    return task({ deps: [prepare] });
  });`);
  await p.ok("m");
  p.edit("tasks.ts", "[1]", '["1"]');
  expect(await p.causes("prepare")).toEqual(["code parameter rate modified", "tasks.ts: rate changed"]);
  expect(p.marks()).toEqual(["number1", "string1"]);
});

test("a combination that depends on those before it runs again when they change", async () => {
  const p = project(`let count = 0;
    export const m = matrix({ x: ["b"] }, ({ x }) => { const index = count++; return task(cached(), () => mark(x + index)); });`);
  await p.ok("m");
  p.edit("tasks.ts", '["b"]', '["a", "b"]');
  await p.ok("m");
  expect(p.marks()).toEqual(["b0", "a0", "b1"]);
});

test.each([
  ["matrix({ a: [{}] }, () => task(() => {}))", '"a" of matrix() holds an object'],
  ["matrix({ a: [1, 1] }, () => task(() => {}))", "has a value twice"],
  ["matrix({ a: 1 }, () => task(() => {}))", "Give an array"],
  ["matrix({ a: [1] }, () => () => {})", "gave a function for a=1"],
  ["matrix({ a: [1] }, () => task(() => {})).get({ a: 2 })", "has no a 2. Use one of: 1."],
])("%s is refused at its line", async (source, message) => {
  const said = await project(`\nexport const m = ${source};`).refused("m");
  expect(said).toContain("tasks.ts:2: ");
  expect(said).toContain(message);
});
