// A command that has exited, while something that it started still holds its output open.
import { describe, expect, test } from "vitest";
import { LINUX, POSIX, project, until } from "../support/rig.ts";

const FILES = {
  "daemon.cjs": `const fs = require("fs"); fs.writeFileSync(process.argv[2] + ".pid", String(process.pid));
    setInterval(() => { if (fs.existsSync("go.open") || !fs.existsSync("daemon.cjs")) console.log("last words"), process.exit(); }, 20);`,
  "detach.cjs": `require("child_process").spawn("node", ["daemon.cjs", "holder"], { detached: true, stdio: "inherit" }).unref();`,
};
const NOTICE = "has exited, but its output is held open";

describe.runIf(POSIX)("a task that waits only for the output of a daemon", () => {
  test.each([
    ["{}", "node daemon.cjs quiet >/dev/null 2>&1 & node daemon.cjs holder &"],
    [`cached({ inputs: "auto" })`, "node daemon.cjs quiet >/dev/null 2>&1 & node daemon.cjs holder &"],
    ["cached()", "node detach.cjs"],
    [`cached({ inputs: "auto" })`, "node detach.cjs"],
  ])("says so once, with %s and `%s`, and goes on waiting", async (kind, command) => {
    const p = project(`export const a = task(${kind}, async () => { await shell("${command}"); });`, FILES);
    const run = p.start("a");
    await until(() => run.output.stderr.includes("or make that a service"));
    expect(run.output.stderr).toContain(`a: \`${command}\` ${NOTICE} by `);
    // Elsewhere, the system does not tell what a process has open.
    if (LINUX) expect(run.output.stderr).toContain(`by node (process ${p.read("holder.pid")}), so the task waits`);
    p.open("go");
    const { code, stdout, stderr } = await run.done;
    expect([code, stdout, stderr.split(NOTICE).length]).toEqual([0, expect.stringContaining("last words"), 2]);
  });

  test("says nothing if it is a service", async () => {
    const p = project(
      `const server = task({ service: {} }, () => shell("node daemon.cjs server &"));
       export const a = task({ deps: [server] }, async () => {
         while (!fs.existsSync("server.pid")) await shell("true");
         await shell("node daemon.cjs holder &");
       });`,
      FILES,
    );
    const run = p.start("a");
    await until(() => run.output.stderr.includes(`holder &\` ${NOTICE}`));
    expect(run.output.stderr).not.toContain("daemon.cjs server");
    p.open("go");
    await run.done;
  });
});
