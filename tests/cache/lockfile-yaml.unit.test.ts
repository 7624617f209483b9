import fc from "fast-check";
import { expect, test } from "vitest";
import { parse, stringify } from "yaml";
import { yamlDocuments } from "../../src/cache/lockfiles/yaml.ts";

const byLibrary = (text: string) => parse(text, { schema: "failsafe", logLevel: "error" });

test.each([
  "a:\n  '@s/b@1.0.0(c@2.0.0)': {}\n  d@file:x/y:\n    os: [linux]\n    cpu: [arm, x64]\n",
  "a: {integrity: sha512-ab+/==}\nb: {node: '>= 8', npm: ^1 || ^2}\nc: {tarball: https://example.com/a.tgz}\n",
  "a:\n  deprecated: |-\n    one: two\n\n    # three\n  b: c\n",
  "a:\n  - b\n  - '@c'\nd:\n- e\n",
  "a:\n  variants:\n    - resolution:\n        url: x\n      os: linux\n  b: c\n",
  "a: 'it''s' # why\nb: \"\\n\"\nc:\nd: one\n  two\n",
  "? a\n: b: c\n",
  "a: &x {b: c}\nd:\n  e: *x\n",
  "# top\r\na:\r\n  b: c\r\n\r\n",
])("reads %j as the library does", (text) => {
  expect(yamlDocuments(text)).toEqual([byLibrary(text)]);
});

test("reads whatever the library writes as the library does", () => {
  const text = fc.string({ unit: fc.constantFrom(..."ab1 :#'\"@-,[]{}|>\n\\".split("")), maxLength: 6 });
  const { map } = fc.letrec((tie) => ({
    map: fc.dictionary(text, tie("value"), { minKeys: 1, maxKeys: 3 }),
    value: fc.oneof({ maxDepth: 3 }, text, fc.array(text, { maxLength: 2 }), tie("map")),
  }));
  fc.assert(
    fc.property(map, fc.boolean(), (value, singleQuote) => {
      const written = stringify(value, { singleQuote });
      expect(yamlDocuments(written)).toEqual([byLibrary(written)]);
    }),
    { numRuns: 500, seed: 1 },
  );
});

test("gives each document of a file", () => {
  expect(yamlDocuments("---\na: b\n\n---\nc: d\n")).toEqual([{ a: "b" }, { c: "d" }]);
});

test.each(["a: b\na: c\n", "a:\n    b: c\n  d: e\n", "a: {b\n", "a: b: c\n"])("refuses %j", (text) => {
  expect(() => yamlDocuments(text)).toThrow();
});
