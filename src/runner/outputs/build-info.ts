// Finds the tsbuildinfo that belongs to a task's outputs. If that file stayed when they are cleared, tsc would take
// them for written, and emit only what has changed. No observer is needed to find it, so it works for every task.
import { readFileSync } from "node:fs";
import { posix } from "node:path";
import { isList } from "../../base/checks.ts";
import { fieldsOf } from "../../base/jsonc.ts";
import { childOf, foldersAbove, parentOf } from "../../base/paths.ts";
import { baseOf, type Matcher } from "../../base/patterns.ts";
import { namesIn } from "../../cache/fs/files.ts";
import { statOf } from "../../cache/fs/stat.ts";
import { isBuildInfo } from "../../cache/reads/tool-caches.ts";
import { positiveRules } from "../../graph/overlap.ts";

/** Where templates put it, from the folder of the tsconfig. */
const PLACES = ["", ".cache", "node_modules/.cache", "node_modules/.tmp"];

/** The files outside the declared outputs in which tsc has noted that it emits into them. */
export function buildInfoOf(root: string, outputs: Matcher): string[] {
  const bases = positiveRules(outputs).map(baseOf);
  const projects = new Set(["", ...bases.flatMap((base) => [base, ...foldersAbove(base)])]);
  return [...projects]
    .filter((folder) => !outputs.matches(folder, true))
    .flatMap((folder) => PLACES.map((place) => (place === "" ? folder : childOf(folder, place))))
    .filter((folder) => statOf(`${root}/${folder}`, false)?.isDirectory())
    .flatMap((folder) =>
      namesIn(`${root}/${folder}`)
        .filter(isBuildInfo)
        .map((name) => childOf(folder, name)),
    )
    .filter((path) => !outputs.matches(path) && emitsInto(root, path, outputs));
}

function emitsInto(root: string, path: string, outputs: Matcher): boolean {
  const info = fieldsOf(readJson(`${root}/${path}`));
  // Before TypeScript 5.6, the same fields stood in `program`.
  const { options, fileNames, affectedFilesPendingEmit: pending } = fieldsOf(info.program ?? info);
  const { outDir, declarationDir, outFile } = fieldsOf(options);
  const names = (isList(fileNames) ? fileNames : []).map(String);
  const isSource = (name: string): boolean => !/\.d\.[cm]?ts$|\.json$/.test(name);
  // `tsc --noEmit` lists every file, counted from 1, as yet to be emitted. That does no harm, and belongs to another task.
  const unemitted = new Set(isList(pending) ? pending : []);
  if (unemitted.size > 0 && names.every((name, index) => !isSource(name) || unemitted.has(index + 1))) return false;
  const fromRoot = (target: string): string => posix.join(parentOf(path), target).replace(/^\.$/, "");
  const targets = [outDir, declarationDir, outFile].filter((target) => typeof target === "string").map(fromRoot);
  if (targets.length > 0) {
    const bases = positiveRules(outputs).map(baseOf);
    return targets.some(
      (target) => outputs.matches(target) || bases.some((base) => target === "" || `${base}/`.startsWith(`${target}/`)),
    );
  }
  // Without any of those, each file is emitted beside its source.
  const emitted = names.filter(isSource).map((name) => name.replace(/\.([cm]?)tsx?$/, ".$1js"));
  return emitted.some((name) => outputs.matches(fromRoot(name)));
}

function readJson(path: string): unknown {
  try {
    return JSON.parse(readFileSync(path, "utf8"));
  } catch {
    // tsc passes over a file that it cannot read, too.
    return undefined;
  }
}
