import { chmodSync, mkdirSync, statSync, symlinkSync, utimesSync } from "node:fs";
import { dirname } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { LINUX, POSIX, project, type Project } from "../support/rig.ts";
import { cases, timeout } from "./settings.ts";

// Each task performs a random list of steps, in its body or in a command, and writes down what it found.
// What `follow` reads depends on another file's content, so a task's read set changes from run to run.
const STEPS = `
const fs = require("node:fs");
const attempt = (action) => { try { return action(); } catch { return "failed"; } };
const read = (path) => attempt(() => fs.readFileSync(path, "utf8"));
const kindOf = (stats) => (stats.isFile() ? "file " + (stats.mode & 0o100) : stats.isDirectory() ? "folder" : "link");
const STEPS = {
  read,
  follow: (path) => read("w/" + read(path)),
  probe: (path) => fs.existsSync(path),
  stat: (path) => attempt(() => kindOf(fs.statSync(path))),
  list: (path) => attempt(() => fs.readdirSync(path, { withFileTypes: true }).map((one) => one.name + one.isDirectory()).sort()),
  link: (path) => attempt(() => fs.readlinkSync(path)),
  variable: (_, name) => process.env["MODEL_" + name],
  scratch(path, name) {
    const file = "tmp/" + name + Math.random();
    fs.writeFileSync(file, read(path));
    const text = read(file);
    fs.rmSync(file);
    return text;
  },
};
exports.perform = (name, steps, deps) => {
  const found = steps.map(([step, path]) => STEPS[step](path, name));
  const text = JSON.stringify([found, deps.map((dep) => read("out/" + dep + "/result"))]);
  fs.mkdirSync("out/" + name, { recursive: true });
  fs.writeFileSync("out/" + name + "/result", text);
  fs.writeFileSync("out/" + name + "/length-" + text.length, "");
};
if (require.main === module) exports.perform(...JSON.parse(process.argv[2]));`;

const TASKS = `
import specs from "./specs.json";
import { perform } from "steps";
for (const [i, { where, steps, deps, autoOutputs }] of specs.entries()) {
  const name = "t" + i;
  const inputs = where === "declared body" ? ["specs.json"] : "auto";
  const env = where === "command" ? [] : ["MODEL_" + name];
  task({ name, deps }, cached({ inputs, outputs: autoOutputs ? "auto" : ["out/" + name], env }), async () => {
    if (where === "command") await shell([process.execPath, "node_modules/steps/index.js", JSON.stringify([name, steps, deps])]);
    else perform(name, steps, deps);
  });
}
export const all = task({ deps: specs.map((_, i) => "t" + i) });`;

const NAMES = ["a", "b", "d", "d/a", "d/b", "l", "l/a"];
const name = fc.constantFrom(...NAMES);
const path = fc.constantFrom("w", ...NAMES.map((one) => `w/${one}`), "w/l/../a", "w/d/../b");
const graph = fc
  .array(
    fc.record({
      where: fc.constantFrom("command", "command", "body", "declared body"),
      steps: fc.array(
        fc.tuple(fc.constantFrom("read", "follow", "probe", "stat", "list", "link", "variable", "scratch"), path),
        { minLength: 1, maxLength: 5 },
      ),
      deps: fc.array(fc.nat(5), { maxLength: 1 }),
      autoOutputs: fc.boolean(),
    }),
    { minLength: 2, maxLength: 4 },
  )
  .map((specs) => specs.map((spec, i) => ({ ...spec, deps: i === 0 ? [] : spec.deps.map((dep) => `t${dep % i}`) })));
const change = fc.record({
  kind: fc.constantFrom(
    "write",
    "write",
    "sneak",
    "delete",
    "folder",
    "link",
    "link",
    "chmod",
    "variable",
    "wipe",
    "tamper",
    "forget",
  ),
  name,
  other: name,
});
const round = fc.array(change, { minLength: 1, maxLength: 3 });

function apply(p: Project, env: Record<string, string>, { kind, name, other }) {
  const file = `w/${name}`;
  const replace = (make: () => void) => {
    p.remove(file);
    mkdirSync(dirname(p.path(file)), { recursive: true });
    make();
  };
  const actions = {
    write: () => replace(() => p.write(file, other)),
    sneak() {
      p.write(file, other);
      utimesSync(p.path(file), 1e9, 1e9);
    },
    delete: () => p.remove(file),
    folder: () => replace(() => mkdirSync(p.path(file))),
    link: () => POSIX && replace(() => symlinkSync(other, p.path(file))),
    chmod: () => statSync(p.path(file)).isFile() && chmodSync(p.path(file), statSync(p.path(file)).mode ^ 0o111),
    variable: () => (env[`MODEL_t${NAMES.indexOf(name) % 3}`] = other),
    wipe: () => p.remove("out"),
    tamper: () => p.write("out/t0/result", "tampered"),
    forget: () => p.remove(".ntask/state-v1/decisions", ".ntask/state-v1/scans"),
  };
  try {
    actions[kind]();
  } catch (error) {
    // The change does not fit the tree, as a file inside a file does not.
    if (!(error as { code?: string }).code) throw error;
  }
}

const MODES = LINUX ? ["on", "off"] : ["off"];

test.each(MODES)(
  "with the observer %s, a run leaves what a clean run would, and a second run executes nothing",
  { timeout },
  async (mode) => {
    let [checked, hits] = [0, 0];
    await fc.assert(
      fc.asyncProperty(graph, fc.array(round, { minLength: 3, maxLength: 5 }), async (drawn, rounds) => {
        // The wide meaning goes by files, so it sees neither a link's target nor an empty folder that a command looks at.
        const isSeen = ([step]) => ["read", "follow", "variable", "scratch"].includes(step);
        const specs = drawn.map((spec) =>
          mode === "on"
            ? spec
            : { ...spec, autoOutputs: false, steps: spec.where === "command" ? spec.steps.filter(isSeen) : spec.steps },
        );
        const p = project(TASKS, {
          "specs.json": JSON.stringify(specs),
          "node_modules/steps/index.js": STEPS,
          ".gitignore": "out\ntmp",
          "tmp/keep": "",
          "w/a": "b",
          "w/b": "d/a",
          "w/d/a": "a",
        });
        const env = { NTASK_OBSERVE: mode };
        await p.ok("all", { env });
        for (const changes of rounds) {
          for (const each of changes) apply(p, env, each);
          hits += specs.length - (await p.ran("all -j 2", { env })).length;
          const clean = p.clone([".ntask", "out"]);
          await clean.ok("all --no-cache", { env });
          expect(p.tree("out")).toEqual(clean.tree("out"));
          expect(await p.ran("all", { env })).toEqual([]);
          checked++;
        }
      }),
      cases(6, 120),
    );
    expect(hits).toBeGreaterThan(0);
    console.info(`observed model: ${checked} runs compared with a clean run, with ${hits} hits among them`);
  },
);
