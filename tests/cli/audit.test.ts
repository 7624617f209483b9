import { symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { example, isAlive, LINUX, project, type Project, REPO } from "../support/rig.ts";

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
  expect(report.unchecked).toEqual([]);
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

test("without the observer it says what it could not check, and checks the rest", async () => {
  const report = await sloppy().json("--audit build", { env: { NTASK_OBSERVE: "off" } });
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

/** Puts each fix in the place of the option of that name, in the task called build. */
function paste(p: Project, fixes: string[]) {
  for (const fix of new Set(fixes)) {
    const option = new RegExp(`(build = .*?)${fix.split(":")[0]}: (\\[.*?\\]|"auto")`);
    expect(p.read("tasks.ts")).toMatch(option);
    p.write(
      "tasks.ts",
      p.read("tasks.ts").replace(option, (_, start) => start + fix),
    );
  }
}

test.runIf(LINUX)("its advice, pasted, gives a task that works and hits", async () => {
  const web = Object.fromEntries(["a", "b", "c", "d", "e", "f"].map((name) => [`apps/web/src/${name}.txt`, name]));
  const p = project(
    `export const lib = task(cached({ inputs: ["lib/"] }), () => {});
     export const build = task({ deps: [lib] }, cached({ inputs: ["main.txt", "!*.md"], outputs: ["dist/"] }), () => shell("sh build.sh"));`,
    {
      ...web,
      "build.sh": `mkdir -p dist reports; cat main.txt lib/* notes.md apps/web/src/* > dist/all; ln logo.svg dist/logo.svg
        cat app.tsbuildinfo; date +%N > app.tsbuildinfo; echo > reports/$$.txt`,
      "main.txt": "",
      "lib/l.txt": "",
      "notes.md": "",
      "logo.svg": "",
      "apps/docs/page.txt": "",
      "app.tsbuildinfo": "",
    },
  );
  const fixes = (await p.json("--audit build")).findings.map(({ fix }) => fix);
  expect([...new Set(fixes)]).toEqual([
    'inputs: ["main.txt", "apps/web/src/", "build.sh", "logo.svg", "!*.md"]',
    'outputs: ["dist/", "app.tsbuildinfo", "reports/"]',
  ]);
  paste(p, fixes);
  expect([await p.ran("build"), await p.ran("build")]).toEqual([["lib", "build"], []]);
  expect(p.exists("logo.svg")).toBe(true);
});

test.runIf(LINUX)("a source that the task rewrites is never advised as an output", async () => {
  const p = project(`export const build = task(cached({ inputs: ["src/"] }), () => shell("sed -i s/a/aa/ src/x"));`, {
    "src/x": "a",
  });
  expect((await p.json("--audit build")).findings).toMatchObject([
    { path: "src/x", fix: expect.stringContaining("remove cached") },
  ]);
});

test.runIf(LINUX)("prints what an observed task used as options that hit without the observer", async () => {
  const p = project(
    `export const build = task(cached({ inputs: "auto", outputs: ["dist/"] }), () => shell("mkdir dist; cat src/* config.json .env.local > dist/$NAME; true"));`,
    { "src/a": "", "src/b": "", "config.json": "", "README.md": "" },
  );
  const env = { NAME: "out" };
  const { ok, observed } = await p.json("--audit build", { env });
  expect([ok, observed[0].options]).toEqual([
    true,
    ['inputs: ["config.json", "src/", { optional: ".env*" }]', 'env: ["NAME"]'],
  ]);
  paste(p, observed[0].options.slice(0, 1));
  const off = { env: { ...env, NTASK_OBSERVE: "off" } };
  expect([await p.ran("build", off), await p.ran("build", off)]).toEqual([["build"], []]);
});

test.runIf(LINUX)("does not wait for a daemon", async () => {
  const p = project(`export const build = task(cached(), () => shell("sleep 600 >/dev/null 2>&1 & echo daemon $!"));`);
  const pids = Array.from((await p.ok("--audit build")).matchAll(/^daemon (\d+)/gm), ([, pid]) => Number(pid));
  expect(pids.map(isAlive)).toEqual([true, true]);
  for (const pid of pids) process.kill(pid);
});

test.runIf(LINUX)(
  "a link is advised with what it leads to, and a file that is only added to never as an output",
  async () => {
    const p = project(
      `export const build = task(cached({ inputs: [] }), () => shell("cat current; echo more >> NOTES"));`,
      { dev: "", NOTES: "mine" },
    );
    symlinkSync("dev", p.path("current"));
    const fixes = (await p.json("--audit build")).findings.map(({ fix }) => fix);
    expect([...new Set(fixes)]).toEqual(['inputs: ["current", "dev"]', expect.stringContaining("remove cached")]);
  },
);
