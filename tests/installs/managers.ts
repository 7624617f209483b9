// What must hold under every package manager. Each test file runs it for some of them, so that they share the cores.
import { expect, inject } from "vitest";
import { App } from "./app.ts";
import type { Tool } from "./tools.ts";

export interface Manager {
  readonly tools: readonly Tool[];
  readonly install: string;
  /** Runs a program of an installed package. */
  readonly exec: string;
  /** Runs a script that imports installed packages. */
  readonly node?: string;
  readonly files?: Record<string, string>;
}

export const yarn4 = (node: Tool, linker: string, setting = ""): Manager => ({
  tools: [node, "yarn4"],
  install: "yarn install",
  exec: "yarn",
  node: "yarn node",
  files: {
    "yarn.lock": "",
    ".yarnrc.yml": `nodeLinker: ${linker}\nglobalFolder: ${inject("caches")}/yarn\nnpmRegistryServer: ${inject("registry")}\n${setting}`,
  },
});

const TASKS = `import { readFileSync, writeFileSync } from "node:fs";
import { cached, runScript, shell, task } from "ntask";
import { word as cjs } from "cjs-dep";
import { word as esm } from "esm-dep";

export const early = task(cached({ inputs: ["src/"], outputs: ["early.txt"], strict: false }), () =>
  writeFileSync("early.txt", [readFileSync("src/a.txt", "utf8"), cjs, esm].join(" ")));
export const late = task(cached({ inputs: "auto", outputs: ["late.txt"] }), async () => {
  const [cjs, esm] = [await import("cjs-dep/late.js"), await import("esm-dep/late.js")];
  writeFileSync("late.txt", [cjs.default.word, esm.word].join(" "));
});
export const bin = task(cached({ inputs: "auto", outputs: ["bin.txt"] }), () => shell("stamp src/a.txt bin.txt"));
export const script = task(cached({ inputs: "auto", outputs: ["script.txt"] }), () => runScript("stamp"));
export const all = task({ deps: [early, late, bin, script] });
`;

const MEMO = `import { readFileSync } from "node:fs";
import { memo } from "ntask";
import { word } from "esm-dep";

const stamp = memo((path) => (console.log("computing"), readFileSync(path, "utf8") + " " + word));
console.log(await stamp("src/a.txt"));
`;

const OUTPUTS = ["early.txt", "late.txt", "bin.txt", "script.txt"];
const ALL = ["bin", "early", "late", "script"];

function setVersion(app: App, type: string, n: number) {
  const version = `${n}.0.0`;
  const devDependencies = {
    ntask: "file:./ntask.tgz",
    "cjs-dep": app.pack(
      { name: "cjs-dep", version, bin: { stamp: "stamp.js" } },
      {
        "index.js": 'exports.word = "cjs" + require("./n.js");',
        "late.js": 'exports.word = "late-cjs" + require("./n.js");',
        "n.js": `module.exports = ${n};`,
        "stamp.js": `#!/usr/bin/env node\nconst fs = require("fs"); fs.writeFileSync(process.argv[3], fs.readFileSync(process.argv[2]) + " bin" + require("./n.js"));`,
      },
    ),
    "esm-dep": app.pack(
      { name: "esm-dep", version, type: "module", exports: { ".": { import: "./index.js" }, "./*": "./*" } },
      {
        "index.js": 'import n from "./n.js"; export const word = "esm" + n;',
        "late.js": 'import n from "./n.js"; export const word = "late-esm" + n;',
        "n.js": `export default ${n};`,
      },
    ),
  };
  const scripts = { stamp: "stamp src/a.txt script.txt" };
  app.write("package.json", JSON.stringify({ name: "app", private: true, type, scripts, devDependencies }));
}

/** Installs, and takes tasks and a memoized script through a miss, a hit, a restore, an edit and an upgrade. */
export async function expectToWork({ tools, install, exec, node = "node", files }: Manager, type: string) {
  const app = new App(tools, { "tasks.ts": TASKS, "memo.mjs": MEMO, "src/a.txt": "one", ...files });
  setVersion(app, type, 1);
  await app.sh(install);
  const ran = async () => {
    const { stdout, stderr } = await app.sh(`${exec} ntask all --json`);
    expect(stderr).not.toMatch(/^warning/m);
    const { tasks } = JSON.parse(stdout);
    return tasks.flatMap(({ name, status }) => (status === "ran" && name !== "all" ? name : [])).toSorted();
  };
  const outputs = () => OUTPUTS.map((path) => app.read(path));
  const expected = (text: string, n: number) => [
    `${text} cjs${n} esm${n}`,
    `late-cjs${n} late-esm${n}`,
    `${text} bin${n}`,
    `${text} bin${n}`,
  ];
  const memoized = async () => (await app.sh(`${node} memo.mjs`)).stdout;

  expect([await ran(), outputs()]).toEqual([ALL, expected("one", 1)]);
  expect(await ran()).toEqual([]);
  app.remove(...OUTPUTS);
  expect([await ran(), outputs()]).toEqual([[], expected("one", 1)]);
  expect([await memoized(), await memoized()]).toEqual(["computing\none esm1\n", "one esm1\n"]);

  app.write("src/a.txt", "two");
  expect([await ran(), outputs()]).toEqual([["bin", "early", "script"], expected("two", 1)]);
  expect(await memoized()).toBe("computing\ntwo esm1\n");

  setVersion(app, type, 2);
  await app.sh(install);
  expect([await ran(), outputs()]).toEqual([ALL, expected("two", 2)]);
  expect(await memoized()).toBe("computing\ntwo esm2\n");

  const { checks } = JSON.parse((await app.sh(`${exec} ntask doctor --json`)).stdout);
  expect(checks.filter(({ status }) => status !== "ok")).toEqual([]);
}
