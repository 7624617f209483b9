// The same small projects say the same under ntask as under Node, or under tsx if they have TypeScript.
import { mkdirSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { expect, test } from "vitest";
import { Project, REPO } from "../support/rig.ts";
import { SAMPLES, type Sample } from "./samples.ts";

const TSX = pathToFileURL(join(REPO, "node_modules/tsx/dist/loader.mjs")).href;

const SAY = `const fs = require("node:fs"), path = require("node:path");
globalThis.say = (...values) => fs.appendFileSync("marks.log", values.map((one) => typeof one === "string" ? one : JSON.stringify(one)).join(" ") + "\\n");
globalThis.put = (file, text) => { fs.mkdirSync(path.dirname(file), { recursive: true }); fs.writeFileSync(file, text); };`;

/** The sample's first file is imported at the start. Its `prepare` runs as a dependency, and its `body` as the task. */
function projectOf({ files, type = "module", links = {} }: Sample) {
  const start = `import "./say.cjs"; import * as all from "./${Object.keys(files)[0]}"; const app = { ...all.default, ...all };`;
  const p = new Project({
    "package.json": JSON.stringify({ type }),
    "say.cjs": SAY,
    "run.mjs": `${start} await app.prepare?.(); await app.body?.();`,
    "tasks.mts": `${start} import { task } from "ntask";
      const prepare = task(async () => { await app.prepare?.(); });
      export const t = task({ deps: [prepare] }, async () => { await app.body?.(); });`,
    ...files,
  });
  mkdirSync(p.path("node_modules"), { recursive: true });
  for (const [name, folder] of Object.entries(links))
    symlinkSync(p.path(folder), p.path(`node_modules/${name}`), "junction");
  return p;
}

function saidIn(p: Project) {
  const lines = p
    .marks()
    .map((line) =>
      line
        .replaceAll(pathToFileURL(p.root).href, "URL")
        .replaceAll(p.root, "ROOT")
        .replaceAll(JSON.stringify(p.root).slice(1, -1), "ROOT"),
    );
  p.remove("marks.log");
  return lines;
}

test.each(Object.entries(SAMPLES))("%s", async (_, sample) => {
  const [theirs, ours] = [projectOf(sample), projectOf(sample)];
  const needsTsx = Object.keys(sample.files).some((name) => /\.[cm]?tsx?$/.test(name));
  await Promise.all([
    theirs.node(needsTsx ? ["--import", TSX, "run.mjs"] : ["run.mjs"], { env: { TSX_DISABLE_CACHE: "1" } }),
    ours.ok("t"),
  ]);
  const expected = saidIn(theirs);
  expect(expected).not.toEqual([]);
  expect(saidIn(ours)).toEqual(expected);
  // The second run uses the program that the first has kept.
  ours.remove(...(sample.made ?? []));
  await ours.ok("t");
  expect(saidIn(ours)).toEqual(expected);
});
