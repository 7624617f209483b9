import { expect, test } from "vitest";
import { project } from "../support/rig.ts";

const FLAGS = `
enum Level { Low, High }
export const dep = task((flags: { quick?: boolean }) => mark("dep " + JSON.stringify(flags)));
/** Ship it. */
export const ship = task({ deps: [dep] }, (flags: {
  /** The version. */
  version: string;
  count?: number;
  skipTests?: boolean;
  stage?: "dev" | "prod";
  level?: Level;
  tags?: string[];
  ports?: readonly number[];
}) => put("flags.json", JSON.stringify(flags)));
export const after = task({ deps: [ship] });`;

test.each([
  ["--version=1.10", { version: "1.10" }],
  ["--version 007 -j", { version: "007" }],
  ["true --count -3.5", { version: "true", count: -3.5 }],
  ["--version= --skip-tests", { version: "", skipTests: true }],
  ["--no-skip-tests 1 --stage prod --level High", { version: "1", skipTests: false, stage: "prod", level: 1 }],
  ["1 --tags a --tags 02 --ports 80", { version: "1", tags: ["a", "02"], ports: [80] }],
  ["-- --odd", { version: "--odd" }],
])("ntask ship %s", async (args, flags) => {
  const p = project(FLAGS);
  await p.ok(`ship ${args}`);
  expect(JSON.parse(p.read("flags.json"))).toEqual(flags);
  expect(p.marks()).toEqual(["dep {}"]);
});

test.each([
  ["ship", '"ship" needs --version'],
  ["ship --version", "needs a value"],
  ["ship 1 --count many", '--count of "ship" must be a number, not "many"'],
  ["ship 1 --count=", "must be a number"],
  ["ship 1 --stage test", "must be one of dev, prod"],
  ["ship 1 --skip-test", 'Did you mean "--skip-tests"?'],
  ["after", '"after" depends on "ship", which needs --version'],
  ["ship 1 ship 2", "is named twice"],
  ["shp", 'Did you mean "ship"?'],
])("ntask %s is a usage error, before anything runs", async (args, message) => {
  const p = project(FLAGS);
  expect(await p.refused(args)).toContain(message);
  expect(p.marks()).toEqual([]);
});

test("help comes from types and doc comments", async () => {
  const help = await project(FLAGS).ok("ship --help");
  expect(help).toContain("Ship it.");
  expect(help).toMatch(/--version <string> +The version\. \(required\)/);
  expect(help).toContain("--level <Low|High>");
});

const TYPES = {
  "types/index.ts": `export * from "./base.js"; export type { Extra as More } from "./extra";`,
  "types/base.ts": `export const STAGES = ["dev", "prod"] as const; export enum Color { Red = "red" }
    export interface Base { stage: (typeof STAGES)[number]; skipped: Date }`,
  "types/extra.d.ts": `export type Extra<T = number> = { size: T };`,
};

test.each([
  ["(f: Omit<Base, 'skipped'>)", [{ name: "stage", choices: ["dev", "prod"], required: true }]],
  [
    "(f: Partial<Pick<T.Base, 'stage'> & More>)",
    [
      { name: "stage", required: false },
      { name: "size", type: "number" },
    ],
  ],
  [
    "(f: Local)",
    [
      { name: "size", type: "string" },
      { name: "color", choices: ["red"] },
    ],
  ],
  [
    "({ n = 1, s = 'a', b = false, l = ['x'] })",
    [{ type: "number", default: "1" }, { type: "string" }, { type: "boolean" }, { repeated: true }],
  ],
  ["({ color = Color.Red })", [{ name: "color", choices: ["red"], required: false }]],
  ["(f = { n: 2 })", [{ name: "n", type: "number", required: false }]],
  ["()", []],
  ["(_)", []],
  ["(f: Record<'a' | 'b', number>)", [{ name: "a", type: "number" }, { name: "b" }]],
])("reads %s", async (parameter, flags) => {
  const p = project(
    `import { type Base, type More, Color } from "./types"; import type * as T from "./types";
     interface Local extends More<string> { color?: Color }
     const wrap = (body) => task(cached(), body);
     export const a = wrap(${parameter} => [1].map((inner: Date) => inner));`,
    TYPES,
  );
  expect((await p.json("--list")).tasks[0].flags).toMatchObject(flags);
});

test.each(["(f) => (...args) => f(...args)", "<T,>(f: (o: T) => void) => (o: T) => f(o)"])(
  "flags show through the wrapper %s",
  async (wrapper) => {
    const p = project(`const wrap = ${wrapper}; export const a = task(wrap((o: { v: number }) => mark(typeof o.v)));`);
    await p.ok("a 1");
    expect(p.marks()).toEqual(["number"]);
  },
);

test("an edit to a file of types changes the flags", async () => {
  const p = project(`import type { F } from "./f"; export const a = task((f: F) => {});`, {
    "f.ts": "export interface F { one?: string }",
  });
  expect(await p.ok()).toContain("--one");
  p.edit("f.ts", "one", "two");
  expect(await p.ok()).toContain("--two");
});

test.each(["(f: {\nwhen: Date })", "(f: {\nx: string | number })", "(\nf: string)", "({\nx })", "(f:\nMissing)"])(
  "a type that cannot be read is an error at its line, for that task alone: %j",
  async (parameter) => {
    const p = project(`export const a = task(${parameter} => {});
      export const after = task({ deps: [a] });
      export const other = task(() => mark("other"));`);
    const error = /tasks\.ts:2: Cannot make command-line flags/;
    for (const args of ["a", "a --when now", "other after"]) expect(await p.refused(args)).toMatch(error);
    expect(await p.ok("--list")).toMatch(error);
    expect((await p.json("--list")).tasks[0].error).toMatch(error);
    await p.ok("other");
    expect(p.marks()).toEqual(["other"]);
  },
);
