// Answers Ctrl-Z and Ctrl-\ while ntask's thread is blocked, as by a body's `execSync`, and cannot run its own handlers.
// A small shell in ntask's process group gets the same signals, and acts unless ntask dismisses it within a second.
import type * as ChildProcesses from "node:child_process";
import { closeSync, constants, openSync } from "node:fs";
import type { Socket } from "node:net";

// The shell that stops itself is a probe. It is gone if the job has been continued since, or cannot be stopped at all.
// A signal makes `read` fail just as the end of the pipe does, so each trap leaves a note.
const SCRIPT = `
linger() { (trap '' TSTP QUIT; exec sleep 1); }
stop() {
  last=TSTP
  /bin/sh -c 'kill -s TSTP $$' &
  linger
  if [ "$last" = TSTP ] && kill -0 $!; then stopped=$targets; kill -s STOP -- $targets $PPID; fi
}
trap '' INT
trap '[ "$last" = TSTP ] || stop' TSTP
trap 'last=CONT; kill -s CONT -- $stopped; stopped=' CONT
trap 'linger; kill -s KILL $PPID; exit' QUIT
while last=; do
  if read -r line; then targets=$line; elif [ -z "$last" ]; then exit; fi
done`;

let child: ChildProcesses.ChildProcess | undefined;
let targets = "";

function hasTerminal(): boolean {
  try {
    closeSync(openSync("/dev/tty", constants.O_RDONLY | constants.O_NONBLOCK));
    return true;
  } catch {
    return false;
  }
}

export function startStandBy(): void {
  if (!hasTerminal()) return;
  child = (require("node:child_process") as typeof ChildProcesses).spawn("/bin/sh", ["-c", SCRIPT], {
    stdio: ["pipe", "ignore", "ignore"],
    env: { PATH: process.env.PATH },
    cwd: "/",
  });
  // Without it, the keys still work whenever the thread is free.
  child.on("error", () => {}).unref();
  (child.stdin as Socket | undefined)?.on("error", () => {}).unref();
  tellStandBy(targets);
}

/** `list` has the ids of the processes to stop with ntask, and the negated ids of groups. */
export function tellStandBy(list: string): void {
  targets = list;
  child?.stdin?.write(`${list}\n`);
}

export function dismissStandBy(): void {
  child?.kill("SIGKILL");
  child = undefined;
}
