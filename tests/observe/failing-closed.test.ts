import { once } from "node:events";
import { cpSync, rmSync, symlinkSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import { describe, expect, onTestFinished, test } from "vitest";
import { isAlive, LINUX, project, REPO, scratch, start, until } from "../support/rig.ts";
import { AUTO, expectNotStored, expectStored, OFF, running } from "./projects.ts";

describe("the wide meaning of auto", () => {
  test("is all that git does not ignore, the .env files and the lockfile, under a key of its own", async () => {
    const p = project(`export const build = task(cached({ ${AUTO} }), () => put("dist/out", ""));`, {
      ".gitignore": "*.local\n*.log\n/build\n",
      "forced.log": "",
      "sub/.gitignore": "!kept.log",
    });
    p.commit();
    p.git("add", "-f", "forced.log");
    await expectStored(p, OFF);
    for (const path of ["debug.log", "build/x", "node_modules/x/index.js"]) p.write(path, "new");
    expect(await p.ran("build", OFF)).toEqual([]);
    for (const path of ["README.md", ".env.local", "forced.log", "sub/kept.log"]) p.write(path, "new");
    expect(await p.causes("build", OFF)).toEqual([
      ".env.local added",
      "README.md added",
      "forced.log modified",
      "sub/kept.log added",
    ]);
    p.write(".gitignore", "*.local\n*.log\n");
    expect(await p.causes("build", OFF)).toEqual([".gitignore modified", "build/x added"]);
    expect(await p.ok("--why build", OFF)).toContain("inputs: not observed, so all its sources count, because");
    expect(await p.ran("build")).toEqual(LINUX ? ["build"] : []);
  });

  const workspace = () =>
    project(`export const build = workspaces().each(() => task(cached({ inputs: "auto" }), () => {}));`, {
      "package.json": JSON.stringify({ workspaces: ["p/*"], devDependencies: { config: "*" } }),
      "p/app/package.json": JSON.stringify({ name: "app", dependencies: { lib: "*" } }),
      ...Object.fromEntries(
        ["lib", "config", "other"].map((name) => [`p/${name}/package.json`, JSON.stringify({ name })]),
      ),
    });
  const packagesOf = (names: string[]) =>
    names.map((name) => /app|lib|config|other/.exec(name)?.[0]).toSorted((a, b) => a!.localeCompare(b!));

  test("in a package, is that package and those that it or the root depends on", async () => {
    const p = workspace();
    await p.ok("build", OFF);
    const after = async (path: string) => (p.write(path, "new"), packagesOf(await p.ran("build", OFF)));
    expect(await after("README.md")).toEqual([]);
    expect(await after("p/lib/x")).toEqual(["app", "lib"]);
    expect(await after("p/config/x")).toEqual(["app", "config", "lib", "other"]);
  });

  test("is what --affected goes by", async () => {
    const p = workspace();
    const base = p.commit();
    p.write("p/lib/x", "new");
    expect(packagesOf(await p.ran(`build --affected=${base}`))).toEqual(["app", "lib"]);
  });

  test("gives way to a read set that reaches further, where the checkout has one", async () => {
    const p = workspace();
    p.edit("tasks.ts", "() => {}", '() => void fs.existsSync("shared.txt")');
    const base = p.commit();
    await p.ok("build");
    p.write("shared.txt", "new");
    expect(await p.ran(`build --affected=${base}`)).toHaveLength(4);
  });

  test("a source that changes meanwhile keeps the result out of the store", async () => {
    const p = project(`export const build = task(cached({ inputs: [{ auto: true }, "!*.open"] }), () => gate("g"));`, {
      ".gitignore": "*.log",
      a: "1",
    });
    const run = p.start("build", OFF);
    await p.reached("g");
    p.remove("a");
    p.open("g");
    expect((await run.done).all).toContain("not stored: a changed while the task ran");
  });
});

describe.runIf(LINUX)("when the observer cannot see", () => {
  const WIDE = "its key holds all its sources, because";

  test("without its program, everything still works", async () => {
    const copy = scratch();
    cpSync(join(REPO, "dist"), join(copy, "dist"), { recursive: true });
    rmSync(join(copy, "dist/native"), { recursive: true });
    for (const name of ["node_modules", "package.json"]) symlinkSync(join(REPO, name), join(copy, name));
    const p = running("cat a", { a: "1" });
    const ntask = async (...args: string[]) =>
      (await start(process.execPath, [join(copy, "dist/bin.cjs"), ...args], p.root).done).all;
    expect([await ntask("build"), await ntask("build")]).toEqual([
      expect.stringContaining("1 ran"),
      expect.stringContaining("1 cached"),
    ]);
    expect(await ntask("doctor")).toMatch(/! observer: .*built without the observer.*\n +Install ntask/);
  });

  test("ntask inside an observed task falls back, and the outer task sees what the inner one uses", async () => {
    const p = project(
      `export const inner = task(cached({ ${AUTO} }), () => shell("mkdir dist; cat a > dist/out; node -p process.env.REGION >> dist/out"));
       export const build = task(cached({ ${AUTO} }), () => shell([process.execPath, process.env.NTASK_BIN, "inner"]));`,
      { a: "1" },
    );
    expect(await p.ok("build", { env: { REGION: "n" } })).toContain(`${WIDE} another observer is at work here`);
    p.write("a", "2");
    await p.ok("build", { env: { REGION: "n" } });
    expect([await p.ran("build", { env: { REGION: "s" } }), p.read("dist/out")]).toEqual([["build"], "2s\n"]);
  });

  test("an observer that is killed loses no read: the task runs again without one", async () => {
    // The command's parent is the observer's listener, and without the observer it is ntask.
    const p = running("grep -q ntask-observe /proc/$PPID/comm && kill -KILL $PPID; sleep 0.1; cat a || true", {
      a: "1",
    });
    expect(await p.ok("build")).toContain("its observer was ended, so it runs again without one");
    expect([p.read("dist/out"), await p.ran("build")]).toEqual(["1", []]);
    p.write("a", "2");
    expect([await p.ran("build"), p.read("dist/out")]).toEqual([["build"], "2"]);
  });

  test("no record is dropped while ntask is busy", async () => {
    const p = project(
      `export const build = task(cached({ inputs: "auto" }), async () => {
         const command = shell("for i in $(seq 20000); do test -f probe-$i; done; true");
         await new Promise((done) => setTimeout(done, 20));
         Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1000);
         await command;
       });`,
    );
    await p.ok("build");
    const { input } = (await p.json("--why build")).tasks[0].last.fingerprint;
    expect(Object.keys(input).filter((path) => path.startsWith("probe-"))).toHaveLength(20_000);
  });

  test("more paths than a read set may hold are not stored", async () => {
    const p = running(`node -e 'for (let i = 0; i <= 500000; i++) fs.existsSync("p" + i)'`);
    await expectNotStored(p, "it used more than 500000 paths");
  });

  test("a daemon that the task starts is not waited for, and goes on working afterwards", async () => {
    const p = running(
      "sh -c 'while [ ! -f ../go ]; do sleep 0.05; done; cat a > ../copied' >/dev/null 2>&1 & echo $!",
      {
        a: "1",
      },
    );
    await p.ok("build");
    const pid = Number(p.read("dist/out"));
    expect(isAlive(pid)).toBe(true);
    p.write("../go", "");
    await until(() => !isAlive(pid));
    expect(p.read("../copied")).toBe("1");
  });

  test("a server that was already running may read anything, but the task's own may not", async () => {
    const server = createServer((socket) => socket.end()).listen(0, "127.0.0.1");
    onTestFinished(() => void server.close());
    await once(server, "listening");
    const { port } = server.address() as { port: number };
    const foreign = running(`node -e 'net.connect(${port}, "127.0.0.1").resume()'`);
    expect(await foreign.ok("build")).toContain(`${WIDE} it talks to a process that it did not start, at port ${port}`);
    const own = running(
      `node -e 'const s = net.createServer((c) => c.end() && s.close()).listen(0, "127.0.0.1", () => net.connect(s.address().port, "127.0.0.1").resume())'`,
    );
    expect(await own.ok("build")).not.toContain(WIDE);
  });
});

describe("ntask doctor", () => {
  const statuses = (report) => report.checks.map(({ name, status }) => `${name} ${status}`);

  test("says what works, and what to do about the rest", async () => {
    const p = project("export default defineConfig({ observe: false });", {
      "package.json": "{}",
      "pnpm-lock.yaml": "",
    });
    const report = await p.json("doctor");
    expect([report.ok, statuses(report)]).toEqual([
      true,
      ["tasks ok", "observer limited", "store ok", "remote ok", "packages limited"],
    ]);
    expect(await p.ok("doctor")).toContain('Run "pnpm install".');
    p.tasks("");
    expect(statuses(await p.json("doctor"))[1]).toBe(LINUX ? "observer ok" : "observer limited");
  });

  test("fails for tasks that do not load, and for a remote that is set wrongly", async () => {
    const broken = await project("oops(").ntask("doctor");
    expect([broken.code, broken.stdout]).toEqual([1, expect.stringMatching(/^x tasks: tasks.ts:1[^]*observer:/)]);
    expect(statuses(await project("").json("doctor", { env: { NTASK_REMOTE: "nonsense" } }))).toContain(
      "remote failed",
    );
  });
});
