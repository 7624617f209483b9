import { symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { example, project, REPO, scratch } from "../support/rig.ts";

const LINUX = process.platform === "linux";

const sloppy = () =>
  project(
    `export const gen = task(cached({ outputs: ["gen/"] }), () => put("gen/made", "1"));
     export const build = task({ deps: [gen] }, cached({ inputs: ["src/"], outputs: ["dist/"] }), async () => {
       for (const file of ["src/a", "gen/made", "by-body"]) await fs.promises.readFile(file);
       await shell([process.execPath, "-e", "fs.readFileSync('by chïld'); fs.writeFileSync('../stray', '')"], { cwd: "sub" });
       put("scratch", ""); fs.rmSync("scratch");
       put("dist/same", "1"); put("dist/random", String(Math.random()));
     });
     export const release = task({ deps: [build] }, (flags: { version: string }) => mark("released"));`,
    { "src/a": "", "by-body": "", "sub/by chïld": "", unread: "" },
  );
const brief = (report) => report.findings.map(({ task, kind, path }) => `${task} ${kind} ${path}`);

test.runIf(LINUX)("reports undeclared reads and writes and unstable outputs, and runs no release step", async () => {
  const p = sloppy();
  const report = await p.json("--audit release");
  expect(report.unchecked, "this test needs strace").toEqual([]);
  expect(brief(report)).toEqual([
    "build undeclared-read by-body",
    "build undeclared-read sub/by chïld",
    "build undeclared-write stray",
    "build unstable-output dist/random",
  ]);
  const { code, stdout } = await p.ntask("--audit build");
  expect(code).toBe(1);
  expect(stdout).toContain(
    'tasks.ts:2: build reads files that are not among its inputs:\n    by-body\n    sub/by chïld\n  fix: inputs: ["src/", "by-body", "sub/by chïld"]',
  );
  expect([p.marks(), p.trash()]).toEqual([[], []]);
});

test("without strace it says what it could not check, and checks the rest", async () => {
  const report = await sloppy().json("--audit build", { env: { PATH: scratch() } });
  expect(report.unchecked).toEqual([expect.stringContaining("files read by commands")]);
  expect(brief(report)).toEqual([
    "build undeclared-read by-body",
    "build undeclared-write stray",
    "build unstable-output dist/random",
  ]);
});

test.runIf(LINUX)("the library example is clean, until tsconfig.json leaves its inputs", async () => {
  const p = example("library");
  symlinkSync(join(REPO, "node_modules"), p.path("node_modules"));
  expect(await p.ok("--audit release")).toMatch(/\n\nAudited 4 tasks: 0 findings\.\n$/);
  p.edit("tasks.ts", ', "tsconfig.json"', "");
  expect(brief(await p.json("--audit release"))).toEqual(
    ["typecheck", "test", "build"].map((task) => `${task} undeclared-read tsconfig.json`),
  );
});

test("a task gets the values of its dependencies, cached or not, also through a matrix", async () => {
  const p = project(
    `export const version = task(cached(), () => ({ v: "1" }));
     export const stage = task(() => "test");
     export const sizes = matrix({ n: [1, 2] }, ({ n }) => task(cached(), () => n * 10));
     export const show = task({ deps: [version, stage, sizes] }, cached(), () => {
       console.log("got", resultOf(version).v, resultOf(stage), resultOf(sizes).map(({ value }) => value).join());
     });`,
  );
  const output = await p.ok("--audit show");
  expect(output.match(/^got .*/gm)).toEqual(["got 1 test 10,20", "got 1 test 10,20"]);
  expect(output).toContain("Audited 4 tasks: 0 findings.");
  expect(p.list(".ntask/store-v1/entries")).toEqual([]);
});

test.each(["cached(), ", ""])("stops at a failure, and reports it once: task(%sbody)", async (cache) => {
  const p = project(
    `export const broken = task(${cache}() => { throw new Error("it broke"); });
     export const after = task({ deps: [broken] }, cached(), () => mark("after"));`,
  );
  const { code, all } = await p.ntask("--audit after");
  expect([code, all.match(/x broken failed/g)?.length, p.marks()]).toEqual([1, 1, []]);
  expect(all).toContain("The audit stopped because broken failed.");
});
