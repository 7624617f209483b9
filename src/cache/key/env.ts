// The `env` part of a key.
import type { Project } from "../../define/project.ts";
import { digestOf } from "../fs/digest.ts";
import { type Part, partFrom } from "./fingerprint.ts";

type Variables = Project["initialEnv"];

/** Tells whether a variable's name matches any of the patterns, in which `*` is a wildcard. */
export function nameTest(patterns: readonly string[]): (name: string) => boolean {
  const sources = patterns.map((pattern) => pattern.replaceAll(/[^\w*]/g, "\\$&").replaceAll("*", ".*"));
  const regexp = new RegExp(`^(${sources.join("|")})$`, process.platform === "win32" ? "i" : "");
  return (name) => regexp.test(name);
}

/** A variable that is unset is left out, so it differs from an empty one. */
export function envPart(patterns: readonly string[], initial: Variables, current: Variables = process.env): Part {
  const wildcards = patterns.filter((pattern) => pattern.includes("*"));
  const matched =
    wildcards.length > 0 ? [...Object.keys(initial), ...Object.keys(current)].filter(nameTest(wildcards)) : [];
  const part: [string, string][] = [];
  for (const name of new Set([...patterns.filter((pattern) => !pattern.includes("*")), ...matched])) {
    // Code may have read the variable while tasks.ts loaded, before something changed it.
    const values = [...new Set([initial[name], current[name]])].map((value) =>
      typeof value === "string" ? value : null,
    );
    if (values.some((value) => value !== null)) part.push([name, digestOf(JSON.stringify([name, ...values]))]);
  }
  return partFrom(part);
}

/** The variables that differ from how the process got them. The part that is inherited, as in a longer PATH, is left out. */
export function changedEnvPart(initial: Variables, current: Variables, root: string): Part {
  const now = { ...current };
  const names = [...new Set([...Object.keys(initial), ...Object.keys(now)])].filter(
    (name) => now[name] !== initial[name] && !name.startsWith("NTASK_"),
  );
  return names.map((name) => {
    const own = initial[name] ? now[name]?.replace(initial[name], "\0inherited") : now[name];
    return [name, digestOf(JSON.stringify([name, own?.replaceAll(root, "\0root")]))];
  });
}
