import { expect, test } from "vitest";
import { monorepo } from "../support/monorepo.ts";
import { BIN, POSIX, project, start } from "../support/rig.ts";

const tasks = () =>
  project(`console.log("noise"); export const deploy = task((f: { stage: "dev" | "prod"; skipTests?: boolean }) => {});
    for (const name of ["test:unit", 'x"]; touch y', "$(touch z)"]) task({ name });`);

test.each([
  ["ntask de", ["deploy"]],
  ["ntask deploy ", ["dev", "prod"]],
  ["ntask deploy --s", ["--stage", "--skip-tests", "--shard"]],
  ["ntask deploy --stage p", ["prod"]],
  ["ntask deploy --stage=", ["--stage=dev", "--stage=prod"]],
  ["ntask watch t", ["test:unit"]],
  ["ntask cache g", ["gc"]],
  ["ntask cache gc --o", ["--older-than"]],
  ["ntask --graph-format m", ["mermaid"]],
])("%j", async (line, expected) => {
  expect((await tasks().ok([`--complete=${line}`])).split("\n").slice(0, -1)).toEqual(expected);
});

test.each([
  ["ntask build --fil", "--filter\n"],
  ["ntask build -F ", "app\ncore\ndocs\nui\n"],
  ["ntask build --filter=c", "--filter=core\n"],
])("in a workspace, %j", async (line, expected) => {
  expect(await monorepo().ok([`--complete=${line}`])).toBe(expected);
});

test.runIf(POSIX)("the bash script completes, and odd names stay text", async () => {
  const p = tasks();
  const script = `ntask() { "${process.execPath}" "${BIN}" "$@"; }; eval "$(ntask --completion bash)"
    for COMP_LINE in "ntask test:u" "ntask x" 'ntask $'; do COMP_POINT=\${#COMP_LINE}; _ntask ntask; eval "printf '%s\\n' \${COMPREPLY[0]}"; done`;
  expect((await start("bash", ["-c", script], p.root).done).all).toBe('unit\nx"]; touch y\n$(touch z)\n');
  expect([p.exists("y"), p.exists("z")]).toEqual([false, false]);
  expect(await p.refused("--completion csh")).toContain("bash, zsh, fish");
});
