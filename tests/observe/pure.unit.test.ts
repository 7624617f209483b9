import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { Matcher } from "../../src/base/patterns.ts";
import { digestOf } from "../../src/cache/fs/digest.ts";
import { ABSENT, grouped, packageOf } from "../../src/cache/reads/contents.ts";
import { decodeList, encodeList, pathsOfSet, setOf, withNewest } from "../../src/cache/reads/read-set.ts";
import { isToolCache } from "../../src/cache/reads/tool-caches.ts";
import { globsFor } from "../../src/runner/audit/globs.ts";
import { accessIn, type ObserverRecord, RecordReader } from "../../src/runner/observe/records.ts";
import { Sockets } from "../../src/runner/observe/sockets.ts";

const setReading = (...paths: string[]) =>
  setOf({ reads: new Map(paths.map((path) => [path, 0])), own: [] }, { mode: "observed", variables: [] });

describe("read sets", () => {
  test.each(["../secret", "a/../../b", "/etc/passwd", "a/..", "", "a\0b"])("may not name %j", async (path) => {
    await expect(pathsOfSet({ ...setReading(path), paths: undefined })).rejects.toThrow("leaves the root");
  });

  test("are refused if their text is not the one that they name", async () => {
    await expect(pathsOfSet({ set: setReading("a").set, text: setReading("b").text })).rejects.toThrow("malformed");
  });

  test("a list keeps the newest twenty, each once, and one of another format is empty", () => {
    const sets = Array.from({ length: 25 }, (_, index) => setReading(String(index)).set);
    const list = [...sets, sets[10]].reduce(withNewest, []);
    expect([list.length, list[0], list[1]]).toEqual([20, sets[10], sets[24]]);
    expect(decodeList(encodeList(list))).toEqual(list);
    expect(decodeList(encodeList(list).replace('"format":1', '"format":2'))).toEqual([]);
  });

  test("installed packages are grouped", () => {
    const paths = [
      "node_modules/@a/b/x.js",
      "node_modules/@a/b/y.js",
      "node_modules/.pnpm/c@1/node_modules/c/x.js",
      "node_modules/.bin/c",
      "src/a",
    ];
    const rows = grouped(
      new Map([...paths.map((path) => [path, digestOf(path)] as const), ["node_modules/d/package.json", ABSENT]]),
      packageOf,
    );
    expect([...rows].map(([path, content]) => path + content.replace(/^\w{64}/, " "))).toEqual([
      "node_modules/.bin/c ",
      "src/a ",
      "node_modules/@a/b/  2 paths",
      "node_modules/.pnpm/c@1/node_modules/c/  1 path",
      "node_modules/d/absent",
    ]);
  });

  test("a real output is never taken for a tool's cache", () => {
    const paths = [
      "web/node_modules/.vite/deps/a.js",
      "a/__pycache__/b.pyc",
      "dist/.vite/manifest.json",
      "node_modules/.cache/app.tsbuildinfo",
      ".next/server/a.js",
    ];
    expect(paths.map(isToolCache)).toEqual([true, true, false, false, false]);
  });
});

describe("the observer's records", () => {
  const encode = (event: string, text: string) => {
    const header = Buffer.alloc(40);
    header.write(event);
    header.writeUInt32LE(Buffer.byteLength(text), 4);
    return Buffer.concat([header, Buffer.from(text)]);
  };
  const record = (event: string, text: string) => ({ event, text, endsInLink: false, look: undefined, number: 0 });

  test("come out the same, however the stream is cut", () => {
    fc.assert(
      fc.property(fc.array(fc.string({ unit: "grapheme" })), fc.integer({ min: 1, max: 100 }), (texts, step) => {
        const records: ObserverRecord[] = [];
        const reader = new RecordReader((one) => records.push(one));
        const bytes = Buffer.concat(texts.map((text) => encode("r", text)));
        for (let at = 0; at < bytes.length; at += step) reader.push(bytes.subarray(at, at + step));
        expect(records.map(({ text }) => text)).toEqual(texts);
      }),
    );
  });

  test("a list has the kinds of its entries, without . and ..", () => {
    expect(accessIn(record("d", "/p\0\x04./\x04../\x08a/\x04.../\nl/"))).toMatchObject({
      path: "/p",
      entries: ["fa", "d...", "ll"],
    });
  });

  test("only a connection to someone else's server counts as unseen work", () => {
    const sockets = new Sockets();
    const unseen = (event: string, address: string) => sockets.note(record(event, address)) !== undefined;
    expect([unseen("n", ":53"), unseen("n", "/absent.sock"), unseen("n", ":3000"), unseen("n", "@daemon")]).toEqual([
      false,
      false,
      true,
      true,
    ]);
    expect([unseen("b", ":3000"), unseen("n", ":3000"), unseen("n", ":40000")]).toEqual([false, false, true]);
  });
});

describe("globs for a list of files", () => {
  const path = fc
    .array(fc.constantFrom("a", "b", "!c"), { maxLength: 2 })
    .chain((folders) =>
      fc.constantFrom("x.ts", "y.ts", "z.ts", "w.md", "package.json", "v").map((name) => [...folders, name].join("/")),
    );

  test("match every wanted file, and no barred one", () => {
    fc.assert(
      fc.property(
        fc.uniqueArray(fc.tuple(path, fc.constantFrom("wanted", "wanted", "other", "barred")), {
          selector: ([one]) => one,
          size: "large",
        }),
        (files) => {
          const those = (role: string) => files.flatMap(([one, its]) => (its === role ? one : []));
          const globs = globsFor(those("wanted"), {
            all: files.map(([one]) => one),
            isBarred: (one) => those("barred").includes(one),
          });
          const matcher = new Matcher(globs, "inputs");
          expect([
            those("wanted").filter((one) => !matcher.matches(one)),
            those("barred").filter((one) => matcher.matches(one)),
          ]).toEqual([[], []]);
        },
      ),
    );
  });
});
