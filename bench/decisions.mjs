// Counts wrong results and needless runs on real tools, for runners that are not told a task's inputs. It needs Linux.
// After each edit the bare command runs in a twin of the project. A runner is wrong if it leaves something else. Its run
// is needless if the bare command has succeeded with that same result before.
//   node bench/decisions.mjs [--runners ntask,ntask-wide,turbo,vp] [--only vite,tsc]
import { execFileSync, spawnSync } from "node:child_process";
import { existsSync, readdirSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { NOISE, PROJECTS, TOOLS } from "./decision-cases.mjs";
import { BIN, ENV, remove, report, scratch, write } from "./rig.mjs";
import { commandOf, install, node24, QUIET, viteTask } from "./tools.mjs";

const { values } = parseArgs({
  options: {
    runners: { type: "string", default: "ntask,ntask-wide,turbo,vp" },
    only: { type: "string", default: Object.keys(PROJECTS).join() },
  },
});
const node = node24();

const TASKS = `import { cached, shell, task } from "ntask";
export const build = task(cached({ inputs: "auto", outputs: ["dist/"] }), () => shell("sh build.sh"));`;
const RUNNERS = {
  bare: () => ({ argv: ["sh", "build.sh"] }),
  ntask: () => ({ argv: [node, BIN, "build"], files: { "tasks.ts": TASKS } }),
  "ntask-wide": () => ({ ...RUNNERS.ntask(), env: { NTASK_OBSERVE: "off" } }),
  turbo: () => ({
    argv: [node, commandOf("turbo", "2.11.14"), "run", "build"],
    files: { "turbo.json": JSON.stringify({ tasks: { build: { outputs: ["dist/**"] } } }) },
  }),
  vp: () => ({ argv: [node, viteTask(), "run", "--cache", "build"] }),
};

class Project {
  #versions = {};

  constructor(runner, { command, files }) {
    const { argv, files: settings, env } = RUNNERS[runner]();
    const home = scratch();
    this.argv = argv;
    this.root = join(home, "shop");
    // It lies outside the project, so that no runner takes it for an input or an output.
    this.witness = join(home, "executed");
    this.env = { ...ENV, ...QUIET, ...env, PATH: `${this.root}/node_modules/.bin:${process.env.PATH}` };
    const dependencies = { "needed-package": "*", "spare-package": "*" };
    write(this.root, {
      "package.json": JSON.stringify({
        name: "shop",
        type: "module",
        packageManager: "npm@11.0.0",
        scripts: { build: "sh build.sh" },
        dependencies,
      }),
      "README.md": "A text.\n",
      ".gitignore": ["node_modules", "dist", ".turbo", "*.log", "*.local"].join("\n"),
      "build.sh": `touch ${this.witness}; mkdir -p dist\n${command}\n`,
      ...files,
      ...settings,
    });
    execFileSync("cp", ["-al", install(...TOOLS), this.root]);
    for (const name of Object.keys(dependencies)) this.install(name, "1.0.0");
    for (const args of ["init -q", "add -A", "-c user.name=bench -c user.email=bench@example.com commit -qm start"])
      execFileSync("git", args.split(" "), { cwd: this.root });
  }

  get = (path) => readFileSync(join(this.root, path), "utf8");
  put = (path, text) => write(this.root, { [path]: text });
  drop = (path) => remove(this.root, path);

  install(name, version) {
    this.#versions[`node_modules/${name}`] = { version };
    this.put(`node_modules/${name}/package.json`, JSON.stringify({ name, version, type: "module" }));
    this.put(`node_modules/${name}/index.js`, `export default "${version}";\n`);
    const own = { name: "shop", dependencies: JSON.parse(this.get("package.json")).dependencies };
    this.put(
      "package-lock.json",
      JSON.stringify({ name: "shop", lockfileVersion: 3, packages: { "": own, ...this.#versions } }),
    );
  }

  /** `result` is absent if the build failed. */
  build() {
    remove(this.root, "dist", "../executed");
    const { status } = spawnSync(this.argv[0], this.argv.slice(1), { cwd: this.root, env: this.env, stdio: "ignore" });
    const dist = join(this.root, "dist");
    const paths =
      status === 0 && existsSync(dist)
        ? readdirSync(dist, { recursive: true }).toSorted((a, b) => (a < b ? -1 : 1))
        : [];
    const files = paths
      .filter((path) => statSync(join(dist, path)).isFile())
      .map((path) => [path, this.get(`dist/${path}`)]);
    return { executed: existsSync(this.witness), result: status === 0 ? JSON.stringify(files) : undefined };
  }
}

const faults = Object.fromEntries(values.runners.split(",").map((runner) => [runner, { wrong: [], needless: [] }]));
const counts = { matter: 0, spare: 0 };
for (const name of values.only.split(",")) {
  const twin = new Project("bare", PROJECTS[name]);
  const contenders = Object.keys(faults).map((runner) => ({ runner, project: new Project(runner, PROJECTS[name]) }));
  const known = new Set([twin.build().result]);
  for (const { runner, project } of contenders)
    if (known.has(undefined) || !known.has(project.build().result))
      throw new Error(`${name} does not build with ${runner}`);

  for (const [edit, make] of [...NOISE, ...PROJECTS[name].edits]) {
    make(twin);
    const truth = twin.build().result;
    const isSpare = truth !== undefined && known.has(truth);
    known.add(truth);
    counts[isSpare ? "spare" : "matter"]++;
    for (const { runner, project } of contenders) {
      make(project);
      const { executed, result } = project.build();
      if (result !== truth) faults[runner].wrong.push(`${name}: ${edit}`);
      else if (executed && isSpare) faults[runner].needless.push(`${name}: ${edit}`);
    }
  }
}

console.log(`${counts.matter} edits change the result, and ${counts.spare} need no run.`);
for (const [runner, { wrong, needless }] of Object.entries(faults)) {
  const show = (what, edits, most) => {
    report(`${runner}: ${what}`, edits.length, "", runner === "ntask" ? most : undefined);
    for (const edit of edits) console.log(`    ${edit}`);
  };
  show("wrong results", wrong, 0);
  show("needless runs", needless, 3);
}
