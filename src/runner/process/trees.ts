// The processes that one attempt at a task started, with all their descendants, and the way to end them.
import { type ChildProcess, spawnSync } from "node:child_process";
import { setTimeout as sleep } from "node:timers/promises";
import type * as Tty from "node:tty";
import { uniqueName } from "../../cache/fs/files.ts";
import { inherited, processTable } from "./process-table.ts";
import { guard } from "./watchdog.ts";

/** Between the first signal and SIGKILL. */
const GRACE = 3000;
const POLL = 25;

let impatient = false;

/** Skips what is left of every grace period, as after a second Ctrl-C. */
export function hurry(): void {
  impatient = true;
}

function send(target: number, signal: NodeJS.Signals | 0): boolean {
  try {
    return process.kill(target, signal);
  } catch {
    return false;
  }
}

export class ProcessTrees {
  /** Put in the environment of each command. It finds descendants that have left their group and their parent. */
  readonly mark = `[${uniqueName()}]`;
  readonly #children = new Set<ChildProcess>();
  readonly #groups = new Set<number>();

  wantsGroup(sharesInput: boolean): boolean {
    return !(sharesInput && (require("node:tty") as typeof Tty).isatty(0));
  }

  /** Gives what to call when the command has ended. */
  add(child: ChildProcess, isGroup: boolean): () => void {
    const { pid } = child;
    if (pid === undefined) return () => {};
    const target = isGroup ? -pid : pid;
    this.#children.add(child);
    if (isGroup) this.#groups.add(pid);
    guard(target, true);
    return () => {
      this.#children.delete(child);
      guard(target, false);
      // Once a group is empty, the system may give its id to an unrelated process.
      if (isGroup && !send(target, 0)) this.#groups.delete(pid);
    };
  }

  /** Signals every process, and kills those that are left after the grace period. */
  async end(signal: NodeJS.Signals): Promise<void> {
    const running = [...this.#children].flatMap((child) =>
      child.exitCode === null && !child.signalCode ? (child.pid ?? []) : [],
    );
    if (process.platform === "win32") {
      for (const pid of running) spawnSync("taskkill", ["/pid", String(pid), "/t", "/f"], { windowsHide: true });
    } else {
      let alive = this.#find(running);
      for (const pid of alive) send(pid, signal);
      for (const deadline = Date.now() + GRACE; alive.length > 0 && Date.now() < deadline + GRACE;) {
        await sleep(POLL);
        alive = this.#find(alive);
        if (impatient || Date.now() > deadline) for (const pid of alive) send(pid, "SIGKILL");
      }
    }
    // The last words of a process may still be in its pipe. After that, nothing out of reach may hold the task open.
    if (this.#children.size > 0) await sleep(POLL);
    for (const child of this.#children) for (const stream of child.stdio.slice(0, 3)) stream?.destroy();
  }

  #find(known: readonly number[]): number[] {
    const table = processTable();
    const found = new Set(
      table
        .filter(({ pid, group }) => known.includes(pid) || this.#groups.has(group) || inherited(pid, this.mark))
        .map(({ pid }) => pid),
    );
    for (const ancestor of found) for (const { pid, parent } of table) if (parent === ancestor) found.add(pid);
    return [...found];
  }
}
