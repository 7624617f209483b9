// The state between a pull and an installation.
import { expect, test } from "vitest";
import { project } from "../support/rig.ts";

type Files = Record<string, string>;

const TASKS = `export const t = task(cached(), () => {});
  export const portable = task(cached({ strict: false }), () => {});
  export const after = task({ deps: [t] }, cached({ strict: false }), () => {});`;

const npm = (locked: object, installed: object): Files => ({
  "package-lock.json": JSON.stringify({ lockfileVersion: 3, packages: { "": {}, ...locked } }),
  "node_modules/.package-lock.json": JSON.stringify({ lockfileVersion: 3, packages: installed }),
});
const tool = (version: string) => ({ "node_modules/tool": { version } });
const extra = (flags = {}) => ({ ...tool("1.0.0"), "node_modules/extra": { version: "1.0.0", ...flags } });
const workspace = {
  "": { workspaces: ["a", "b"] },
  a: { dependencies: { tool: "*" } },
  b: { dependencies: { extra: "*" } },
  "node_modules/a": { link: true, resolved: "a" },
  "node_modules/b": { link: true, resolved: "b" },
};

const pnpmText = (version: string, more = "") =>
  `lockfileVersion: '9.0'\nimporters:\n  .:\n    dependencies:\n      tool: { version: ${version} }\n${more}`;
const pnpm = (locked: string, installed: string): Files => ({
  "pnpm-lock.yaml": locked,
  "node_modules/.pnpm/lock.yaml": installed,
});
const address = (version: string) => `https://example.com/tool-${version}.tgz#abc`;
const classic = (version: string): Files => ({
  "yarn.lock": `# yarn lockfile v1\n\ntool@*:\n  version "${version}"\n  resolved "${address(version)}"\n`,
  "node_modules/.yarn-integrity": JSON.stringify({ lockfileEntries: { "tool@*": address("1.0.0") } }),
});
const classicWithoutDev = (flags: string[]): Files => ({
  ...classic("1.0.0"),
  "package.json": '{"devDependencies":{"tool":"*"}}',
  "node_modules/.yarn-integrity": JSON.stringify({ flags, lockfileEntries: {} }),
});
const berryLock = (version: string) =>
  `__metadata:\n  version: 8\n\n"tool@npm:*":\n  version: ${version}\n  resolution: "tool@npm:${version}"\n`;
const berry = (version: string): Files => ({
  "yarn.lock": berryLock(version),
  "node_modules/.yarn-state.yml": `__metadata:\n  version: 1\n\n"tool@virtual:ab12#npm:1.0.0":\n  locations: []\n`,
});
/** The compiler reads this file too, so it must be well formed. */
const PNP = `const RAW_RUNTIME_STATE = '{ "packageRegistryData": [], "uses": [["tool", "npm:1.0.0"]] }';`;
const pnp = (version: string): Files => ({ "yarn.lock": berryLock(version), ".pnp.cjs": PNP });
const bun = (version: string): Files => ({
  "bun.lock": `{ "packages": { "tool": ["tool@${version}", "", {}], }, }`,
  "node_modules/tool/package.json": '{"version":"1.0.0"}',
});

const OLDER = "tool 1.0.0 is installed, but the lockfile has 2.0.0. Run";
const MISSING = "extra is in the lockfile, but is not installed. Run";

test.each<[string, Files, string]>([
  ["npm", npm(tool("2.0.0"), tool("1.0.0")), `${OLDER} \`npm ci\``],
  ["npm, a new package", npm(extra(), tool("1.0.0")), MISSING],
  ["npm, a removed package", npm(tool("1.0.0"), extra()), "extra 1.0.0 is installed, but is not in the lockfile"],
  ["npm, a new package in a workspace", npm({ ...workspace, ...extra() }, { ...workspace, ...tool("1.0.0") }), MISSING],
  ["pnpm", pnpm(pnpmText("2.0.0"), pnpmText("1.0.0")), `${OLDER} \`pnpm install\``],
  ["pnpm, a new package", pnpm(pnpmText("1.0.0", "      extra: { version: 1.0.0 }\n"), pnpmText("1.0.0")), MISSING],
  ["Yarn 1", classic("2.0.0"), `${OLDER} \`yarn install\``],
  ["Yarn 1, a new package", classicWithoutDev([]), "tool is in the lockfile, but is not installed"],
  ["Yarn 4", berry("2.0.0"), `${OLDER} \`yarn install\``],
  ["Plug'n'Play", pnp("2.0.0"), `${OLDER} \`yarn install\``],
  ["Bun", bun("2.0.0"), `${OLDER} \`bun install\``],
])("nothing is stored on a stale installation: %s", async (_, files, warning) => {
  const p = project(TASKS, files);
  expect(await p.ok("t")).toContain(warning);
  expect(await p.ran("t")).toEqual(["t"]);
});

test.each<[string, Files]>([
  ["no node_modules", { "package-lock.json": JSON.stringify({ packages: tool("1.0.0") }) }],
  ["another platform's package", npm(extra({ optional: true }), tool("1.0.0"))],
  ["--omit=dev", npm(extra({ dev: true }), tool("1.0.0"))],
  [
    "one package of a workspace",
    npm({ ...workspace, ...extra() }, { "node_modules/a": { link: true }, ...tool("1.0.0") }),
  ],
  ["pnpm --prod", pnpm(pnpmText("1.0.0", "    devDependencies:\n      x: { version: 1.0.0 }\n"), pnpmText("1.0.0"))],
  [
    "pnpm --filter",
    pnpm(pnpmText("1.0.0", "  b:\n    dependencies:\n      x: { version: 1.0.0 }\n"), pnpmText("1.0.0")),
  ],
  ["Yarn 1", classic("1.0.0")],
  ["Yarn 1 with --production", classicWithoutDev(["production"])],
  ["Yarn 4", berry("1.0.0")],
  ["Plug'n'Play", pnp("1.0.0")],
  ["Bun", bun("1.0.0")],
  ["a malformed file", pnpm(pnpmText("1.0.0"), "{ [")],
])("there is no false alarm: %s", async (_, files) => {
  const p = project(TASKS, files);
  await p.ok("t");
  expect(await p.ran("t")).toEqual([]);
});

test("it concerns the results that rely on the lockfile, until the packages are installed, and never a hit", async () => {
  const p = project(TASKS, npm(tool("2.0.0"), tool("1.0.0")));
  const install = (version: string) =>
    p.write("node_modules/.package-lock.json", JSON.stringify({ packages: tool(version) }));
  await p.ok("portable after");
  expect(await p.ran("portable after")).toEqual(["t", "after"]);
  install("2.0.0");
  expect(await p.ran("after")).toEqual(["t", "after"]);
  install("1.0.0");
  expect(await p.ran("after")).toEqual([]);
});

test("an installation that ends while the task runs does not vouch for it", async () => {
  const p = project(`export const t = task(cached(), () => gate("t"));`, npm(tool("2.0.0"), tool("1.0.0")));
  const { done } = p.start("t");
  await p.reached("t");
  p.write("node_modules/.package-lock.json", JSON.stringify({ packages: tool("2.0.0") }));
  p.open("t");
  expect((await done).all).toContain(OLDER);
});
