import { resolve } from "node:path";
import { expect, test } from "vitest";
import { baseOf, candidates, Matcher, normalizePattern } from "../../src/base/patterns.ts";
import { findOverlap } from "../../src/graph/overlap.ts";

const inputs = (patterns: string) => new Matcher(patterns.split(" "), "inputs");
const outputs = (patterns: string) => new Matcher(patterns.split(" "), "outputs");
const ROOT = resolve("/project");

test.each([
  ["./src//a/../b.ts", "src/b.ts"],
  ["src\\lib\\", "src/lib/"],
  ["!./dist/", "!dist/"],
  ["./!odd", "./!odd"],
  [`${ROOT}/src/`, "src/"],
  [`!${resolve("/other")}`, "!../other"],
])("%s is normalised to %s", (pattern, normalised) => {
  expect(normalizePattern(pattern, ROOT)).toBe(normalised);
});

test.each([
  ["src", "src/deep/a.ts", "srcs/a.ts"],
  ["src/*.ts", "src/.hidden.ts", "src/deep/a.ts"],
  ["src/**/*.{ts,tsx}", "src/a.tsx", "src/a.js"],
  ["**.ts", "deep/er/a.ts", "a.js"],
  ["*/", "src/a.ts", "a.ts"],
  ["src/ !src/gen/", "src/a.ts", "src/gen/a.ts"],
  ["src/ !src/gen/ src/gen/kept.ts", "src/gen/kept.ts", "src/gen/a.ts"],
  ["** !*.js", "chart.js/a.ts", "a.js"],
  ["**", "src/.env", "src/node_modules/a.js"],
  ["node_modules/a/", "node_modules/a/index.js", "node_modules/a/.git/HEAD"],
  ["** ../shared/", "../shared/a.ts", "../other/a.ts"],
])("the inputs %s match %s, and not %s", (patterns, yes, no) => {
  expect([inputs(patterns).matches(yes), inputs(patterns).matches(no)]).toEqual([true, false]);
});

test.each([
  ["dist/", "dist/node_modules/a.js", "distant"],
  ["*.js", "a.js", "chart.js/a.ts"],
  ["dist/ !dist/*.map", "dist/a.js", "dist/a.map"],
])("the outputs %s match %s, and not %s", (patterns, yes, no) => {
  expect([outputs(patterns).matches(yes), outputs(patterns).matches(no)]).toEqual([true, false]);
});

test("a name with braces is taken literally if that path exists", () => {
  const matches = (exists: boolean) =>
    ["app/{a,b}/page.ts", "app/a/page.ts"].map((path) =>
      new Matcher(["app/{a,b}/"], "inputs", () => exists).matches(path),
    );
  expect([matches(true), matches(false)]).toEqual([
    [true, false],
    [false, true],
  ]);
});

test("a walk is told which names can match in a folder, so that it lists no more than it must", () => {
  const matcher = inputs("src/ docs/api/*.md README.md !src/gen/");
  const inside = (folder: string) => candidates(matcher.follow(folder));
  expect(["", "docs", "docs/api", "src", "src/gen", "other"].map(inside)).toEqual([
    ["src", "docs", "README.md"],
    ["api"],
    "any",
    "any",
    [],
    [],
  ]);
  expect(matcher.rules.map(baseOf)).toEqual(["src", "docs/api", "README.md", "src/gen"]);
});

test.each([
  ["dist/", "dist/types/"],
  ["**/*.js", "lib/"],
  ["out/*.min.js", "out/app*"],
])("the outputs %s and %s overlap, in a path that both match", (a, b) => {
  const path = findOverlap(outputs(a), outputs(b));
  expect([outputs(a).matches(path!), outputs(b).matches(path!)]).toEqual([true, true]);
});

test.each([
  ["dist/ !dist/types/", "dist/types/"],
  ["dist/*.js", "dist/*.css"],
])("the outputs %s and %s do not overlap", (a, b) => {
  expect(findOverlap(outputs(a), outputs(b))).toBeUndefined();
});
