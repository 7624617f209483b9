// Whether this machine has an observer for commands, as far as that can be told without starting it.
import { lookAt } from "../../cache/fs/stat.ts";
import type { Config } from "../../define/config.ts";

/** The observer's program. It is built from native/. */
export const OBSERVER: string = `${import.meta.dirname}/native/${process.platform}-${process.arch}/ntask-observe`;

const SYSTEMS: Readonly<Record<string, string>> = { darwin: "macOS", win32: "Windows" };

let isBuilt: boolean | undefined;

export function whyObserverIsOff({ observe }: Config): string | undefined {
  if (process.platform !== "linux") return `there is no observer for ${SYSTEMS[process.platform] ?? process.platform}`;
  if (/^(off|0|false|no)$/i.test(process.env.NTASK_OBSERVE ?? "")) return "NTASK_OBSERVE is off";
  if (observe === false) return "the settings have observe: false";
  isBuilt ??= lookAt(OBSERVER) !== undefined;
  return isBuilt ? undefined : `this copy of ntask was built without the observer for ${process.arch}`;
}
