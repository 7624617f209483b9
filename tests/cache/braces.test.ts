import { expect, test } from "vitest";
import { project } from "../support/rig.ts";

const WIDE = "data/{0..399}/{0..399}.txt";
const REMEDY = 'whose braces have too many variants. Use a wildcard such as "*"';

test.each([
  ["inputs", "many variants", WIDE],
  ["inputs", "an exclusion", `!${WIDE}`],
  ["inputs", "one long range", "data/{0..100000}"],
  ["inputs", "many lists", "{a,b}".repeat(17)],
  ["inputs", "long variants", `data/{0..49999}/${"x".repeat(90)}`],
  ["inputs", "deep nesting", `${"{a,".repeat(1100)}b${"}".repeat(1100)}`],
  ["outputs", "many variants", WIDE],
])("braces that cannot be expanded whole are refused in %s: %s", async (role, _, pattern) => {
  const p = project(`export const t = task(cached({ ${role}: [${JSON.stringify(pattern)}] }), () => mark("t"));`);
  const message = await p.refused("t");
  expect(message).toContain(`tasks.ts:1: The ${role} of "t" hold "${pattern.slice(0, 20)}`);
  expect(message).toContain(REMEDY);
  expect(p.marks()).toEqual([]);
});

test("the last variant of wide braces within the limit is matched", async () => {
  const p = project(`export const t = task(cached({ inputs: ["data/{0..99}/{0..99}.txt"] }), () => {});`, {
    "data/99/99.txt": "1",
  });
  await p.ok("t");
  p.write("data/99/99.txt", "2");
  expect(await p.causes("t")).toEqual(["data/99/99.txt modified"]);
});

test("such braces are refused in the inputs of a memoized function", async () => {
  const p = project(`const read = memo(() => mark("read"), { inputs: ["${WIDE}"] });
    export const t = task(() => read());`);
  const { code, all } = await p.ntask("t");
  expect([code, p.marks()]).toEqual([1, []]);
  expect(all).toContain(`"${WIDE}", ${REMEDY}`);
});

test("such braces are refused in the list of a workspace's packages", async () => {
  const p = project(`export const t = workspaces().each(() => task(() => {}));`, {
    "package.json": JSON.stringify({ workspaces: ["packages/{0..399}/{0..399}"] }),
  });
  const message = await p.refused("t");
  expect(message).toContain("packages/{0..399}/{0..399}");
  expect(message).toContain(REMEDY);
});
