// ntask under Bun, under Deno, and on a Node that is too old.
import { describe, expect, test } from "vitest";
import { until } from "../support/rig.ts";
import { App } from "./app.ts";
import type { Tool } from "./tools.ts";

const FILES = {
  "package.json": JSON.stringify({ scripts: { go: "ntask" }, devDependencies: { ntask: "file:./ntask.tgz" } }),
  "tasks.ts": `import { readFileSync } from "node:fs"; import { cached, shell, task } from "ntask";
    export const show = task(cached({ inputs: "auto" }), async () => {
      console.log(readFileSync("data.txt", "utf8"), process.version);
      await shell("node --version");
    });
    export const fail = task(() => shell("exit 3"));
    export const wait = task(() => shell("echo waiting; sleep 100"));`,
  "script.mjs": `import { readFileSync } from "node:fs"; import { memo, shell } from "ntask";
    const read = memo(() => readFileSync("data.txt", "utf8"), { version: "1" });
    console.log(await read(), (await shell("echo said", { capture: true })).stdout.trim());`,
  "data.txt": "one",
};

async function installedApp(...tools: Tool[]) {
  const app = new App(["bun", "deno", ...tools], FILES);
  await app.sh("bun install");
  return app;
}

test("after bun install, bunx runs it on Node", async () => {
  const app = await installedApp("node24");
  expect((await app.sh("bun x --no-install ntask show")).stdout).toContain("one v24.16.0\nv24.16.0\n");
});

describe.each([
  { name: "Bun", ways: ["bun --silent --bun ntask", "bun --silent --bun run go"], run: "bun" },
  { name: "Deno", ways: ["deno run -A --cached-only npm:ntask", "deno task --quiet go"], run: "deno run -A" },
])("under $name", ({ name, ways, run }) => {
  test("the command hands over to Node, with its cache, its exit code and signals", async () => {
    const app = await installedApp("node24");
    for (const way of ways) {
      app.write("data.txt", way);
      expect((await app.sh(`${way} show`)).stdout).toContain(`${way} v24.16.0\nv24.16.0\n`);
      expect((await app.sh("node node_modules/.bin/ntask show")).stdout).toContain("0 ran, 1 cached");
      expect((await app.begin(`${way} fail`).done).code).toBe(1);
    }
    for (const signal of ["SIGINT", "SIGTERM"] as const) {
      const { child, output, done } = app.begin(`${run} node_modules/ntask/dist/bin.cjs wait`);
      await until(() => output.stdout.includes("waiting"));
      child.kill(signal);
      expect((await done).code, output.all).toBe(130);
    }
  });

  test("the command refuses in one line if there is no Node", async () => {
    const app = await installedApp();
    for (const way of [...ways, ...(name === "Bun" ? ["bun --silent run go", "bun x --no-install ntask"] : [])]) {
      const { code, all } = await app.begin(`${way} show`, { env: { PATH: app.bin } }).done;
      expect(all).toMatch(new RegExp(`^error: ntask runs on Node, not on ${name}, and there is no Node on .*\n$`));
      expect(code).toBe(2);
    }
  });

  test("a script can use shell, and memo says that it stores nothing", async () => {
    const app = await installedApp();
    for (const text of ["one", "two"]) {
      app.write("data.txt", text);
      const { stdout, stderr } = await app.sh(`${run} script.mjs`);
      expect(stdout).toBe(`${text} said\n`);
      expect(stderr).toContain(`it runs on ${name}, where ntask cannot see what it uses. Run it with Node`);
    }
    expect(app.list(".ntask/store-v1/entries")).toEqual([]);
  });
});

test("under Deno, the command refuses in one line if it is in no node_modules, as in Deno's own cache", async () => {
  const app = new App(["deno", "node24"], {});
  await app.sh("tar -xzf ntask.tgz");
  const { code, all } = await app.begin("deno run -A package/dist/bin.cjs").done;
  expect([code, all]).toEqual([2, expect.stringMatching(/^error: .* Node needs it in node_modules\. .*\n$/)]);
});

test.each(["node12", "node18"] as const)("on %s, the command says which Node it needs", async (node) => {
  const { code, all } = await new App([node], {}).begin('node "$NTASK_BIN" --version').done;
  expect(all).toMatch(/^error: ntask needs Node 20\.19 .*, and this is Node 1[28]\.[\d.]+\. Install a newer one\.\n$/);
  expect(code).toBe(2);
});

test("on Node 18, so does an import", async () => {
  const { code, stderr } = await new App(["node18"], FILES).install().begin("node script.mjs").done;
  expect([code, stderr]).toEqual([1, expect.stringContaining("ntask needs Node 20.19")]);
});
