// shell(): runs a command for the current task, or on its own when a task is called as a plain function.
import { aBoolean, aName, type Check, checkOptions, isList, isRecord, kindOf } from "../../base/checks.ts";
import { currentRecording, taskContext, unrecorded } from "../body/context.ts";
import type { Command, ShellOptions, ShellResult } from "./command.ts";
import { cmdCommand, posixCommand, quoteWord, type TemplateValue } from "./quote.ts";

type Value = string | number | boolean;
/** A template's strings are an array too. `raw` keeps them from matching this type. */
type Argv = readonly string[] & { readonly raw?: never };

const CHECKS: Record<keyof ShellOptions, Check> = {
  cwd: aName,
  env: { expected: "an object of strings", test: isRecord },
  capture: aBoolean,
  check: aBoolean,
};

/**
 * Runs a command through the system shell. Each value stays one word, whatever it holds; an array becomes several.
 *
 * @example
 * await shell`git tag v${version}`;
 */
export function shell(
  template: TemplateStringsArray,
  ...values: readonly (Value | readonly Value[])[]
): Promise<ShellResult>;
/**
 * Runs text through the system shell, or an array of a program and its arguments without one.
 * `node_modules/.bin` is on the `PATH`.
 *
 * @example
 * const { stdout } = await shell(["git", "rev-parse", "HEAD"], { capture: true });
 */
export function shell(command: string | Argv, options?: ShellOptions): Promise<ShellResult>;
export function shell(first: unknown, ...rest: readonly unknown[]): Promise<ShellResult> {
  const parts =
    isList(first) && "raw" in first ? fromTemplate(first as TemplateStringsArray, rest) : fromCall(first, rest[0]);
  const command = { ...parts, origin: new Error() };
  const recording = currentRecording();
  recording?.noteCommand?.(command);
  const alone = async (): Promise<ShellResult> => {
    const result = await (await import("./spawn.ts")).spawnCommand(command);
    recording?.noteOutput?.(`${result.exitCode} ${result.stdout}`);
    return result;
  };
  return taskContext.getStore()?.run(command) ?? unrecorded(alone);
}

function fromCall(run: unknown, options: unknown = {}): Omit<Command, "origin"> {
  checkOptions("shell()", options, CHECKS);
  if (typeof run === "string") return { ...(options as ShellOptions), run, shown: run };
  if (!isList(run) || run.length === 0)
    throw new TypeError("shell() takes text, or an array of a program and its arguments.");
  const words = run.map(textOf);
  return { ...(options as ShellOptions), run: words, shown: words.map(quoteWord).join(" ") };
}

function fromTemplate(template: TemplateStringsArray, values: readonly unknown[]): Omit<Command, "origin"> {
  // An escape that JavaScript does not know, as in sed's `\1`, leaves only the raw text.
  const texts = template.raw.map((raw, index) => template[index] ?? raw);
  const words = values.map((value, index): TemplateValue =>
    isList(value) ? value.map((item) => textOf(item, index)) : textOf(value, index),
  );
  return {
    run: (process.platform === "win32" ? cmdCommand : posixCommand)(texts, words),
    shown: texts.map((text, index) => text + [words[index] ?? []].flat().map(quoteWord).join(" ")).join(""),
  };
}

function textOf(value: unknown, index: number): string {
  if (typeof value === "string" || typeof value === "number" || typeof value === "boolean") return String(value);
  throw new TypeError(`Value ${index + 1} of this command is ${kindOf(value)}. Pass a string, a number or a boolean.`);
}
