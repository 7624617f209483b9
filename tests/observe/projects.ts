// Projects with one observed task, for the tests in this folder.
import { symlinkSync } from "node:fs";
import { expect } from "vitest";
import { project, type Project } from "../support/rig.ts";

export const AUTO = `inputs: "auto", outputs: ["dist/"]`;
export const OFF = { env: { NTASK_OBSERVE: "off" } };

/** `build` runs the command after making dist/, and what the command prints becomes dist/out. */
export const running = (command: string, files: Record<string, string> = {}, options = AUTO) =>
  project(
    `export const build = task(cached({ ${options} }), () => shell(${JSON.stringify(`mkdir -p dist; { ${command}\n} > dist/out`)}));`,
    files,
  );

export const link = (p: Project, path: string, target: string) => {
  p.remove(path);
  symlinkSync(target, p.path(path));
};

/** The task runs, is stored without a warning, and then hits. */
export async function expectStored(p: Project, options = {}) {
  const { stdout, stderr } = await p.ntask("build --json", options);
  const { warnings, tasks } = JSON.parse(stdout);
  expect([warnings, tasks.at(-1)]).toMatchObject([[], { status: "ran" }]);
  expect(stderr).not.toContain("observer was ended");
  expect(await p.causes("build", options)).toEqual([]);
}

export async function expectNotStored(p: Project, reason: string, options = {}) {
  expect((await p.json("build", options)).tasks.at(-1)).toMatchObject({
    status: "ran",
    notStored: expect.stringContaining(reason),
  });
}
