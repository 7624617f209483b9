// The processes alive on this machine, on Linux and macOS.
import { execFileSync } from "node:child_process";
import { readdirSync, readFileSync } from "node:fs";

export interface ProcessRow {
  readonly pid: number;
  readonly parent: number;
  readonly group: number;
}

function readProc(pid: number | string, file: string): string {
  try {
    return readFileSync(`/proc/${pid}/${file}`, "latin1");
  } catch {
    // It has exited, or belongs to another user.
    return "";
  }
}

export function processTable(): ProcessRow[] {
  const lines =
    process.platform === "linux"
      ? readdirSync("/proc")
          .filter((name) => /^\d+$/.test(name))
          .map((pid) => readProc(pid, "stat").replace(/\(.*\) /s, ""))
      : execFileSync("ps", ["-A", "-o", "pid=,stat=,ppid=,pgid="], { encoding: "utf8" }).split("\n");
  return lines.flatMap((line) => {
    const [pid, state, parent, group] = line.trim().split(/\s+/);
    return !state || state.startsWith("Z") ? [] : { pid: Number(pid), parent: Number(parent), group: Number(group) };
  });
}

/** Whether a process inherited `text` in its environment. Only Linux can tell. */
export function inherited(pid: number, text: string): boolean {
  return readProc(pid, "environ").includes(text);
}
