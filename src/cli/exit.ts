// Exit codes, and how an error that ends the process is printed.
import { isUserError } from "../base/errors.ts";
import type { RunResult } from "../runner/events.ts";
import { write } from "../tui/terminal.ts";

export const EXIT = { ok: 0, failed: 1, usage: 2, interrupted: 130 } as const;

export const exitCodeOf = ({ ok, interrupted }: RunResult): number =>
  interrupted ? EXIT.interrupted : ok ? EXIT.ok : EXIT.failed;

export function describeError(error: unknown): string {
  // A message may quote a word of the command line, which may be a URL with a password in it.
  if (isUserError(error))
    return `error: ${error.place ? `${error.place}: ` : ""}${error.message.replaceAll(/(:\/\/[^\s/:[]*:)\S+@/g, "$1***@")}`;
  // A system call that failed names its cause and its path. Anything else is a bug in ntask.
  if (error instanceof Error && "syscall" in error) return `error: ${error.message}`;
  return `ntask failed unexpectedly. Please report this:\n${error instanceof Error ? error.stack : String(error)}`;
}

export function reportError(error: unknown): number {
  write("stderr", `${describeError(error)}\n`);
  return isUserError(error) ? EXIT.usage : EXIT.failed;
}
