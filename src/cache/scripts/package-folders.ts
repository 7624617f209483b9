// The folders of a workspace's packages.
import type * as Yaml from "yaml";
import { strings } from "../../base/checks.ts";
import { fieldsOf } from "../../base/jsonc.ts";
import { normalizePattern } from "../../base/patterns.ts";
import { smallText } from "../fs/files.ts";
import { manifestAt } from "../reads/fields.ts";
import { compareText } from "../scan/scan.ts";
import { walk } from "../scan/walk.ts";

const MANIFEST = "/package.json";

/** The folders, from the root, that the patterns of a workspace match. */
export function foldersOf(root: string, declared: readonly string[]): string[] {
  const patterns = declared
    .map((pattern) => normalizePattern(pattern, root).replace(/\/$/, "") + MANIFEST)
    .toSorted((a, b) => Number(a.startsWith("!")) - Number(b.startsWith("!")));
  const paths = walk(root, { role: "inputs", patterns }, new Set(), () => undefined).unread.map(
    ({ item }) => item.path,
  );
  // Like the package managers, and unlike inputs, a wildcard passes over hidden folders such as .next.
  const isHidden = (name: string): boolean =>
    name.startsWith(".") && !declared.some((pattern) => pattern.includes(name));
  return paths
    .filter((path) => path.endsWith(MANIFEST) && !path.split("/").some(isHidden))
    .map((path) => path.slice(0, -MANIFEST.length))
    .toSorted(compareText);
}

/** The same for the patterns that the root declares. Where those cannot be read, there are no packages. */
export function packageFolders(root: string): string[] {
  try {
    const text = smallText(`${root}/pnpm-workspace.yaml`, Infinity);
    const pnpm = text === undefined ? undefined : fieldsOf((require("yaml") as typeof Yaml).parse(text)).packages;
    const declared = pnpm ?? manifestAt(root + MANIFEST).workspaces;
    const patterns = fieldsOf(declared).packages ?? declared;
    return strings.test(patterns) ? foldersOf(root, patterns as string[]) : [];
  } catch {
    return [];
  }
}
