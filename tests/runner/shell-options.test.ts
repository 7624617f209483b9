// Missing values, the options `input` and `shell`, and `shell.with`: what they do, and how they enter a key.
import { chmodSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { printed, script } from "../memo/scripts.ts";
import { POSIX, project, typeErrors } from "../support/rig.ts";
import { inTerminal } from "../support/terminal.ts";

const ARGS = { "args.cjs": `require("fs").appendFileSync("marks.log", process.argv.slice(2).join("|") + "\\n");` };
/** An uncached task, and one whose commands are observed on Linux. */
const KINDS = ["{}", `cached({ inputs: "auto" })`];

test("null and undefined are dropped as whole words, and false is text", async () => {
  const p = project(
    `export const a = task(async () => {
       await shell\`node args.cjs \${undefined} a \${null} \${["b", undefined, null, 0]} \${false}\`;
       await shell([null, "node", "args.cjs", undefined, "a"]);
       mark(await shell\`exit \${undefined} \${3}\`.catch((error) => error.command));
     });`,
    ARGS,
  );
  await p.ok("a");
  expect(p.marks()).toEqual(["a|b|0|false", "a", "exit 3"]);
});

test.each([
  ["shell`node args.cjs ${'a'} --out=${undefined}`", /Value 2 .* is undefined.* part of a word.*\n +at tasks\.ts:1/],
  ["shell`${undefined}`", /This command is empty/],
  ["shell([undefined])", /takes text, or an array of a program/],
  [`shell("node args.cjs", { input: 1 })`, /"input" of shell\(\) must be a string or bytes/],
  [`shell("node args.cjs", { shell: true })`, /"shell" of shell\(\) must be the name or the path of a shell/],
  [`shell.with({ cdw: "a" })`, /shell\.with\(\) has no option "cdw".*cwd/],
  ["shell.with({ shell: 'fish' })`node args.cjs ${'a'}`", /cannot quote a value for the shell "fish".*env.*bash/],
])("%s is refused before anything runs", async (call, message) => {
  const p = project(`export const a = task(() => ${call});`, ARGS);
  const { code, stderr } = await p.ntask("a");
  expect([code, stderr, p.marks()]).toEqual([1, expect.stringMatching(message), []]);
});

describe.each(KINDS)("in a task with %s", (kind) => {
  test.each([{}, { TMPDIR: "/no/such/folder" }])("with %j, input arrives whole and need not be read", async (env) => {
    const p = project(`export const a = task(${kind}, async () => {
      const echo = ["node", "-e", "process.stdin.pipe(process.stdout)"];
      for (const input of ["é\\n", "", "x".repeat(20e6)]) mark((await shell(echo, { input, capture: true })).stdout === input);
      await shell(\`node -p "'bytes ' + fs.readFileSync(0).toString('hex')"\`, { input: Uint8Array.of(0, 255) });
      await shell("exit 0", { input: Buffer.alloc(20e6) });
      mark((await shell(["no-such-program-here"], { input: "a", check: false })).ok);
    });`);
    expect(await p.ok("a", { input: "not this", env })).toContain("bytes 00ff\n");
    expect(p.marks()).toEqual(["true", "true", "true", "false"]);
  });

  test.runIf(POSIX)("bash runs the text, keeps values as text, and reads no start-up file", async () => {
    const values = ["a b; touch x", "$(touch x)", "a[$(touch x)]", "!!", "{a,b}", "it's \\", ""];
    const p = project(
      `export const a = task(${kind}, async () => {
        const bash = shell.with({ shell: "bash", input: "", capture: true });
        for (const v of ${JSON.stringify(values)})
          mark((await bash\`[[ \${v} == "\${v}" ]] && cat <(printf '%s|' \${v} '\${v}')\`).stdout);
      });`,
      { ".bashrc": "touch x" },
    );
    // Without a temporary folder the input is a socket, which bash takes for a remote login.
    await p.ok("a", { env: { HOME: p.root, SHLVL: undefined, TMPDIR: "/no/such/folder" } });
    expect([p.marks(), p.exists("x")]).toEqual([values.map((value) => `${value}|${value}|`), false]);
  });

  test.runIf(POSIX)("input can be opened as /dev/stdin", async () => {
    const p = project(
      `export const a = task(${kind}, async () => { await shell("cat /dev/stdin", { input: "given" }); });`,
    );
    expect(await p.ok("a")).toContain("given\n");
    expect(await p.ran("a")).toEqual(kind === "{}" ? ["a"] : []);
  });

  test("a shell that is missing is named", async () => {
    const p = project(`export const a = task(${kind}, () => shell("exit 0", { shell: "no-such-shell" }));`);
    expect((await p.ntask("a")).stderr).toContain('could not start: the shell "no-such-shell" is not installed');
  });
});

test.runIf(POSIX)("in a terminal, a command reads its input and not the keyboard", async () => {
  const p = project(`export const a = task({ interactive: true }, () => shell("tr a-z A-Z", { input: "given" }));`);
  const terminal = inTerminal(p, "a");
  expect([await terminal.exit(), terminal.text()]).toEqual([0, expect.stringContaining("GIVEN")]);
});

test("shell.with chains, merges env, and leaves the shell that it came from alone", async () => {
  const p = project(
    `const web = shell.with({ cwd: "web", capture: true, env: { A: "a", B: "b", GONE: "here" } });
     const more = web.with({ env: { B: "B", GONE: undefined }, cwd: undefined });
     export const a = task(async () => {
       const node = ["node", "-p", "[path.basename(process.cwd()), ...['A', 'B', 'GONE'].map((name) => process.env[name])].join()"];
       const calls = [more\`\${node}\`, more(node, { cwd: ".", env: { A: "A" } }), web(node), more.with({ shell: "fish" })(node)];
       for (const { stdout } of await Promise.all(calls)) mark(stdout.trim());
     });`,
    { "web/.keep": "" },
  );
  await p.ok("a");
  expect(p.marks()).toEqual(["web,a,B,", "project,A,B,", "web,a,b,here", "web,a,B,"]);
});

describe("the key", () => {
  const MODE = `const options = { env: { MODE: fs.readFileSync("mode", "utf8") } };`;

  test.each([
    ["const sh = shell.with(options);", "sh`exit 0`"],
    ["const sh = shell.with(options).with({ check: false });", `sh("exit 0")`],
    ["const sh = shell.with(options);", "sh.with({ check: false })`exit 0`"],
    ["const { with: more } = shell.with(options);", "more({})`exit 0`"],
    ["const tools = { all: [shell.with(options)] };", "tools.all[0]`exit 0`"],
    [`const sh = shell.with({ input: fs.readFileSync("mode") });`, "sh`exit 0`"],
    ["const sh = shell.with(options); const call = memo(async () => (await sh`exit 0`).ok);", "call()"],
  ])("holds the options of %s, used as %s", async (top, call) => {
    const p = project(`${MODE} ${top} export const t = task(cached(), async () => { await ${call}; });`, { mode: "a" });
    expect([await p.ran("t"), await p.ran("t"), await p.clone([]).ran("t")]).toEqual([["t"], [], []]);
    p.write("mode", "b");
    expect(await p.ran("t")).toEqual(["t"]);
  });

  test("of a memoized function in a script holds them too", async () => {
    const p = script(`import { shell } from "ntask";
      const sh = shell.with({ capture: true, env: { MODE: process.argv[2] } });
      const call = memo(async () => (mark("call"), (await sh\`node -p process.env.MODE\`).stdout.trim()));
      print(await call());`);
    for (const mode of ["a", "a", "b"]) expect(await printed(p, `main.mjs ${mode}`)).toEqual([mode]);
    expect(p.marks()).toEqual(["call", "call"]);
  });

  test.runIf(POSIX).each([
    ["shell.with({ cwd: 'web' })`node x.js ${undefined}`", "web/x.js"],
    ["shell`cd ${'web'} && node x.js`", "web/x.js"],
    [`shell("node x.js", { cwd: "web", shell: "bash" })`, "web/x.js"],
    [`shell("sh", { input: "node web/x.js" })`, "web/x.js"],
    [`shell(["bash", "-s", "word"], { input: Buffer.from("node web/x.js") })`, "web/x.js"],
    [`shell(["node", "-"], { input: "require('./web/x.js')" })`, "web/x.js"],
    [`shell("exit 0", { cwd: "web", shell: "tools/own-shell" })`, "tools/own-shell"],
  ])("of %s holds %s", async (call, file) => {
    const p = project(`export const t = task(cached(), async () => { await ${call}; });`, {
      "web/x.js": "",
      "tools/own-shell": '#!/bin/sh\nexec sh "$@"',
    });
    chmodSync(p.path("tools/own-shell"), 0o755);
    expect([await p.ran("t"), await p.ran("t")]).toEqual([["t"], []]);
    p.write(file, `${p.read(file)}\n`);
    expect(await p.causes("t")).toEqual([`${file} modified`]);
  });

  test.runIf(POSIX).each(["cached()", `cached({ inputs: "auto" })`])(
    "of %s holds a variable that a script on the input spells",
    async (kind) => {
      const p = project(
        `export const t = task(${kind}, async () => { await shell("sh", { input: "echo is $STAGE" }); });`,
      );
      for (const STAGE of ["a", "b"]) expect(await p.ok("t", { env: { STAGE } })).toContain(`is ${STAGE}\n`);
    },
  );
});

test("the types are exact", async () => {
  const source = `
    import { type Shell, shell, type ShellResult } from "ntask";
    declare const flag: string | undefined;
    export const sh = shell.with({ shell: "bash", input: new Uint8Array() }).with({ input: "text", env: { A: undefined } });
    export const same: Shell[] = [shell, sh];
    export const results: Promise<ShellResult>[] = [
      sh\`a \${flag} \${null} \${[flag, 1, null]} \${false}\`, sh("a", { cwd: "web" }), sh(["a", flag, null]),
    ];
    // @ts-expect-error an object is no word
    void sh\`a \${{}}\`;
    // @ts-expect-error a promise that was not awaited is no word
    void shell\`a \${shell("b")}\`;
    // @ts-expect-error no such option
    shell.with({ cdw: "web" });
    // @ts-expect-error the shell is named
    shell.with({ shell: true });
    // @ts-expect-error the input is text or bytes
    void shell("a", { input: 1 });
    // @ts-expect-error the command cannot be missing
    void shell(flag);`;
  expect(await typeErrors(source, { declaration: true })).toBe("");
});
