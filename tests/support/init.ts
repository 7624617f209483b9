// What the tests of `ntask init` share.
import { expect } from "vitest";
import { Project, typeErrors } from "./rig.ts";

export const COPY = `node -e "fs.cpSync('src', 'dist', { recursive: true })"`;

/** A project in which each value that is no text is written as JSON. */
export const projectOf = (files: Record<string, unknown>) =>
  new Project(
    Object.fromEntries(
      Object.entries(files).map(([path, value]) => [path, typeof value === "string" ? value : JSON.stringify(value)]),
    ),
  );

/** Runs init, checks the file's form and types, and gives what was said and the tasks by name. */
export async function init(p: Project) {
  const said = await p.ok("init");
  const source = p.read("tasks.ts");
  expect(source.split("\n").filter((line) => line.length > 120)).toEqual([]);
  const withProcess = `${source}\ndeclare global { var process: { env: Record<string, string | undefined> } }`;
  expect(await typeErrors(withProcess, { noUnusedLocals: true })).toBe("");
  const { tasks } = await p.json("--graph");
  return { said, source, tasks: Object.fromEntries(tasks.map((task) => [task.name, task])) };
}
