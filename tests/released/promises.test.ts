// What a release stored must open in every later one, and programs written against it must keep working.
// The folder 4f39521 holds what that commit wrote for the project in it, and the JSON that it then printed.
import { cpSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { expect, test } from "vitest";
import { POSIX, Project, scratch, typeErrors } from "../support/rig.ts";

const released = (path: string) => join(import.meta.dirname, "4f39521", path);
const ANSWERS = JSON.parse(readFileSync(released("answers.json"), "utf8"));
const FIRST_BUILD = ANSWERS["history get 9eaef643"];

function projectWith(...folders: string[]) {
  const p = new Project();
  cpSync(released("project"), p.root, { recursive: true });
  for (const name of folders) cpSync(released(`stored/${name}`), p.path(`.ntask/${name}`), { recursive: true });
  return p;
}

function remoteEnv() {
  const folder = scratch();
  cpSync(released("stored/remote"), folder, { recursive: true });
  return { NTASK_REMOTE: pathToFileURL(folder).href };
}

test("the released store and history give the answers that the release gave", async () => {
  const p = projectWith("store-v1", "history-v1");
  for (const [command, answer] of Object.entries<object>(ANSWERS)) {
    expect(await p.json(command), command).toMatchObject(answer);
  }
});

test("every entry of the released remote folder passes its signature, and comes down whole", async () => {
  const [p, env] = [projectWith("history-v1"), remoteEnv()];
  const keys = projectWith("store-v1").list(".ntask/store-v1/entries");
  for (const key of keys) await p.ok(`history get ${key}`, { env });
  expect(await p.json("cache verify")).toMatchObject({ ...ANSWERS["cache verify"], entries: 8, damaged: [] });
  expect(await p.json("history get 9eaef643")).toMatchObject(FIRST_BUILD);
});

test.runIf(POSIX)("released outputs come back with their bytes, modes and links", async () => {
  const p = projectWith("store-v1");
  await p.ok("history get 9eaef643 -o old");
  expect(p.tree("old/out")).toEqual({
    ".": "755/",
    "./bytes.bin": "644 \0\r\n\xFF",
    "./empty": "755/",
    "./link": "-> run.sh",
    "./run.sh": "755 #!/bin/sh\n",
    "./wörd.txt": "644 ONE\n",
  });
});

test("a new run adds to the released store and history, and loses nothing of them", async () => {
  const p = projectWith("store-v1", "history-v1");
  p.write("tasks.ts", `${p.read("tasks.ts")}export const added = task(cached(), () => 1);`);
  expect(await p.ran("added")).toEqual(["added"]);
  expect((await p.json("history")).records).toMatchObject([{ task: "added" }, ...ANSWERS.history.records]);
  expect(await p.json("cache verify")).toMatchObject({ entries: 9, damaged: [] });
});

test("a program written against the released API still compiles", async () => {
  expect(await typeErrors(readFileSync(released("api.ts"), "utf8"))).toBe("");
});

test("the released functions, commands and options are all still there", async () => {
  const p = new Project({ "names.mjs": `console.log(Object.keys(await import("ntask")).join(" "));` }).install();
  const functions = "cached defineConfig group matrix memo resultOf shell ShellError task workspaces";
  expect((await p.node("names.mjs")).stdout.trim().split(" ")).toEqual(expect.arrayContaining(functions.split(" ")));

  const words = `run watch init clean cache stats gc verify rm check push keygen worker history show diff get lineage query
    -j --jobs --keep-going --force --no-cache --offline --affected --shard --distribute --tag --no-tui --watch --restart
    --profile -l --list --why --against --dry-run --audit --graph --graph-format --json -q --quiet -v --verbose --no-color
    --cwd -h --help --completion --version`;
  expect((await p.ok("--help")).split(/[\s,]+/)).toEqual(expect.arrayContaining(words.split(/\s+/)));
});
