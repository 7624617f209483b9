// Prints a built-in command's result, as lines or as JSON.
import { printJson, write } from "../tui/terminal.ts";
import type { Call } from "./commands/table.ts";
import { EXIT } from "./exit.ts";

export function answer({ options }: Pick<Call, "options">, json: object, lines: readonly string[]): number {
  if (options.on("json")) printJson(json);
  else write("stdout", `${lines.join("\n")}\n`);
  return EXIT.ok;
}
