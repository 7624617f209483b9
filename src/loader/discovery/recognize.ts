// Tells a tasks file from an application's own module of the same name, without executing either.
// Tasks can only come from ntask's functions, so a tasks file imports those, itself or through other modules.
import { readFileSync, realpathSync } from "node:fs";
import { isBuiltin } from "node:module";
import { dirname } from "node:path";
import { decodeSource } from "../../base/text.ts";
import { smallText } from "../../cache/fs/files.ts";
import type { Manifest } from "../../cache/reads/fields.ts";
import { defineConfig } from "../../define/config.ts";
import { codeOf, type Import, importsIn } from "./imports.ts";
import { targetsOf } from "./targets.ts";

// A tasks file reaches ntask within a few steps. These bound the time that a large application can cost.
const MOST_LIKELY_FILES = 100;
const MOST_OTHER_FILES = 20;
const LARGEST_FILE = 1 << 20;

/** An application may use `memo` and `shell`, and their types, without having any tasks. */
const isForTasks = ({ names }: Import): boolean => names?.some((name) => !/^(memo|shell)/i.test(name)) ?? true;

const importsNtask = (imports: readonly Import[]): boolean =>
  imports.some((one) => one.specifier === "ntask" && isForTasks(one));

const dependsOnNtask = ({ dependencies, peerDependencies, devDependencies }: Manifest): boolean =>
  [dependencies, peerDependencies, devDependencies].some((list) => Object.hasOwn(Object(list) as object, "ntask"));

function isSetting(name: string): boolean {
  try {
    return Boolean(defineConfig({ [name]: undefined }));
  } catch {
    return false;
  }
}

/** An empty file marks a root, and so does one that has only settings in a plain object. */
function onlyMarksRoot(code: string): boolean {
  const [, variable] = /\bexport\s+default\s+(\w+)/.exec(code) ?? [];
  const start = variable === undefined ? "export\\s+default" : `${variable}\\s*=`;
  const [, setting] = new RegExp(`\\b${start}\\s*\\{\\s*"?(\\w+)"?\\s*[:,}]`).exec(code) ?? [];
  const isOnlyExport = code.match(/\bexport\b/g)?.length === 1;
  return /^[\s;]*(export\s*(default\s*)?\{\s*\}[\s;]*)?$/.test(code) || (isOnlyExport && isSetting(setting ?? ""));
}

/** The project's own modules come first, with those of packages that depend on ntask. */
function leadsToNtask(path: string, imports: readonly Import[]): boolean {
  const [likely, others]: [string[], string[]] = [[], []];
  const [seen, asked] = [new Set([path]), new Set<string>()];
  const follow = (importer: string, all: readonly Import[], home: string[]): boolean =>
    all.some((one) => {
      if (one.kind === "type" || one.specifier === "ntask" || isBuiltin(one.specifier)) return false;
      if (home === others && others.length >= MOST_OTHER_FILES) return false;
      const question = `${dirname(importer)}\0${one.specifier}`;
      if (asked.has(question)) return false;
      asked.add(question);
      const { files, manifest } = targetsOf(one.specifier, importer);
      // ntask may be installed under another name.
      if (manifest?.name === "ntask") return isForTasks(one);
      const isPackage = /^(@[\w.-]+\/)?\w/.test(one.specifier);
      // A preset that is not installed yet. Loading says so, and stops before any code has run.
      if (importer === path && one.kind === "export" && isPackage && !manifest && files.length === 0) return true;
      for (const file of files.filter((found) => !seen.has(found))) {
        const isLikely = manifest ? dependsOnNtask(manifest) || !file.includes("node_modules") : home === likely;
        (isLikely ? likely : others).push(file);
        seen.add(file);
      }
      return false;
    });
  if (follow(path, imports, likely)) return true;
  for (let [nextLikely, nextOther] = [0, 0]; ;) {
    const home = nextLikely < Math.min(likely.length, MOST_LIKELY_FILES) ? likely : others;
    const file = home === likely ? likely[nextLikely++] : others[nextOther++];
    if (file === undefined) return false;
    const found = importsIn(codeOf(smallText(file, LARGEST_FILE) ?? ""));
    if (importsNtask(found) || follow(file, found, home)) return true;
  }
}

/** Gives nothing if the file cannot be read. */
function textOf(path: string): string | undefined {
  try {
    const bytes = readFileSync(path);
    return bytes.includes(0) ? decodeSource(bytes, path) : bytes.toString();
  } catch {
    return undefined;
  }
}

export function isTasksFile(path: string): boolean {
  const text = textOf(path);
  // What cannot be read cannot be executed either, and the loader says why.
  if (text === undefined) return true;
  const code = codeOf(text);
  const imports = importsIn(code);
  return importsNtask(imports) || onlyMarksRoot(code) || leadsToNtask(realpathSync.native(path), imports);
}
