// What every backend must do. tests/remote runs it on the servers that npm supplies, and tests/services on the rest.
import { randomBytes, randomUUID } from "node:crypto";
import { expect, test } from "vitest";
import { POSIX, project } from "../support/rig.ts";

type Env = Record<string, string>;

export const pipeline = (config = "") =>
  project(
    `export default defineConfig({ ${config} });
     export const build = task(cached({ inputs: ["src/"], outputs: ["dist/"] }), () => {
       fs.cpSync("src", "dist", { recursive: true }); put("dist/é mpty", ""); fs.mkdirSync("dist/folder"); console.log("built it");
       if (${POSIX}) { fs.chmodSync("dist/a", 0o755); fs.symlinkSync("a", "dist/link"); }
     });
     export const test = task({ deps: [build] }, cached({ inputs: ["dist/"] }), () => {});`,
    { "src/a": "one", "src/twin": "one" },
  );

/** `open` gives the environment that selects the backend. `wrong` spoils its credentials, where it checks them. */
export function contract(open: () => Promise<Env>, { config = "", wrong }: { config?: string; wrong?: Env } = {}) {
  const environment = async () => ({ ...(await open()), NTASK_REMOTE_NAMESPACE: randomUUID() });

  test("a second clone restores everything and executes nothing", async () => {
    const env = await environment();
    const first = pipeline(config);
    // Incompressible, and large enough for a multipart or a resumable upload.
    first.write("src/large", randomBytes(11 << 20));
    expect(await first.ok("test", { env })).not.toMatch(/warning/i);
    const second = first.clone();
    const { stdout, stderr } = await second.ntask("test --json", { env });
    expect(JSON.parse(stdout)).toMatchObject({
      warnings: [],
      tasks: [
        { status: "cached", source: "remote" },
        { status: "cached", source: "remote" },
      ],
    });
    expect(stderr).toContain("built it");
    expect(second.tree("dist")).toEqual(first.tree("dist"));
  });

  test("read sets travel too, so another clone hits on each earlier state", async () => {
    const env = await environment();
    const first = project(
      `export default defineConfig({ ${config} });
       export const build = task(cached({ inputs: "auto", outputs: ["dist/"] }), () => copy(fs.readFileSync("choice", "utf8"), "dist/out"));`,
      { a: "from a", b: "from b" },
    );
    const second = first.clone();
    for (const [p, ran] of [
      [first, ["build"]],
      [second, []],
    ] as const) {
      for (const choice of ["a", "b"]) {
        p.write("choice", choice);
        expect([await p.ran("build", { env }), p.read("dist/out")]).toEqual([ran, `from ${choice}`]);
      }
    }
  });

  test("push sends what the remote lacks, a forced run replaces it, and check passes", async () => {
    const env = await environment();
    const p = pipeline(config);
    await p.ok("test --offline", { env });
    expect(await p.json("cache push", { env })).toMatchObject({ sent: ["build", "test"], present: 0 });
    expect(await p.json("cache push build", { env })).toMatchObject({ sent: [], present: 1 });
    expect((await p.json("build --force build", { env })).warnings).toEqual([]);
    expect(await p.ok("cache check", { env })).toContain("it can be read and written");
  });

  if (!wrong) return;
  test("wrong credentials give one warning, and check names them", async () => {
    const env = { ...(await environment()), ...wrong };
    const p = pipeline(config);
    expect((await p.json("test", { env })).warnings).toEqual([
      { message: expect.stringMatching(/HTTP 40[13].*credentials/) },
    ]);
    const { code, stdout } = await p.ntask("cache check", { env });
    expect([code, stdout]).toEqual([1, expect.stringContaining("credentials")]);
  });
}
