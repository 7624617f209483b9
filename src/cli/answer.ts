// Prints a built-in command's result, as lines or as JSON.
import { printJson, write } from "../tui/terminal.ts";
import { EXIT } from "./exit.ts";
import type { Options } from "./options.ts";

export function answer({ options }: { readonly options: Options }, json: object, lines: readonly string[]): number {
  if (options.on("json")) printJson(json);
  else write("stdout", `${lines.join("\n")}\n`);
  return EXIT.ok;
}
