import { expect, test } from "vitest";
import { project } from "../support/rig.ts";
import { watching } from "../support/watching.ts";

const TASKS = `export const shared = task(() => mark("shared"));
export const clean = task({ deps: [shared] }, async () => { await gate("clean"); mark("cleaned"); });
export const gen = task(() => mark("gen"));
export const build = task({ deps: [gen, shared] }, cached({ inputs: ["kit.ts"] }), () => mark("build"));
export const other = task(() => mark("other"));
export const fresh = task({ deps: [series(clean, build), other] });`;

test.each(["fresh -j 4", "fresh -j 4 --shard 1/1"])("%s holds back a step and what only it needs", async (args) => {
  const p = project(TASKS);
  const { done } = p.start(args);
  await p.reached("clean", "other");
  p.open("clean");
  expect((await done).code).toBe(0);
  expect(p.marks().slice(-3)).toEqual(["cleaned", "gen", "build"]);
});

test("the order is in no key, and holds only in a run that has the series", async () => {
  const p = project(TASKS);
  expect(await p.ran("build")).not.toContain("clean");
  p.open("clean");
  expect(await p.ran("fresh")).not.toContain("build");
});

test("a failed step skips the later ones, also with --keep-going", async () => {
  const p = project(`export const a = task(() => { throw new Error("no"); });
    export const b = task(() => mark("b"));
    export const c = task(() => mark("c"));
    export const all = task({ deps: [series(a, series(b, "c"))] });`);
  const { tasks } = await p.json("all --keep-going -j 2");
  expect(tasks.find(({ name }) => name === "c")).toMatchObject({ status: "skipped", error: "a failed" });
  expect(p.marks()).toEqual([]);
});

test("refuses an order that the dependencies contradict", async () => {
  const p = project(`${TASKS}\nexport const wrong = task({ deps: [series(build, gen)] });`);
  expect(await p.refused("wrong")).toMatch(
    /tasks.ts:7[^]*puts "gen" after "build"|puts "gen" after "build"[^]*tasks.ts:7/,
  );
  expect(p.marks()).toEqual([]);
});

test("the graph shows the order", async () => {
  const p = project(TASKS);
  expect(await p.ok("--graph fresh")).toContain("build [after clean]");
  expect(await p.ok("fresh --graph-format dot")).toContain('"clean" -> "build" [style=dashed, label=then];');
  expect(await p.ok("fresh --graph-format mermaid")).toContain("-. then .->");
  expect((await p.json("--graph fresh")).tasks.at(-1).series).toEqual([["clean", "build"]]);
});

test("a watch keeps the order", async () => {
  const step = (name: string) =>
    `task(cached({ inputs: ["src/"] }), async () => { mark("+${name}"); await shell("echo"); mark("-${name}"); })`;
  const p = project(
    `const a = ${step("a")};\nconst b = ${step("b")};\nexport const all = task({ deps: [series(b, a)] });`,
    { "src/1": "" },
  );
  const watch = await watching(p, "watch all -j 2");
  await watch.after(() => p.write("src/1", "edited"));
  expect(p.marks().join("")).toBe("+b-b+a-a".repeat(2));
});
