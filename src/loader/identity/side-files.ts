// Project files that the tasks' code loads or reads by itself, outside the bundle. They count as code, by their bytes.
import { readFileSync } from "node:fs";
import { join, posix } from "node:path";
import { digestOf } from "../../cache/fs/digest.ts";
import { statOf } from "../../cache/fs/stat.ts";

const ENDINGS = ["", ".js", ".cjs", ".mjs", ".json", "/index.js"];
const RELATIVE_IMPORT = /(?:from|import|require)\s*\(?\s*["'`](\.\.?\/[^"'`\n]*)["'`]/g;

/** The digest of each file that exists, and of the files that it imports by relative paths. Paths are from the root. */
export function sideFileDigests(root: string, paths: Iterable<string>): Map<string, string> {
  const digests = new Map<string, string>();
  const wanted = new Set(paths);
  for (const stem of wanted) {
    const path = ENDINGS.map((ending) => stem + ending).find((name) => statOf(join(root, name), true)?.isFile());
    if (path === undefined || digests.has(path)) continue;
    const bytes = readFileSync(join(root, path));
    digests.set(path, digestOf(bytes));
    for (const [, specifier = ""] of /\.[cm]?js$/.test(path) ? bytes.toString().matchAll(RELATIVE_IMPORT) : []) {
      wanted.add(posix.join(posix.dirname(path), specifier));
    }
  }
  return digests;
}
