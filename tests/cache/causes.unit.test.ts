import { expect, test } from "vitest";
import { Explainer, type Trace } from "../../src/cache/explain/causes.ts";
import { digestOf } from "../../src/cache/fs/digest.ts";
import { optionPart } from "../../src/cache/key/declared.ts";
import { type Fingerprint, keyOf, partFrom } from "../../src/cache/key/fingerprint.ts";
import { PART_NAMES } from "../../src/cache/key/parts.ts";
import { encodeListing, type Listing } from "../../src/cache/scan/scan.ts";
import { describeCause } from "../../src/tui/words.ts";
import { fingerprint } from "../support/units.ts";

type Fields = Partial<Fingerprint> & { files?: Record<string, string>; deps?: Record<string, string> };

/** Keeps fingerprints under their keys, as the state of a checkout does. */
function keyBook() {
  const [traces, listings] = [new Map<string, Trace>(), new Map<string, Listing>()];
  const explainer = new Explainer({ trace: (key) => traces.get(key), listing: (digest) => listings.get(digest) });
  return {
    traces,
    listings,
    add: (task: string, { files = {}, deps = {}, ...parts }: Fields = {}) => {
      const [listing, keys] = [new Map(Object.entries(files)), partFrom(Object.entries(deps))];
      const whole = fingerprint(task, { inputs: digestOf(encodeListing(listing)), upstream: keys, ...parts });
      listings.set(whole.inputs, listing);
      traces.set(keyOf(whole), { fingerprint: whole, keys });
      return keyOf(whole);
    },
    explain: (before: string, after: string) =>
      explainer.between(before, after).map((cause) => describeCause("t", cause)),
  };
}

const [ONE, TWO] = [digestOf("one"), digestOf("two")];

test("every part of a fingerprint changes the key in its own way, and is named as the cause", () => {
  const { add, explain } = keyBook();
  const keys = PART_NAMES.map((name) => add("t", { [name]: [["x", "1"]] }));
  expect(new Set([add("t"), ...keys]).size).toBe(PART_NAMES.length + 1);
  expect(keys.flatMap((key) => explain(add("t"), key))).toEqual([
    "argument --x added",
    "option x added",
    "env x added",
    "probe `x` added",
    "code x added",
    "x added",
    "x added",
    "dependency x added",
    "x added",
  ]);
});

test("files are added, modified or removed, and a change of mode alone says so", () => {
  const { add, explain } = keyBook();
  const before = add("t", { files: { edited: ONE, gone: ONE, same: ONE, script: ONE } });
  const after = add("t", { files: { edited: TWO, "new\nline": ONE, same: ONE, script: `${ONE} x` } });
  expect(explain(before, after)).toEqual([
    "edited modified",
    '"new\\nline" added',
    "script modified (now executable)",
    "gone removed",
  ]);
});

test("plain values are shown, and digests are not", () => {
  const { add, explain } = keyBook();
  const before = add("t", { argument: [["mode", '"dev"']], env: [["TOKEN", ONE]] });
  const after = add("t", { argument: [["mode", '"prod"']], env: [["TOKEN", TWO]] });
  expect(explain(before, after)).toEqual(['argument --mode modified ("dev" → "prod")', "env TOKEN modified"]);
});

test("a change upstream is followed to its root, and given once, by its shortest path", () => {
  const { add, explain } = keyBook();
  const [before, after] = [ONE, TWO].map((digest) => {
    const lib = add("lib", { files: { "a.ts": digest } });
    return add("t", { deps: { app: add("app", { deps: { lib } }), lib } });
  });
  expect(explain(before!, after!)).toEqual(["t ← lib ← a.ts modified"]);
});

test("an input that a changed dependency wrote comes after the root cause", () => {
  const { add, explain } = keyBook();
  const [before, after] = [ONE, TWO].map((digest) => {
    const build = add("build", { files: { "a.ts": digest }, option: optionPart({ outputs: ["dist/"] }) });
    return add("t", { files: { "dist/a.js": digest }, deps: { build } });
  });
  expect(explain(before!, after!)).toEqual(["t ← build ← a.ts modified", "dist/a.js modified"]);
});

test("what is no longer known is said, and not passed over", () => {
  const { add, explain, listings } = keyBook();
  const [before, after] = [add("t", { files: { a: ONE } }), add("t", { files: { a: TWO } })];
  listings.clear();
  expect(explain(before, after)).toEqual(["inputs modified (the earlier list of files is gone)"]);
  expect(explain(ONE, after)).toEqual(["the key changed, and the record of the last one is gone"]);
});

test("a stored fingerprint that lacks a part is read as having an empty one", () => {
  const { add, explain, traces } = keyBook();
  const before = add("t");
  Reflect.deleteProperty(traces.get(before)!.fingerprint, "probe");
  expect(explain(before, add("t", { probe: [["cc -v", ONE]] }))).toEqual(["probe `cc -v` added"]);
});

test("defaults, the order of env, and remote are no part of the options in a key", () => {
  expect(optionPart({ inputs: [], clean: true, strict: true, propagate: true, remote: false })).toEqual([]);
  expect(optionPart({ env: ["B", "A"], inputs: ["b", "a"], clean: false })).toEqual([
    ["clean", "false"],
    ["env", '["A","B"]'],
    ["inputs", '["b","a"]'],
  ]);
});
