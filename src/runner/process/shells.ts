// The shells that the text of a command can be given to: how each is started, and how it reads quotes.
import { resolve } from "node:path";
import { programOf } from "../../cache/scripts/words.ts";

/** `bash` is POSIX with more places in which a word is taken for arithmetic. */
export type Dialect = "posix" | "bash" | "cmd";

const WINDOWS = process.platform === "win32";

const DIALECTS: ReadonlyMap<string, Dialect> = new Map([
  ["sh", "posix"],
  ["dash", "posix"],
  ["ash", "posix"],
  ["bash", "bash"],
  ["zsh", "bash"],
  ["cmd", "cmd"],
]);

export const KNOWN_SHELLS: readonly string[] = [...DIALECTS.keys()];

const nameOf = (shell: string): string => programOf(shell.toLowerCase());

/** `undefined` for a shell whose quoting is not known. Without `shell`, it is that of the system shell. */
export function dialectOf(shell: string | undefined): Dialect | undefined {
  return shell === undefined ? (WINDOWS ? "cmd" : "posix") : DIALECTS.get(nameOf(shell));
}

/** The program and the arguments that run the text. cmd.exe takes no such list, so for it there is none. */
export function argvFor(text: string, shell: string | undefined): string[] | undefined {
  if (WINDOWS && dialectOf(shell) === "cmd") return undefined;
  if (shell === undefined) return [process.platform === "android" ? "sh" : "/bin/sh", "-c", text];
  // Node's pipes are sockets. Bash takes a socket on its input for a remote login, and would then read ~/.bashrc.
  return [/[\\/]/.test(shell) ? resolve(shell) : shell, ...(nameOf(shell) === "bash" ? ["--norc"] : []), "-c", text];
}
