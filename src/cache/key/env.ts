// The `env` part of a key.
import type { Project } from "../../define/project.ts";
import { digestOf } from "../fs/digest.ts";
import { type Part, partFrom } from "./fingerprint.ts";

/** A variable that is unset is left out, so it differs from an empty one. */
export function envPart(patterns: readonly string[], initial: Project["initialEnv"]): Part {
  const names = new Set(
    patterns.flatMap((pattern) => {
      if (!pattern.includes("*")) return pattern;
      const source = pattern.replaceAll(/[^\w*]/g, "\\$&").replaceAll("*", ".*");
      const regexp = new RegExp(`^${source}$`, process.platform === "win32" ? "i" : "");
      return Object.keys({ ...initial, ...process.env }).filter((name) => regexp.test(name));
    }),
  );
  const part: [string, string][] = [];
  for (const name of names) {
    // Code may have read the variable while tasks.ts loaded, before something changed it.
    const values = [...new Set([initial[name], process.env[name]])].map((value) =>
      typeof value === "string" ? value : null,
    );
    if (values.some((value) => value !== null)) part.push([name, digestOf(JSON.stringify([name, ...values]))]);
  }
  return partFrom(part);
}
