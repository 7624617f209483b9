// runScript(): runs a script of a package.json as its package manager would.
import { aName, type Check, checkOptions, kindOf, strings } from "../../base/checks.ts";
import { fromTaskFolder } from "../../define/task-folder.ts";

export interface RunScriptOptions {
  /** The package's folder, relative to the task's `cwd`, which by default is the root. */
  readonly cwd?: string;
  /** Words that are added to the end of the script. Each stays one word, whatever it holds. */
  readonly args?: readonly string[];
}

const CHECKS: Record<keyof RunScriptOptions, Check> = { cwd: aName, args: strings };

/**
 * Runs a script of a package.json, with its pre and post scripts, the `npm_*` variables and the package's programs on
 * the `PATH`. It throws `ShellError` if the script fails.
 *
 * @example
 * export const test = task(({ args = [] }: { args?: string[] }) => runScript("test", { cwd: "web", args }));
 */
export async function runScript(name: string, options: RunScriptOptions = {}): Promise<void> {
  if (!aName.test(name)) throw new TypeError(`runScript() takes the name of a script, but got ${kindOf(name)}.`);
  checkOptions("runScript()", options, CHECKS);
  await (await import("./lifecycle.ts")).runLifecycle(name, fromTaskFolder(options.cwd) ?? ".", options.args ?? []);
}
