// One small installation, as each package manager would lock it, for the workspace in monorepo.ts.
// The root uses `tool`, core uses `lib`, which uses `deep`, and docs uses `site`.

export const VERSIONS = { tool: "1.0.0", lib: "1.0.0", deep: "1.0.0", site: "1.0.0" };
export type Versions = typeof VERSIONS;
type Files = Record<string, string>;

const USES: Record<string, string[]> = { ".": ["tool"], app: ["ui"], ui: ["core"], core: ["lib"], docs: ["site"] };
const PACKAGES = ["app", "ui", "core", "docs"];

const folderOf = (name: string) => (name === "." ? "." : `packages/${name}`);
const needsOf = (name: string) => USES[name] ?? (name === "lib" ? ["deep"] : []);
const rangesOf = (name: string) => Object.fromEntries(needsOf(name).map((one) => [one, "*"]));
const each = <T>(versions: Versions, make: (name: string, version: string) => T) =>
  Object.entries(versions).map(([name, version]) => make(name, version));

/** A group of dependencies in YAML, or nothing if there are none. */
const group = (name: string, indent: string, line: (needed: string) => string) =>
  needsOf(name).length === 0
    ? ""
    : `${indent}dependencies:\n${needsOf(name)
        .map((one) => `${indent}  ${line(one)}\n`)
        .join("")}`;

export const MANIFESTS: Files = {
  "package.json": JSON.stringify({ workspaces: ["packages/*"], dependencies: rangesOf(".") }),
  ...Object.fromEntries(
    PACKAGES.map((name) => [
      `packages/${name}/package.json`,
      JSON.stringify({ name, version: "1.0.0", dependencies: rangesOf(name) }),
    ]),
  ),
};

const npm = (lockfileVersion: number) => (versions: Versions) => {
  const packages = Object.fromEntries([
    ["", { dependencies: rangesOf(".") }],
    ...PACKAGES.map((name) => [`node_modules/${name}`, { resolved: folderOf(name), link: true }]),
    ...PACKAGES.map((name) => [folderOf(name), { version: "1.0.0", dependencies: rangesOf(name) }]),
    ...each(versions, (name, version) => [
      `node_modules/${name}`,
      { version, integrity: `sha512-${name}`, dependencies: rangesOf(name) },
    ]),
  ]);
  return JSON.stringify({ lockfileVersion, packages }, undefined, 2);
};

const pnpm = (format: string) => (versions: Versions) => {
  const target = (name: string) => versions[name] ?? `link:../${name}`;
  const id = (name: string) => `${format === "9.0" ? "" : "/"}${name}${format === "5.4" ? "/" : "@"}${versions[name]}`;
  const direct = (name: string) =>
    format === "5.4"
      ? `${name}: ${target(name)}`
      : `${name}:\n        specifier: '*'\n        version: ${target(name)}`;
  const about = (name: string) => `  ${id(name)}:\n    resolution: {integrity: sha512-${name}}\n`;
  const needs = (name: string) => group(name, "    ", (one) => `${one}: ${target(one)}`);
  return [
    `lockfileVersion: '${format}'\n\nsettings:\n  autoInstallPeers: true\n\nimporters:\n`,
    ...Object.keys(USES).map((name) => `  ${folderOf(name)}:\n${group(name, "    ", direct)}`),
    "packages:\n",
    ...each(versions, (name) => about(name) + (format === "9.0" ? "" : needs(name))),
    ...(format === "9.0"
      ? ["snapshots:\n", ...each(versions, (name) => `  ${id(name)}:${needs(name) ? `\n${needs(name)}` : " {}\n"}`)]
      : []),
  ].join("\n");
};

const classic = (versions: Versions) =>
  [
    "# yarn lockfile v1\n",
    ...each(
      versions,
      (name, version) =>
        `${name}@*:\n  version "${version}"\n  resolved "https://example.com/${name}-${version}.tgz"\n  integrity sha512-${name}\n` +
        group(name, "  ", (one) => `${one} "*"`),
    ),
  ].join("\n");

const berry = (versions: Versions) => {
  const needs = (name: string) => group(name, "  ", (one) => `${one}: "npm:*"`);
  return [
    "__metadata:\n  version: 8\n  cacheKey: 10c0\n",
    `"root@workspace:.":\n  resolution: "root@workspace:."\n${needs(".")}`,
    ...PACKAGES.map((name) => {
      const locator = `${name}@workspace:${folderOf(name)}`;
      return `"${name}@npm:*, ${locator}":\n  resolution: "${locator}"\n${needs(name)}`;
    }),
    ...each(
      versions,
      (name, version) =>
        `"${name}@npm:*":\n  version: ${version}\n  resolution: "${name}@npm:${version}"\n${needs(name)}  checksum: sha512-${name}\n`,
    ),
  ].join("\n");
};

const bun = (versions: Versions) => {
  const workspaces = Object.fromEntries([
    ["", { dependencies: rangesOf(".") }],
    ...PACKAGES.map((name) => [folderOf(name), { name, dependencies: rangesOf(name) }]),
  ]);
  const packages = Object.fromEntries([
    ...PACKAGES.map((name) => [name, [`${name}@workspace:${folderOf(name)}`]]),
    ...each(versions, (name, version) => [
      name,
      [`${name}@${version}`, "", { dependencies: rangesOf(name) }, `sha512-${name}`],
    ]),
  ]);
  return JSON.stringify({ lockfileVersion: 1, workspaces, packages }, undefined, 2).replace(/\n}$/, ",\n}");
};

const format = (file: string, write: (versions: Versions) => string) => ({
  file,
  text: (changes: Partial<Versions> = {}) => write({ ...VERSIONS, ...changes }),
});

export const FORMATS = {
  npm: format("package-lock.json", npm(3)),
  shrinkwrap: format("npm-shrinkwrap.json", npm(2)),
  "pnpm 5": format("pnpm-lock.yaml", pnpm("5.4")),
  "pnpm 6": format("pnpm-lock.yaml", pnpm("6.0")),
  pnpm: format("pnpm-lock.yaml", pnpm("9.0")),
  classic: format("yarn.lock", classic),
  berry: format("yarn.lock", berry),
  bun: format("bun.lock", bun),
};
