// A watch loads the tasks again when anything that they were made from changes, and where it must in a fresh process.
import { expect, test } from "vitest";
import { installed, isAlive, POSIX, project, until } from "../support/rig.ts";
import { watching } from "../support/watching.ts";

const DOTENV = installed("dotenv", `import fs from "node:fs"; process.env.API ??= fs.readFileSync(".env", "utf8");`);
const LAZY = `import fs from "node:fs"; let c; const read = () => fs.readFileSync("src/a", "utf8");`;

test.each([
  [`const c = fs.readFileSync(import.meta.dirname + "/src/a", "utf8");`, "c", "src/a", "2"],
  [`const c = fs.readFileSync("config", "utf8");`, "c", "config", "2"],
  [`const c = fs.readdirSync("src").length;`, "c", "src/b", ""],
  [`const c = fs.readdirSync("pages").length;`, "c", "pages/b", ""],
  [`const c = fs.existsSync("local") ? 2 : 1;`, "c", "local", ""],
  [`const file = "./page.mjs";`, "(await import(file)).default", "page.mjs", "export default 2;"],
  [`import "dotenv";`, "process.env.API", ".env", "2"],
  [`let c; const get = () => (c ??= fs.readFileSync("src/a", "utf8"));`, "get()", "src/a", "2"],
  [`const all = [];`, `(all.push(fs.readFileSync("src/a", "utf8")), all.join())`, "src/a", "2"],
  ["", `(process.env.V ??= fs.readFileSync("src/a", "utf8"))`, "src/a", "2"],
  [`const file = "./lazy.mjs";`, "(await import(file)).get()", "src/a", "2"],
  [`import { Lazy } from "lazy"; const lazy = new Lazy();`, "lazy.get()", "src/a", "2"],
])("follows %s", async (top, value, file, text) => {
  const p = project(`${top} export const t = task(cached({ inputs: ["src/"] }), async () => mark(${value}));`, {
    ...Object.fromEntries(["src/a", "config", "pages/a", ".env"].map((path) => [path, "1"])),
    "page.mjs": "export default 1;",
    "lazy.mjs": `${LAZY} export const get = () => (c ??= read());`,
    ...installed("lazy", `${LAZY} export class Lazy { get() { return (c ??= read()); } }`),
    ...DOTENV,
  });
  const watch = await watching(p, "watch t");
  await watch.after(() => p.write(file, text));
  expect([p.marks(), await p.ran("t")]).toEqual([["1", "2"], []]);
});

test("follows the output of a command that ran while the tasks loaded", async () => {
  const p = project(
    `import { execSync } from "node:child_process"; const c = execSync("git hash-object src/a").toString().trim();
    export const t = task(cached({ inputs: ["src/"] }), () => mark(c));`,
    { "src/a": "1" },
  );
  const watch = await watching(p, "watch t");
  await watch.after(() => p.write("src/a", "2"));
  expect(p.marks().at(-1)).toBe(p.git("hash-object", "src/a"));
});

test("a fresh process keeps what is done, outlives a mistake, and ends with the first", async () => {
  const p = project(
    `import "dotenv"; const once = task(() => mark("once"));
    export const t = task({ deps: [once] }, cached({ inputs: ["src/"] }), () => { put("pid", String(process.pid)); mark(process.env.API + " x1 " + typeof process.send); });`,
    { "src/a": "", ".env": "set", ...DOTENV },
  );
  const watch = await watching(p, "watch t");
  expect(await watch.after(() => p.edit("tasks.ts", "x1", "x2"))).toContain("changed: tasks.ts modified");
  await watch.after(() => p.edit("tasks.ts", "const once =", "const = ="));
  await until(() => watch.output.stderr.includes("error: tasks.ts:1: Syntax error"));
  await watch.after(() =>
    p.write("tasks.ts", p.read("tasks.ts").replace("const = =", "const once =").replace("x2", "x3")),
  );
  const pid = p.read("pid");
  await watch.after(() => p.write("src/a", "edited"));
  expect(p.marks()).toEqual(["once", ...["x1", "x2", "x3", "x3"].map((word) => `set ${word} undefined`)]);
  expect([p.read("pid"), pid === String(watch.child.pid)]).toEqual([pid, false]);
  watch.child.kill("SIGINT");
  expect((await watch.done).code).toBe(POSIX ? 0 : null);
  await until(() => !isAlive(Number(pid)));
});

test.each(["", `import "dotenv";`])("a task that has set a variable runs again after a reload: %s", async (top) => {
  const p = project(
    `${top} let v = ""; const prep = task(() => { v = "set"; });
    export const t = task({ deps: [prep] }, cached({ inputs: [".env"] }), () => mark(v + " x1"));`,
    { ".env": "", ...DOTENV },
  );
  const watch = await watching(p, "watch t");
  await watch.after(() => p.edit("tasks.ts", "x1", "x2"));
  expect(p.marks()).toEqual(["set x1", "set x2"]);
});

test.each(["", `import "dotenv";`])(
  "a task that rewrites what the tasks load from does not keep it running: %s",
  async (top) => {
    const p = project(
      `${top} const n = Number(fs.readFileSync("n")); export const t = task(cached({ inputs: [".env"] }), () => put("n", String(n + 1)));`,
      { ".env": "", n: "0", ...DOTENV },
    );
    const watch = await watching(p, "watch t");
    await until(() => watch.output.all.includes("n changes during every run"));
    expect(Number(p.read("n"))).toBeLessThan(6);
  },
);
