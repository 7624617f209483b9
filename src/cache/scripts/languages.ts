// Which files are scripts, which programs run them, and which other files a script loads.
import { basename, dirname, extname, join, resolve } from "node:path";
import { statOf } from "../fs/stat.ts";

export type Language = "shell" | "javascript" | "python" | "other";

const ENDINGS: readonly (readonly [RegExp, Language])[] = [
  [/\.(sh|bash|zsh|ksh|cmd|bat|mk)$|^(GNUm|[Mm])akefile$/, "shell"],
  [/\.([cm]?[jt]s|[jt]sx)$/, "javascript"],
  [/\.py$/, "python"],
  [/\.(rb|pl|php|ps1|lua|awk|fish|R)$/, "other"],
];

const INTERPRETERS: readonly (readonly [RegExp, Language])[] = [
  [/^((ba|da|z|k)?sh|source|call)$/, "shell"],
  [/^(node(js)?|tsx|ts-node(-esm)?|vite-node|jiti|esno|zx|bun|deno)$/, "javascript"],
  [/^(python[\d.]*|py|pypy3?)$/, "python"],
  [/^(ruby|perl|php|pwsh|powershell|lua|fish|Rscript)$/, "other"],
];

const lookUp = (table: typeof ENDINGS, name: string): Language | undefined =>
  table.find(([pattern]) => pattern.test(name))?.[1];

export const languageOfName = (path: string): Language | undefined => lookUp(ENDINGS, basename(path));

export const languageOfProgram = (program: string): Language | undefined => lookUp(INTERPRETERS, program);

/** The language that a first line such as `#!/usr/bin/env node` names. */
export function languageOfText(text: string): Language | undefined {
  const words = /^#!.*/.exec(text)?.[0].split(/[\s/]+/);
  return words && (words.map(languageOfProgram).find(Boolean) ?? "other");
}

export const isFile = (path: string): boolean => {
  try {
    return statOf(path, true)?.isFile() === true;
  } catch {
    // A word of a command can be anything, such as a name that is too long for the system.
    return false;
  }
};

const JS_ENDINGS = [".js", ".ts", ".tsx", ".jsx", ".mjs", ".cjs", ".json"];

/** The files that an interpreter may load for a path, which can lack its ending or be a folder. */
export function filesFor(path: string, language: Language | undefined): string[] {
  if (language === "python")
    return [path, `${path}.py`, join(path, "__init__.py"), join(path, "__main__.py")].filter(isFile);
  if (language !== "javascript") return [path].filter(isFile);
  // TypeScript spells an import of `a.ts` as `a.js`.
  const typed = path.replace(/\.([cm]?)js(x?)$/, ".$1ts$2");
  const longer = [path, join(path, "index")].flatMap((stem) => JS_ENDINGS.map((ending) => stem + ending));
  const exact = [...new Set([path, typed, `${typed}x`])].filter(isFile);
  return exact.length > 0 ? exact : longer.filter(isFile);
}

/** The files of a Python module such as `tools.build`, with those of the packages that it is in. */
export function filesOfModule(folder: string, module: string): string[] {
  const names = module.split(".").filter(Boolean);
  return names.flatMap((_, index) => filesFor(join(folder, ...names.slice(0, index + 1)), "python")).filter(extname);
}

const JS_IMPORT = /\b(?:from|import|require)\s*(?:\(\s*)?["'`](\.\.?(?:\/[^"'`\n]*)?)["'`]/g;
const PYTHON_IMPORT = /^[ \t]*(?:from +(\.*)([\w.]*) +)?import +(\([^)]*|.*)/gm;

/** The files that source text imports by a relative path. `cwd` is where Python also looks for a module. */
export function importsOf(text: string, language: Language, folder: string, cwd: string): string[] {
  if (language === "javascript")
    return [...text.matchAll(JS_IMPORT)].flatMap(([, path = ""]) => filesFor(resolve(folder, path), language));
  if (language !== "python") return [];
  return [...text.matchAll(PYTHON_IMPORT)].flatMap(([, dots = "", from = "", names = ""]) => {
    const starts = dots ? [dirname(resolve(folder, "../".repeat(dots.length - 1), "_"))] : new Set([folder, cwd]);
    const modules = (names.match(/[\w.]+/g) ?? [""]).map((name) => `${from}.${name}`);
    return [...starts].flatMap((start) => modules.flatMap((module) => filesOfModule(start, module)));
  });
}
