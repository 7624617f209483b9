// Tries the observer out, once in a process. A kernel or a container may refuse it, and that must not fail a task.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { chmodSync } from "node:fs";
import { release } from "node:os";
import type { Duplex } from "node:stream";
import { getSystemErrorName } from "node:util";
import { codeOf, messageOf } from "../../base/errors.ts";
import { smallText } from "../../cache/fs/files.ts";
import { stampOf } from "../../cache/fs/stamp.ts";
import { lookAt } from "../../cache/fs/stat.ts";
import type { Workspace } from "../../cache/workspace.ts";
import type { Config } from "../../define/config.ts";
import { OBSERVER, whyObserverIsOff } from "./availability.ts";
import { Channel } from "./channel.ts";

let trial: Promise<string | undefined> | undefined;

/** Why commands cannot be observed here, if they cannot. With a `workspace`, a success is remembered there. */
export async function whyUnobservable(config: Config, workspace?: Workspace): Promise<string | undefined> {
  return whyObserverIsOff(config) ?? (trial ??= workspace ? tryUnlessKnown(workspace) : tryObserver());
}

/** A trial takes 15 ms. What may differ between two runs on one kernel, the observer reports for each command. */
async function tryUnlessKnown(workspace: Workspace): Promise<string | undefined> {
  const path = workspace.statePath("observer-works");
  const setting = JSON.stringify([release(), stampOf(lookAt(OBSERVER, true))]);
  if (smallText(path, setting.length) === setting) return undefined;
  const problem = await tryObserver();
  try {
    if (problem === undefined) workspace.folder.write(path, setting);
  } catch (error) {
    if (codeOf(error) === undefined) throw error;
  }
  return problem;
}

export function describeRefusal(errorNumber: number): string {
  const code = getSystemErrorName(-errorNumber);
  return code === "EBUSY"
    ? "another observer is at work here, as under an outer ntask or in WSL with mirrored networking"
    : `the kernel refuses the observer (${code})`;
}

async function tryObserver(): Promise<string | undefined> {
  try {
    // Some ways of packing and unpacking lose a file's permissions.
    if (!((lookAt(OBSERVER, true)?.mode ?? 0) & 0o100)) chmodSync(OBSERVER, 0o755);
    // It observes itself, since no other program is sure to be there.
    const child = spawn(OBSERVER, [OBSERVER], { stdio: ["ignore", "ignore", "ignore", "pipe"], env: {} });
    await once(child, "spawn");
    let problem: string | undefined = "the observer may not read the calls of other processes here";
    const channel = new Channel(child.stdio[3] as Duplex, ({ event, number }) => {
      if (event === "x") problem = undefined;
      if (event === "R") problem = describeRefusal(number);
    });
    await once(child, "close");
    return channel.isLost ? "the observer needs Linux 5.5 or later" : problem;
  } catch (error) {
    return `the observer cannot be started (${codeOf(error) ?? messageOf(error)})`;
  }
}
