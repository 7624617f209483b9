// What ntask init knows about common tools: whether a script can be cached, and what it writes.
import { posix } from "node:path";
import { fieldsOf, parseJsonc } from "../base/jsonc.ts";

export interface Recognised {
  readonly outputs: readonly string[];
  readonly env: readonly string[];
}

/** Reads a file of the package, or gives "" if there is none. */
export type ReadFile = (path: string) => string;

const CHECK: Recognised = { outputs: [], env: [] };

/** Gives the folder as an output, or nothing if clearing that folder could remove sources. */
function writes(folder: string | undefined, env: readonly string[] = []): Recognised | undefined {
  const path = posix.normalize(`${folder ?? "."}/`);
  return /^(\.\.?\/|\/|src\/$)|[$*{]/.test(path) ? undefined : { outputs: [path], env };
}

function tsc(command: string, read: ReadFile): Recognised | undefined {
  const named = /(?:-p|--project)[ =](\S+)/.exec(command)?.[1] ?? ".";
  const path = named.endsWith(".json") ? named : posix.join(named, "tsconfig.json");
  const { value, mistake } = parseJsonc(read(path));
  const { incremental, composite, declarationDir, outFile, noEmit, outDir } = fieldsOf(fieldsOf(value).compilerOptions);
  // With build information, tsc would not write again the outputs that ntask has cleared.
  const isIncremental = /\s(-b|--build|-i|--incremental)\b/.test(command) || incremental || composite;
  if (mistake || isIncremental || declarationDir || outFile) return undefined;
  if (/--noEmit(?!\s+false|On)/.test(command) || noEmit === true) return CHECK;
  const configured = typeof outDir === "string" && outDir !== "" ? posix.join(posix.dirname(path), outDir) : undefined;
  return writes(/--outDir[ =](\S+)/.exec(command)?.[1] ?? configured);
}

function bundler(tool: string, command: string, read: ReadFile, env: readonly string[]): Recognised | undefined {
  const config = ["ts", "mts", "js", "mjs"].map((extension) => read(`${tool}.config.${extension}`)).join("\n");
  const given =
    /(?:--outDir|--out-dir|-d)[ =](\S+)/.exec(command)?.[1] ?? /outDir\s*:\s*["']([^"']+)["']/.exec(config)?.[1];
  const isElsewhere =
    /\s(-c|--config)\b/.test(command) || /\broot\s*:/.test(config) || (!given && config.includes("outDir"));
  return isElsewhere ? undefined : writes(given ?? "dist", env);
}

function recogniseOne(command: string, read: ReadFile): Recognised | undefined {
  if (/\s(-w|--watch\S*|--fix\S*|--write|-u|--update\S*|--coverage|-o|--output\S*)\b|[<>|;$`]/.test(command))
    return undefined;
  if (/^tsc\b/.test(command)) return tsc(command, read);
  if (/^vite build\b/.test(command)) return bundler("vite", command, read, ["NODE_ENV", "VITE_*"]);
  if (/^(tsup|tsdown)\b/.test(command)) return bundler(command.split(" ")[0] ?? "", command, read, ["NODE_ENV"]);
  if (/^next build\b/.test(command))
    return { outputs: [".next/", "!.next/cache/"], env: ["NODE_ENV", "NEXT_PUBLIC_*"] };
  const isCheck =
    /^(eslint|oxlint|stylelint|jest|mocha|vitest (--)?run|node .*--test|biome (check|lint|ci)|(prettier|oxfmt) .*--check)\b/.test(
      command,
    );
  return isCheck ? CHECK : undefined;
}

/** A script is cached only if every command in it is known. */
export function recognise(script: string, read: ReadFile): Recognised | undefined {
  const parts = script.split("&&").map((command) => recogniseOne(command.trim(), read));
  const all = (field: keyof Recognised): string[] => [...new Set(parts.flatMap((part) => part?.[field] ?? []))];
  return parts.includes(undefined) ? undefined : { outputs: all("outputs"), env: all("env") };
}

/** Scripts that go on until they are stopped, or that ask questions, need the terminal. */
export function wantsTerminal(name: string, script: string): boolean {
  return /^(dev|start|serve|preview)\b|watch/.test(name) || /--watch|^vitest$/.test(script);
}
