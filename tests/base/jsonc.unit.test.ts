import { expect, test } from "vitest";
import { parseJsonc } from "../../src/base/jsonc.ts";

test("comments, trailing commas and a byte-order mark are passed over, and strings are left alone", () => {
  const text = `\uFEFF{ // "a": 1,\n "paths": ["src/*", "*/lib", "https://x",], /* "b": 2 */ }`;
  expect(parseJsonc(text)).toEqual({ value: { paths: ["src/*", "*/lib", "https://x"] } });
  expect(parseJsonc("// nothing")).toEqual({ value: undefined });
});

test("a mistake is named with its line", () => {
  expect(parseJsonc('{\r\n"a": 1\r\n"b": 2 }').mistake).toEqual({ text: "comma expected", line: 3 });
});
