import { chmodSync } from "node:fs";
import { expect, test } from "vitest";
import { POSIX, project } from "../support/rig.ts";

test("options and result", async () => {
  const p = project(
    `import { ShellError } from "ntask";
     export const a = task(async () => {
       const script = "console.log(require('path').basename(process.cwd()), process.env.X); console.error('e'); process.exit(3)";
       const result = await shell(["node", "-e", script], { cwd: "sub", env: { X: "y" }, capture: true, check: false });
       const error = await shell("exit 4").catch((error) => error);
       put("out.json", JSON.stringify([result, error instanceof ShellError, error.exitCode]));
     });`,
    { "sub/.keep": "" },
  );
  expect(await p.ok("a")).not.toContain("sub y");
  expect(JSON.parse(p.read("out.json"))).toEqual([
    { stdout: "sub y\n", stderr: "e\n", exitCode: 3, ok: false, duration: expect.any(Number) },
    true,
    4,
  ]);
});

test.runIf(POSIX)("node_modules/.bin is on the PATH", async () => {
  const p = project(`export const a = task(async () => { await shell("tool 1"); await shell(["tool", 2]); });`, {
    "node_modules/.bin/tool": '#!/bin/sh\necho "tool $1" >> marks.log\n',
  });
  chmodSync(p.path("node_modules/.bin/tool"), 0o755);
  await p.ok("a");
  expect(p.marks()).toEqual(["tool 1", "tool 2"]);
});

test.each([
  [`shell(["no-such-program-here"])`, /could not start: the program is not installed/],
  [`shell("exit 0", { cwd: "nowhere" })`, /could not start: the folder .*nowhere does not exist/],
  ["shell`echo ${undefined}/x`", /Value 1 of this command is undefined/],
  [`shell("exit 7")`, /`exit 7` exited with code 7\n +at tasks\.ts:1/],
])("%s fails with its cause", async (call, message) => {
  const { code, stderr } = await project(`export const a = task(() => ${call});`).ntask("a");
  expect([code, stderr]).toEqual([1, expect.stringMatching(message)]);
});

test.runIf(POSIX)("a value in a template stays text in every quoting context", async () => {
  const values = [
    "a b; touch x",
    "$(touch x)",
    "`touch x`",
    'it\'s "q" \\',
    "*",
    "",
    "a\n'; touch x; '",
    "$HOME",
    "-n",
  ];
  const p = project(`export const a = task(async () => {
    for (const v of ${JSON.stringify(values)}) {
      await shell\`printf '%s|' \${v} "<\${v}>" '<\${v}>' "$(printf %s \${v})" \${[v, v]} >> out.txt\`;
      await shell\`# it's a comment \${v}\\ncat >> out.txt <<END\\n\${v}\\nEND\\nprintf '%s|' \${v} >> out.txt\`;
    }
  });`);
  await p.ok("a");
  expect(p.read("out.txt")).toBe(values.map((v) => `${v}|<${v}>|<${v}>|${v}|${v}|${v}|${v}\n${v}|`).join(""));
  expect(p.exists("x")).toBe(false);
});

test("a task waits for a command that it did not await", async () => {
  const p =
    project(`export const a = task(() => { void shell(["node", "-e", "setTimeout(() => fs.writeFileSync('late', 'late'), 200)"]); });
    export const b = task({ deps: [a] }, () => mark(fs.readFileSync("late", "utf8")));`);
  await p.ok("b");
  expect(p.marks()).toEqual(["late"]);
});

test("a failure that is caught, even late, does not fail the task", async () => {
  const p = project(`export const a = task(async () => {
    const failing = shell("exit 1"); await shell(["node", "-e", "setTimeout(() => {}, 200)"]); await failing.catch(() => mark("caught")); });`);
  await p.ok("a");
  expect(p.marks()).toEqual(["caught"]);
});

test.runIf(POSIX).each(["{}", `cached({ inputs: "auto" })`])("with %s, PWD is the command's folder", async (kind) => {
  const p = project(
    `import { execFileSync } from "node:child_process";
     export const a = task(${kind}, async () => {
       const pwd = async (options) => mark((await shell(["printenv", "PWD"], { capture: true, ...options })).stdout.trim());
       for (const options of [{}, { cwd: "web" }, { cwd: "web", env: { ...process.env } }, { env: { PWD: "own" } }]) await pwd(options);
       await runScript("pwd", { cwd: "web" });
       mark(execFileSync("printenv", ["PWD"]).toString().trim());
     });`,
    { "web/package.json": '{"scripts":{"pwd":"printenv PWD >> ../marks.log"}}', "src/.keep": "" },
  );
  await p.ok("a", { cwd: "src", env: { PWD: p.path("src") } });
  expect(p.marks()).toEqual([p.root, p.path("web"), p.path("web"), "own", p.path("web"), p.root]);
});

test.runIf(POSIX).each(["cached()", `cached({ inputs: "auto" })`])(
  "with %s, PWD ties the key neither to the start folder nor to the clone",
  async (kind) => {
    const p = project(
      `const top = process.env.PWD; const { PWD } = process.env;
       const call = memo(() => (mark("call"), process.env.PWD === process.cwd()));
       export const a = task(${kind}, async () => { await shell("echo $PWD"); console.log(top, PWD, process.env.PWD); });
       export const b = task(() => call());`,
      { "src/.keep": "" },
    );
    expect(await p.ran("a b", { cwd: "src", env: { PWD: p.path("src") } })).toEqual(["a", "b"]);
    for (const one of [p, p.clone([])])
      expect([await one.ran("a b", { env: { PWD: one.root } }), one.marks()]).toEqual([["b"], ["call"]]);
  },
);
