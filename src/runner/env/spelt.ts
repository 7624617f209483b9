// The variables that a command spells out: in its own text, and in the package scripts and shell scripts that it names.
import { dirname, extname, join, resolve } from "node:path";
import { fieldsOf, parseJsonc } from "../../base/jsonc.ts";
import { isInstalled } from "../../base/paths.ts";
import { smallText } from "../../cache/fs/files.ts";
import { withSlashes } from "../../cache/reads/links.ts";

/** `$NAME`, `${NAME…}`, make's `$(NAME)`, `printenv NAME`, and cmd's `%NAME%`. */
const VARIABLE = /(?:\$[{(]?[#!]?|\bprintenv\s+)([A-Za-z_]\w*)|%([A-Za-z_]\w*)%/g;
const PACKAGE_MANAGER = /^(npm|pnpm|yarn|bun|node|run-s|run-p|npm-run-all)$/;
const LONGEST_SCRIPT = 1 << 20;

export function variablesSpeltBy(command: string, cwd: string): Set<string> {
  const names = new Set<string>();
  const visited = new Set<string>();
  const visit = (id: string, read: () => unknown, folders: readonly string[]): void => {
    const text = visited.has(id) ? undefined : read();
    visited.add(id);
    if (typeof text !== "string") return;
    for (const [, name, inCmd] of text.matchAll(VARIABLE)) names.add(name ?? inCmd ?? "");

    const words = new Set(text.split(/[\s;&|()<>"'`=]+/).filter((word) => word.length < 256 && !word.includes("\0")));
    // After `cd web`, or with `--prefix web`, the other words may be meant from there.
    const entered = [...text.matchAll(/(?:\bcd|-C|--prefix|--dir|--cwd)[ =]+["']?([\w./@-]+)/g)].map(
      ([, folder = ""]) => folder,
    );
    const places = [...new Set([...folders, ...entered.map((folder) => resolve(folders[0] ?? "", folder))])];
    for (const folder of places) {
      if (words.has("make"))
        visit(join(folder, "Makefile"), () => smallText(join(folder, "Makefile"), LONGEST_SCRIPT), [folder]);
      for (const word of words) {
        // In `"$(dirname "$0")/lib.sh"`, the word starts with a slash.
        for (const path of new Set([resolve(folder, word), join(folder, word)]))
          visit(path, () => shellScriptAt(path), [folder, dirname(path)]);
      }
      if (![...words].some((word) => PACKAGE_MANAGER.test(word))) continue;
      const { scripts, home } = scriptsAbove(folder);
      for (const name of [...words].flatMap((word) => [`pre${word}`, word, `post${word}`]))
        visit(`${home}\0${name}`, () => scripts[name], [home]);
    }
  };
  visit("", () => command, [cwd]);
  return names;
}

/** A script is known by its ending or its first line. Those of installed packages take no part. */
function shellScriptAt(path: string): string | undefined {
  const ending = extname(path);
  if (!/^(|\.(ba|z)?sh|\.cmd|\.bat)$/.test(ending) || isInstalled(withSlashes(path))) return undefined;
  const text = smallText(path, LONGEST_SCRIPT);
  return ending !== "" || /^#!.*\b(ba|da|z|k)?sh\b/.test(text ?? "") ? text : undefined;
}

function scriptsAbove(folder: string): { scripts: Readonly<Record<string, unknown>>; home: string } {
  const text = smallText(join(folder, "package.json"), LONGEST_SCRIPT);
  if (text === undefined && dirname(folder) !== folder) return scriptsAbove(dirname(folder));
  return { scripts: fieldsOf(fieldsOf(parseJsonc(text ?? "{}").value).scripts), home: folder };
}
