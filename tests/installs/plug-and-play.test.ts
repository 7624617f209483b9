// The tarball under Yarn's Plug'n'Play, where packages stay in zip files.
import { renameSync } from "node:fs";
import { expect, test } from "vitest";
import { until } from "../support/rig.ts";
import { App } from "./app.ts";
import { expectToWork, yarn4 } from "./managers.ts";

test.each([
  ["node20", "module", "global"],
  ["node22", "commonjs", "local"],
  ["node24", "module", "global"],
] as const)("on %s, in a project of type %s, with a %s cache", (node, type, cache) =>
  expectToWork(yarn4(node, "pnp", `enableGlobalCache: ${cache === "global"}`), type),
);

test("an upgrade that changes no manifest is noticed, also by a tasks file in a package of the workspace", async () => {
  const { tools, files } = yarn4("node24", "pnp");
  const devDependencies = { ntask: "file:../ntask.tgz", dep: "file:../dep.tgz" };
  const app = new App(tools, {
    ...files,
    "package.json": JSON.stringify({ workspaces: ["web"] }),
    "web/package.json": JSON.stringify({ name: "web", devDependencies }),
    "web/tasks.ts": `import { cached, shell, task } from "ntask"; import { n } from "dep";
      import { readFileSync } from "node:fs"; import { createRequire } from "node:module";
      const { resolve } = createRequire(import.meta.url);
      export const imports = task(cached({ strict: false }), () => console.log("imports " + n));
      export const runs = task(cached({ inputs: "auto" }), () => shell("dep"));
      export const reads = task(cached({ inputs: "auto" }), () => console.log(readFileSync(resolve("dep/n.txt"), "utf8")));`,
  });
  for (const n of [1, 2]) {
    const manifest = { name: "dep", version: `${n}.0.0`, bin: "bin.js" };
    const packed = app.pack(manifest, {
      "index.js": `exports.n = ${n};`,
      "bin.js": `console.log("runs ${n}");`,
      "n.txt": `reads ${n}`,
    });
    renameSync(app.path(packed.slice("file:".length)), app.path("dep.tgz"));
    await app.sh("yarn install");
    const { stdout } = await app.sh("yarn ntask imports runs reads", { cwd: "web" });
    expect(stdout.match(/^(imports|runs|reads) \d$/gm)).toEqual([`imports ${n}`, `runs ${n}`, `reads ${n}`]);
  }
});

test("tsc finds the types, --audit and --affected work, and a start without Yarn is explained", async () => {
  const { tools, files } = yarn4("node20", "pnp");
  const app = new App(tools, {
    ...files,
    ".gitignore": ".yarn\n.pnp.*\n",
    "tsconfig.json": JSON.stringify({ compilerOptions: { strict: true, module: "nodenext", noEmit: true } }),
    "tasks.ts": `import { cached, shell, task } from "ntask"; import { n } from "dep";
      export const a = task(cached(), ({ by = 1 }: { by?: number }) => n * by);
      export const b = task(cached(), () => 1);
      export const c = task(cached({ inputs: ["package.json"] }), () => shell("node -e 0"));
      // @ts-expect-error Its types are real, and not any.
      export const wrong = () => task({ retries: "many" }, () => {});`,
  });
  const dep = app.pack(
    { name: "dep", version: "1.0.0" },
    { "index.js": "exports.n = 1;", "index.d.ts": "export const n: number;" },
  );
  const devDependencies = { ntask: "file:./ntask.tgz", typescript: "5.9.3", dep };
  app.write("package.json", JSON.stringify({ type: "module", devDependencies }));
  await app.sh("yarn install");
  await app.sh("yarn tsc");

  expect((await app.sh("yarn ntask --audit c")).all).not.toContain(".pnp");

  app.commit();
  app.edit("tasks.ts", "=> 1", "=> 2");
  const { stdout } = await app.sh("yarn ntask a b --affected=main --list --json");
  expect(JSON.parse(stdout).tasks).toMatchObject([{ name: "b" }]);

  expect(await app.refused("a")).toContain("Run it with: yarn ntask");
});

test("an edit to a preset in the workspace is seen by --affected and by a watch", async () => {
  const { tools, files } = yarn4("node24", "pnp");
  const devDependencies = { ntask: "file:./ntask.tgz", preset: "workspace:*" };
  const app = new App(tools, {
    ...files,
    ".gitignore": ".yarn\n.pnp.*\n",
    "package.json": JSON.stringify({ workspaces: ["preset"], devDependencies }),
    "preset/package.json": JSON.stringify({ name: "preset", main: "index.ts", peerDependencies: { ntask: "*" } }),
    "preset/index.ts": `import { cached, task } from "ntask";
      export const t = task(cached({ inputs: ["tasks.ts"] }), () => console.log("first"));`,
    "tasks.ts": 'export { t } from "preset";',
  });
  await app.sh("yarn install");
  app.commit();
  const { child, output, done } = app.begin("yarn ntask watch t");
  try {
    await until(() => output.all.includes("watching for changes") || child.exitCode !== null);
    app.edit("preset/index.ts", "first", "second");
    await until(() => output.all.includes("\nsecond\n")).catch(() => expect.fail(output.all));
  } finally {
    // Yarn passes this signal on to ntask.
    child.kill("SIGTERM");
    await done;
  }
  const { stdout } = await app.sh("yarn ntask t --affected=main --list --json");
  expect(JSON.parse(stdout).tasks).toMatchObject([{ name: "t" }]);
});
