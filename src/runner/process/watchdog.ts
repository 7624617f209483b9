// Ends the commands of an ntask that was itself killed, so that they cannot write outputs behind the next run's back.
// A small shell reads the list of live process groups from a pipe, and kills the last list when the pipe closes.
// Windows needs none: there, children end with their parent's job.
import { spawn } from "node:child_process";
import type { Socket } from "node:net";
import { tellStandBy } from "./stand-by.ts";

const SCRIPT = 'while read -r line; do last=$line; done; for target in $last; do kill -s KILL -- "$target"; done';

const targets = new Set<number>();
let pipe: Socket | undefined;

function startWatchdog(): void {
  if (pipe || process.platform === "win32") return;
  const child = spawn("/bin/sh", ["-c", SCRIPT], {
    detached: true,
    stdio: ["pipe", "ignore", "ignore"],
    env: {},
    cwd: "/",
  });
  // Without it ntask still works; only this last resort is missing.
  child.on("error", () => {}).unref();
  pipe = (child.stdin as Socket).on("error", () => {}).unref();
}

/** Each of `changed` is a process id, or the negated id of a group. */
export function guard(changed: readonly number[], guarded: boolean): void {
  for (const target of changed) targets[guarded ? "add" : "delete"](target);
  // The watchdog starts just after the first command and not before it, so that it does not delay that command.
  startWatchdog();
  const list = [...targets].join(" ");
  pipe?.write(`${list}\n`);
  tellStandBy(list);
}
