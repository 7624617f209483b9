// The tarball under Yarn's Plug'n'Play, where packages stay in zip files.
import { renameSync } from "node:fs";
import { expect, test } from "vitest";
import { App } from "./app.ts";
import { expectToWork, yarn4 } from "./managers.ts";

test.each([
  ["node20", "module"],
  ["node22", "commonjs"],
  ["node24", "module"],
] as const)("on %s, in a project of type %s", (node, type) => expectToWork(yarn4(node, "pnp"), type));

test("an upgrade that changes no manifest is noticed, also by a tasks file in a package of the workspace", async () => {
  const { tools, files } = yarn4("node24", "pnp");
  const devDependencies = { ntask: "file:../ntask.tgz", dep: "file:../dep.tgz" };
  const app = new App(tools, {
    ...files,
    "package.json": JSON.stringify({ workspaces: ["web"] }),
    "web/package.json": JSON.stringify({ name: "web", devDependencies }),
    "web/tasks.ts": `import { cached, shell, task } from "ntask"; import { n } from "dep";
      export const imports = task(cached({ strict: false }), () => console.log("imports " + n));
      export const runs = task(cached({ inputs: "auto" }), () => shell("dep"));`,
  });
  for (const n of [1, 2]) {
    const manifest = { name: "dep", version: `${n}.0.0`, bin: "bin.js" };
    const packed = app.pack(manifest, { "index.js": `exports.n = ${n};`, "bin.js": `console.log("runs ${n}");` });
    renameSync(app.path(packed.slice("file:".length)), app.path("dep.tgz"));
    await app.sh("yarn install");
    const { stdout } = await app.sh("yarn ntask imports runs", { cwd: "web" });
    expect(stdout.match(/^(imports|runs) \d$/gm)).toEqual([`imports ${n}`, `runs ${n}`]);
  }
});

test("tsc finds the types, --affected loads the merge base, and a start without Yarn is explained", async () => {
  const { tools, files } = yarn4("node20", "pnp");
  const app = new App(tools, {
    ...files,
    ".gitignore": ".yarn\n.pnp.*\n",
    "tsconfig.json": JSON.stringify({ compilerOptions: { strict: true, module: "nodenext", noEmit: true } }),
    "tasks.ts": `import { cached, task } from "ntask"; import { n } from "dep";
      export const a = task(cached(), ({ by = 1 }: { by?: number }) => n * by);
      export const b = task(cached(), () => 1);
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

  app.commit();
  app.edit("tasks.ts", "=> 1", "=> 2");
  const { stdout } = await app.sh("yarn ntask a b --affected=main --list --json");
  expect(JSON.parse(stdout).tasks).toMatchObject([{ name: "b" }]);

  expect(await app.refused("a")).toContain("Run it with: yarn ntask");
});
