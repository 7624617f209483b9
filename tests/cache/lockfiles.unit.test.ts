import { describe, expect, test } from "vitest";
import { importerDigests } from "../../src/cache/lockfiles/digests.ts";
import { readLockfile } from "../../src/cache/lockfiles/read.ts";
import { FORMATS, MANIFESTS } from "../support/lockfiles.ts";

type Files = Record<string, string>;
/** The text of a lockfile, or that with other files beside it. */
type State = string | [string, Files];

const FOLDERS = ["packages/app", "packages/core", "packages/docs", "packages/ui"];
const ABOVE_CORE = ["app", "core", "ui"];
const ALL = [".", "app", "core", "docs", "ui"];

function digestsOf(file: string, state: State) {
  const [text, more] = typeof state === "string" ? [state, {}] : state;
  const files: Files = { ...MANIFESTS, ...more };
  const graph = readLockfile(file, text, { text: (path) => files[path], folders: FOLDERS });
  const digests = graph ? [...importerDigests(graph)] : [];
  return new Map(digests.map(([folder, digest]) => [folder.replace("packages/", ""), digest]));
}

/** The importers whose digests differ. All of them must have one, in both states. */
function changed(file: string, before: State, after: State) {
  const [old, now] = [digestsOf(file, before), digestsOf(file, after)];
  expect(after).not.toEqual(before);
  expect([[...old.keys()].toSorted(), [...now.keys()].toSorted()]).toEqual([ALL, ALL]);
  return ALL.filter((name) => old.get(name) !== now.get(name));
}

const withoutDigest = (file: string, state: State) => ALL.filter((name) => !digestsOf(file, state).has(name));

/** Replaces each occurrence of texts that must be there. */
function edited(text: string, ...pairs: [from: string, to: string][]) {
  return pairs.reduce((so, [from, to]) => {
    expect(so).toContain(from);
    return so.replaceAll(from, to);
  }, text);
}

const manifest = (path: string, fields: object): Files => ({
  [path]: JSON.stringify({ ...JSON.parse(MANIFESTS[path]), ...fields }),
});

describe.each(Object.entries(FORMATS))("%s", (_, { file, text }) => {
  test("a new version concerns those that depend on it, also through other packages", () => {
    expect(changed(file, text(), text({ site: "2.0.0" }))).toEqual(["docs"]);
    expect(changed(file, text(), text({ deep: "2.0.0" }))).toEqual(ABOVE_CORE);
    expect(changed(file, text(), text({ tool: "2.0.0" }))).toEqual(["."]);
  });

  test("other contents under the same version count, and line endings do not", () => {
    expect(changed(file, text(), edited(text(), ["sha512-deep", "sha512-other"]))).toEqual(ABOVE_CORE);
    expect(changed(file, text(), edited(text(), ["\n", "\r\n"]))).toEqual([]);
  });

  test("a dependency without an entry leaves its dependents without a digest", () => {
    const broken = text().replaceAll(/deep(?=@|\/|": [{[])/g, "other");
    expect(withoutDigest(file, broken)).toEqual(ABOVE_CORE);
  });

  test("a conflicted, cut or empty file has no digests", () => {
    expect(withoutDigest(file, `${text()}\n<<<<<<< ours\n=======\n>>>>>>> theirs\n`)).toEqual(ALL);
    expect(withoutDigest(file, text().slice(0, 25))).toEqual(ALL);
    expect(withoutDigest(file, "")).toEqual(ALL);
  });
});

test.each([
  [FORMATS.npm, '"lockfileVersion": 3', '"lockfileVersion": 1'],
  [FORMATS.npm, '"lockfileVersion": 3', '"lockfileVersion": 4'],
  [FORMATS.pnpm, "'9.0'", "'10.0'"],
  [FORMATS.classic, "lockfile v1", "lockfile v2"],
  [FORMATS.berry, "version: 8", "version: 99"],
  [FORMATS.bun, '"lockfileVersion": 1', '"lockfileVersion": 99'],
])("an unknown version of a format has no digests: %#", ({ file, text }, from, to) => {
  expect(withoutDigest(file, edited(text(), [from, to]))).toEqual(ALL);
});

describe("npm", () => {
  const { file, text } = FORMATS.npm;
  /** The lockfile with entries added, replaced or removed. */
  const having = (entries: object) => {
    const lockfile = JSON.parse(text());
    return JSON.stringify({ ...lockfile, packages: { ...lockfile.packages, ...entries } });
  };
  const entry = (version: string, ...needs: string[]) => ({
    version,
    dependencies: Object.fromEntries(needs.map((name) => [name, "*"])),
  });

  test("hoisting does not count, also within a cycle", () => {
    const [lib, deep] = [entry("1.0.0", "deep"), entry("1.0.0", "lib")];
    const flat = having({ "node_modules/lib": lib, "node_modules/deep": deep });
    const nested = having({
      "node_modules/lib": entry("9.0.0"),
      "node_modules/deep": undefined,
      "packages/core/node_modules/lib": lib,
      "packages/core/node_modules/lib/node_modules/deep": deep,
    });
    expect(changed(file, flat, nested)).toEqual([]);
    const newer = having({ "node_modules/lib": lib, "node_modules/deep": entry("2.0.0", "lib") });
    expect(changed(file, flat, newer)).toEqual(ABOVE_CORE);
  });

  test.each([[[]], [["lib"]]])("two copies of a package count if they swap their dependencies: %j", (back) => {
    const copies = (one: string, other: string) =>
      having({
        "node_modules/lib": entry("1.0.0", "left", "right"),
        "node_modules/left": entry("1.0.0", "twin"),
        "node_modules/right": entry("1.0.0", "twin"),
        "node_modules/left/node_modules/twin": entry("1.0.0", "deep", ...back),
        "node_modules/right/node_modules/twin": entry("1.0.0", "deep", ...back),
        "node_modules/left/node_modules/deep": entry(one),
        "node_modules/right/node_modules/deep": entry(other),
      });
    expect(changed(file, copies("1.0.0", "2.0.0"), copies("2.0.0", "1.0.0"))).toEqual(ABOVE_CORE);
  });

  test.each(["peerDependencies", "optionalDependencies"])("%s may be absent, and count where they are not", (kind) => {
    const site = { "node_modules/site": { version: "1.0.0", [kind]: { extra: "*" } } };
    expect(changed(file, having(site), having({ ...site, "node_modules/extra": entry("1.0.0") }))).toEqual(["docs"]);
  });

  test.each([{ name: "aliased" }, { resolved: "git+https://example.com/site.git#abc" }, { fieldOfTomorrow: true }])(
    "%j counts",
    (fields) => {
      const site = (more: object) => having({ "node_modules/site": { version: "1.0.0", ...more } });
      expect(changed(file, site({}), site(fields))).toEqual(["docs"]);
    },
  );

  test("the root's version, and flags that follow from other packages, do not count", () => {
    const root = { "": { ...entry("2.0.0", "tool"), name: "root" } };
    expect(changed(file, text(), having(root))).toEqual([]);
    expect(changed(file, text(), edited(text(), ['"integrity"', '"dev": true, "integrity"']))).toEqual([]);
    expect(changed(file, text(), having({ "packages/docs": entry("2.0.0", "site") }))).toEqual(["docs"]);
  });

  test("a chain may be longer than the call stack is deep", () => {
    const links = Array.from({ length: 20_000 }, (_, i) => [`node_modules/p${i}`, entry("1.0.0", `p${i + 1}`)]);
    const chain = { ...Object.fromEntries(links), "node_modules/site": entry("1.0.0", "p0") };
    const endingIn = (version: string) => having({ ...chain, "node_modules/p20000": entry(version) });
    expect(changed(file, endingIn("1.0.0"), endingIn("2.0.0"))).toEqual(["docs"]);
  });
});

describe("pnpm", () => {
  const { file, text } = FORMATS.pnpm;

  test("a patch concerns those that get the patched package", () => {
    const patched = (hash: string) =>
      edited(
        `${text()}\npatchedDependencies:\n  deep: ${hash}\n`,
        ["deep: 1.0.0", `deep: 1.0.0(patch_hash=${hash})`],
        ["deep@1.0.0: {}", `deep@1.0.0(patch_hash=${hash}): {}`],
      );
    expect(changed(file, patched("one"), patched("two"))).toEqual(ABOVE_CORE);
  });

  test("an alias leads to its package", () => {
    const aliased = (site: string) => edited(text({ site }), ["deep: 1.0.0", `deep: site@${site}`]);
    expect(changed(file, aliased("1.0.0"), aliased("2.0.0"))).toEqual(["app", "core", "docs", "ui"]);
  });

  test("a link into a package's folder leads to that package", () => {
    const linked = (deep: string) => edited(text({ deep }), ["link:../core", "link:../core/dist"]);
    expect(changed(file, linked("1.0.0"), linked("2.0.0"))).toEqual(ABOVE_CORE);
  });

  test("catalogs, overrides and ranges count only through what they resolve to", () => {
    const more = `${text()}\ncatalogs:\n  default:\n    site: {specifier: ^1.0.0}\n\noverrides:\n  other: 2.0.0\n`;
    expect(changed(file, text(), edited(more, ["'*'", "'catalog:'"]))).toEqual([]);
  });

  test("settings, unknown fields and an earlier document count for all", () => {
    expect(changed(file, text(), edited(text(), ["Peers: true", "Peers: false"]))).toEqual(ALL);
    expect(changed(file, text(), `${text()}\nfieldOfTomorrow: 1\n`)).toEqual(ALL);
    const after = (own: string, site: string) => `---\npnpm: ${own}\n\n---\n${text({ site })}`;
    expect(changed(file, after("1", "1.0.0"), after("2", "1.0.0"))).toEqual(ALL);
    expect(changed(file, after("1", "1.0.0"), after("1", "2.0.0"))).toEqual(["docs"]);
  });
});

describe("Yarn 1", () => {
  const { file, text } = FORMATS.classic;
  const second = (name: string, version: string) => `\n"${name}@^2":\n  version "${version}"\n  resolved "x"\n`;

  test("a manifest chooses among the entries", () => {
    const both = text() + second("site", "2.0.0");
    const docs = manifest("packages/docs/package.json", { dependencies: { site: "^2" } });
    expect(changed(file, both, [both, docs])).toEqual(["docs"]);
  });

  test("another request for the same entry does not count", () => {
    expect(changed(file, text(), edited(text(), ["deep@*:", '"alias@npm:deep@1", deep@*:']))).toEqual([]);
  });

  test("a resolution counts for the package that it replaces, and so does the path that it names", () => {
    const resolved = (pattern: string, version: string): State => [
      text() + second("deep", version),
      manifest("package.json", { resolutions: { [pattern]: "^2" } }),
    ];
    expect(changed(file, resolved("**/lib/deep", "2.0.0"), resolved("**/lib/deep", "2.1.0"))).toEqual(ABOVE_CORE);
    expect(changed(file, resolved("**/lib/deep", "2.0.0"), resolved("other/deep", "2.0.0"))).toEqual(ABOVE_CORE);
  });

  test("a workspace package's peer is any package of that name", () => {
    const docs = manifest("packages/docs/package.json", { peerDependencies: { deep: "^1" } });
    expect(changed(file, [text(), docs], [text({ deep: "2.0.0" }), docs])).toContain("docs");
  });

  test("a tarball is found although the lockfile spells its path from the root", () => {
    const docs = manifest("packages/docs/package.json", { dependencies: { site: "file:../../site.tgz" } });
    const packed = (site: string): State => [edited(text({ site }), ["site@*", '"site@file:site.tgz"']), docs];
    expect(changed(file, packed("1.0.0"), packed("2.0.0"))).toEqual(["docs"]);
  });
});

describe("Yarn 4", () => {
  const { file, text } = FORMATS.berry;
  const entry = (request: string, resolution: string, version = "1.0.0") =>
    `\n"${request}":\n  version: ${version}\n  resolution: "${resolution}"\n`;

  test.each([
    ["a patch from the resolutions", "~/deep.patch", true],
    ["a patch of Yarn's own", "optional!builtin<compat/deep>", false],
  ])("%s counts", (_, source, isResolution) => {
    const range = `patch:deep@npm%3A1.0.0#${source}`;
    const patched = (hash: string): State => [
      text() + entry(`deep@${range}`, `deep@${range}::hash=${hash}`),
      manifest("package.json", { resolutions: isResolution ? { "deep@npm:*": range } : {} }),
    ];
    expect(changed(file, patched("one"), patched("two"))).toEqual(ABOVE_CORE);
  });

  test("a resolution replaces a request that has no entry", () => {
    const pinned = (deep: string): State => [
      edited(text({ deep }), ['"deep@npm:*"', `"deep@npm:${deep}"`]),
      manifest("package.json", { resolutions: { deep } }),
    ];
    expect(changed(file, pinned("1.0.0"), pinned("2.0.0"))).toEqual(ABOVE_CORE);
  });

  test.each([
    ["catalog:", "catalog:\n  site: RANGE\n"],
    ["catalog:next", "catalogs:\n  next:\n    site: RANGE\n"],
  ])("%s is looked up in .yarnrc.yml", (spelt, settings) => {
    const lockfile = edited(
      text() + entry("site@npm:^2", "site@npm:2.0.0"),
      ['site: "npm:*"', `site: "${spelt}"`],
      ['deep: "npm:*"', 'deep: "npm:*"\n    site: "npm:*"'],
      ['lib: "npm:*"', 'lib: "npm:*"\n    site: "npm:^2"'],
    );
    const using = (range: string): State => [lockfile, { ".yarnrc.yml": settings.replace("RANGE", range) }];
    expect(changed(file, using("'*'"), using("^2"))).toEqual(["docs"]);
    expect(withoutDigest(file, lockfile)).toEqual(["docs"]);
  });

  test("an extension adds a dependency, and an entry that nothing asks for is the root's", () => {
    const settings = { ".yarnrc.yml": "packageExtensions:\n  site@*:\n    dependencies:\n      deep: '*'\n" };
    expect(changed(file, [text(), settings], [text({ deep: "2.0.0" }), settings])).toContain("docs");
    expect(changed(file, text(), text() + entry("extra@npm:*", "extra@npm:1.0.0"))).toEqual(["."]);
  });
});

describe("Bun", () => {
  const { file, text } = FORMATS.bun;
  const adding = (fields: string) => edited(text(), ['"packages": {', fields]);

  test("a nested package hides the hoisted one, and only from those above it", () => {
    const nested = (key: string) => adding(`"packages": { "${key}": ["deep@2.0.0", "", {}, "x"],`);
    expect(changed(file, text(), nested("lib/deep"))).toEqual(ABOVE_CORE);
    expect(changed(file, text(), nested("site/deep"))).toEqual([]);
    expect(changed(file, text(), nested("docs/site"))).toEqual(["docs"]);
  });

  test("a scope is no package", () => {
    const scoped = edited(adding(`"packages": { "@s/deep": ["@s/deep@1.0.0", "", {}, "x"],`), ['"lib', '"@s/lib']);
    expect(changed(file, scoped, edited(scoped, ["sha512-deep", "sha512-other"]))).toEqual(ABOVE_CORE);
  });

  test("a patch counts by its contents", () => {
    const patched = adding('"patchedDependencies": { "deep@1.0.0": "deep.patch" }, "packages": {');
    expect(changed(file, [patched, { "deep.patch": "one" }], [patched, { "deep.patch": "two" }])).toEqual(ABOVE_CORE);
    expect(withoutDigest(file, patched)).toEqual(ALL);
  });
});
