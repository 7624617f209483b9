import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { ALWAYS_KEYED, AMBIENT } from "../../src/runner/env/lists.ts";
import { POSIX, project, type Project, REPO, scratch } from "../support/rig.ts";
import { AUTO, running } from "./projects.ts";

/** Runs the task with each environment, and gives what it printed, or "hit". */
async function results(p: Project, ...environments: Record<string, string>[]) {
  const seen: string[] = [];
  for (const env of environments)
    seen.push((await p.ran("build", { env })).length > 0 ? p.read("dist/out").trim() : "hit");
  return seen;
}
const ALL = "env | grep _X= | sort | paste -s -";

describe.runIf(POSIX)("a sealed task", () => {
  test("gets keyed and passed variables, and no others", async () => {
    const p = running(ALL, {}, `${AUTO}, env: ["KEYED_*"], passEnv: ["TOKEN_X"]`);
    const env = { KEYED_X: "1", TOKEN_X: "1", VITE_X: "1", GITHUB_X: "1", OTHER_X: "1" };
    expect(
      await results(p, env, { ...env, TOKEN_X: "2", GITHUB_X: "2", OTHER_X: "2" }, { ...env, VITE_X: "2" }),
    ).toEqual(["GITHUB_X=1\tKEYED_X=1\tTOKEN_X=1\tVITE_X=1", "hit", "GITHUB_X=1\tKEYED_X=1\tTOKEN_X=1\tVITE_X=2"]);
  });

  test.each([
    ["the command", 'echo "${REGION:-none}"', {}],
    [
      "a package script",
      "npm run -s outer",
      { "package.json": JSON.stringify({ scripts: { outer: "npm run -s inner", inner: "echo ${REGION:-none}" } }) },
    ],
    [
      "a shell script",
      "cd tools && sh run.sh",
      { "tools/run.sh": '. "$(dirname "$0")/lib.sh"', "tools/lib.sh": "echo ${REGION:-none}" },
    ],
    ["a Node process's request", "node ask.js", { "ask.js": 'console.log(process.env["REG" + "ION"] ?? "none")' }],
    [
      "a worker thread's request",
      "node ask.js",
      {
        "ask.js": `new (require("worker_threads").Worker)('console.log(process.env.REGION ?? "none")', { eval: true })`,
      },
    ],
  ])("is keyed on a variable in %s, also while it is not set", async (_, command, files) => {
    const p = running(command, { ...files, ".gitignore": "" });
    expect(await results(p, {}, { OTHER: "1" }, { REGION: "north" }, { REGION: "north", OTHER: "2" }, {})).toEqual([
      "none",
      "hit",
      "north",
      "hit",
      "hit",
    ]);
    expect(await p.causes("build", { env: { REGION: "south" } })).toEqual(["env REGION added"]);
  });

  test("a Node process can still copy, set and delete variables, and nothing stays on disk", async () => {
    const code = `delete process.env.GONE_X; process.env.SET_X = 1; const { ASKED_X } = process.env;
      console.log(Object.keys(structuredClone(process.env)).filter((name) => name.endsWith("_X")).sort().join(), process.env.GONE_X, "IN_X" in process.env);`;
    const p = running("node main.js", { "main.js": code });
    const TMPDIR = scratch();
    expect(await results(p, { GONE_X: "1", ASKED_X: "1", IN_X: "1", UNASKED_X: "1", TMPDIR })).toEqual([
      "ASKED_X,SET_X undefined true",
    ]);
    expect(readdirSync(TMPDIR)).toEqual([]);
  });

  test("variables are given although the temporary folder cannot be used", async () => {
    const p = running("node -p process.env.REGION");
    expect(await results(p, { REGION: "north", TMPDIR: join(scratch(), "missing") })).toEqual(["north"]);
  });

  test("what tasks.ts sets is passed and keyed, and a spread of process.env does not break the seal", async () => {
    const p = project(
      `export const build = task(cached({ ${AUTO} }), () => { process.env["BODY" + "_X"] = "b";
         return shell("mkdir dist; ${ALL} > dist/out", { env: { ...process.env, OWN_X: "o" } }); });`,
    );
    expect(await results(p, { OTHER_X: "1" }, { OTHER_X: "2" })).toEqual(["BODY_X=b\tOWN_X=o", "hit"]);
  });

  test("a withheld variable is named when a file spells it, and when the task fails", async () => {
    const p = running("awk -f region.awk", { "region.awk": 'BEGIN { print ENVIRON["DEPLOY_REGION"] }' });
    const env = { DEPLOY_REGION: "secret-value" };
    const said = await p.ok("build", { env });
    const spelt = 'did not get DEPLOY_REGION (in region.awk). If it needs that, add env: ["DEPLOY_REGION"]';
    expect([said.includes(spelt), said.includes("secret-value")]).toEqual([process.platform === "linux", false]);
    expect((await running("false").ntask("build", { env })).all).toMatch(/is sealed\. .* add env: \["NAME"\]/);
  });

  test("sealEnv seals a task with declared inputs, which is otherwise open", async () => {
    const p = running(`${ALL}; echo $SPELT`, {}, `outputs: ["dist/"]`);
    const env = { OTHER_X: "1", AWS_X: "1", SPELT: "1" };
    expect(await results(p, env)).toEqual(["AWS_X=1\tOTHER_X=1\n1"]);
    p.write("tasks.ts", `${p.read("tasks.ts")}\nexport default defineConfig({ sealEnv: true, passEnv: ["AWS_*"] });`);
    expect(await results(p, env, { ...env, AWS_X: "2" }, { ...env, SPELT: "2" })).toEqual([
      "AWS_X=1\n1",
      "hit",
      "AWS_X=1\n2",
    ]);
  });
});

test("the manual lists every variable that a sealed task always gets", () => {
  const words = new Set(readFileSync(join(REPO, "docs/observation.md"), "utf8").split(/\s+/));
  expect([...ALWAYS_KEYED, ...AMBIENT].filter((name) => !words.has(name))).toEqual([]);
});
