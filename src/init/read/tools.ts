// What ntask init knows about common tools: whether a script can be cached, and what it writes.
import { posix } from "node:path";
import type { Step } from "../plan.ts";
import type { Repo } from "../repo.ts";
import { type Call, callsOf, textOf } from "../scripts.ts";
import { readTsconfig, tsconfigAt } from "../tsconfig.ts";

/** The outputs, from the step's folder. `undefined` if they are not known. */
type Writes = readonly string[] | undefined;

const CHECK =
  /^(eslint|oxlint|stylelint|jest|mocha|ava|uvu|vitest(?! bench)|bun test|node .*--test|biome (check|lint|ci)|(prettier|oxfmt) .*(--check|-c|--list-different|-l)|svelte-check|astro check|next lint|publint|knip)( |$)/;
const REMOVAL = /^(rm|rimraf|premove|del|del-cli)$/;

/** Gives the folder as an output, or nothing if clearing that folder could remove sources. */
function folder(name: string | undefined): Writes {
  const path = posix.normalize(`${name ?? "."}/`);
  return /^(\.\.?\/|\/|src\/$)|[$*{]/.test(path) ? undefined : [path];
}

const allOf = (parts: readonly Writes[]): Writes =>
  parts.includes(undefined) ? undefined : [...new Set(parts.flatMap((part) => part ?? []))];

function optionOf({ args }: Call, ...names: string[]): string | undefined {
  const words = args.flatMap((arg) => /^(--[\w-]+)=(.*)$/s.exec(arg)?.slice(1) ?? arg);
  return words.find((_, at) => names.includes(words[at - 1] ?? ""));
}

function tsc(call: Call, dir: string, repo: Repo): Writes {
  const text = textOf(call);
  if (/--noEmit(?!\s+false|On)/.test(text)) return [];
  if (/--(outFile|declarationDir|noEmit)\b/.test(text)) return undefined;
  const outDir = optionOf(call, "--outDir");
  const isBuild = /^(-b|--build)$/.test(call.args[0] ?? "");
  const named = isBuild ? call.args.filter((arg) => !arg.startsWith("-")) : [optionOf(call, "-p", "--project") ?? "."];
  const files = new Set((named.length > 0 ? named : ["."]).map((path) => tsconfigAt(posix.join(dir, path))));
  const parts: Writes[] = [];
  for (const file of files) {
    const config = readTsconfig(repo, file);
    if (!config) return outDir === undefined ? undefined : folder(outDir);
    // A project in another package is built by that package's task.
    for (const next of isBuild ? config.references : []) if (dir === "." || next.startsWith(`${dir}/`)) files.add(next);
    const isEmpty = config.include === undefined && String(config.files) === "";
    if (config.noEmit === true || isEmpty) continue;
    const here = (path: unknown): string | undefined =>
      typeof path === "string" ? posix.relative(`/${dir}`, `/${path}`) : undefined;
    const [code, types, state] = [
      outDir ?? here(config.outDir),
      here(config.declarationDir),
      here(config.tsBuildInfoFile),
    ];
    const emitted = config.emitDeclarationOnly === true ? [types ?? code] : [code, types ?? code];
    parts.push(...emitted.map(folder), config.outFile ? undefined : []);
    // Without its record, tsc writes everything again. With it and without the outputs, it writes nothing.
    if (state !== undefined && !emitted.some((path) => state.startsWith(`${path}/`))) parts.push([state]);
  }
  return allOf(parts);
}

function bundler(call: Call, dir: string, repo: Repo): Writes {
  const config = ["ts", "mts", "js", "mjs"]
    .map((ending) => repo.text(dir, `${call.program}.config.${ending}`))
    .join("\n");
  const spelt = [...config.matchAll(/outDir\s*:\s*(?:["']([^"']+)["'])?/g)].map(([, name]) => name);
  const given = optionOf(call, "--outDir", "--out-dir", "-d");
  // A framework that is built on Vite chooses the folders itself.
  const isElsewhere =
    optionOf(call, "-c", "--config") ??
    /\broot\s*:|sveltekit|nitro|reactRouter|remix|tanstackStart|\boutput\s*:\s*[{[][^}]*\b(dir|file)\s*:/.exec(config);
  if (isElsewhere || (call.program === "vite" && /^\w/.test(call.args[1] ?? ""))) return undefined;
  return allOf((given === undefined ? (spelt.length > 0 ? spelt : ["dist"]) : [given]).map(folder));
}

function writtenBy(call: Call, dir: string, repo: Repo): Writes {
  const text = textOf(call);
  if (call.program === "echo" || call.program === "true") return /[<>]/.test(text) ? undefined : [];
  if (/\s(-o|--output\S*|--coverage\S*)\b|[<>$]/.test(text)) return undefined;
  if (/^(tsc|vue-tsc|tsgo)$/.test(call.program)) return tsc(call, dir, repo);
  if (/^(vite build|astro build|tsup|tsdown)\b/.test(text)) return bundler(call, dir, repo);
  if (text.startsWith("next build")) {
    const config = ["ts", "mjs", "js"].map((ending) => repo.text(dir, `next.config.${ending}`)).join("\n");
    if (config.includes("distDir")) return undefined;
    return [".next/", "!.next/cache/", ...(/["']export["']/.test(config) ? ["out/"] : [])];
  }
  return CHECK.test(text) ? [] : undefined;
}

/** Whether it rewrites sources, as a formatter does, or only removes files. People run those for their effect. */
export function isChore(step: Step): boolean {
  const calls = callsOf(step);
  const rewrites = (call: Call): boolean =>
    /\s(-w|--write|--fix\S*|-u|--update\S*|--apply\S*|--clean)( |$)/.test(textOf(call)) &&
    !/^ts(up|down)$/.test(call.program);
  return (
    calls.some(rewrites) || calls.every(({ program }) => REMOVAL.test(program) || /^(echo|true|exit)$/.test(program))
  );
}

/** The outputs of a script whose every command is known. */
export function knownOutputs(step: Step, repo: Repo): Writes {
  const calls = callsOf(step);
  const removed = calls.flatMap(({ program, args }) =>
    REMOVAL.test(program) ? args.filter((arg) => !arg.startsWith("-")) : [],
  );
  const outputs = allOf(calls.map((call) => (REMOVAL.test(call.program) ? [] : writtenBy(call, step.owner.dir, repo))));
  // A hit leaves in place what the script would have removed, unless that is an output.
  return removed.every((path) => outputs?.includes(posix.normalize(`${path}/`))) ? outputs : undefined;
}
