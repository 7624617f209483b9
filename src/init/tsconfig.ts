// Reads a tsconfig.json with the files that it extends, as far as ntask init needs it.
import { posix } from "node:path";
import { isList } from "../base/checks.ts";
import { fieldsOf, parseJsonc } from "../base/jsonc.ts";
import { foldersAbove } from "../base/paths.ts";
import { Matcher } from "../base/patterns.ts";
import type { Fields, Repo } from "./repo.ts";

/** The compiler's options, and `files`, `include`, `exclude` and `references`. Paths start in the root. */
export type Tsconfig = Fields & { readonly references: readonly string[] };

const PATHS = new Set(["outDir", "declarationDir", "outFile", "tsBuildInfoFile", "files", "include", "exclude"]);

export const tsconfigAt = (path: string): string => (path.endsWith(".json") ? path : posix.join(path, "tsconfig.json"));

function baseFile(repo: Repo, from: string, name: string): string | undefined {
  const pkg = repo.packages.find((one) => `${name}/`.startsWith(`${one.name}/`));
  const installed = [...foldersAbove(from), "."].map((folder) => posix.join(folder, "node_modules", name));
  const places = name.startsWith(".")
    ? [posix.join(posix.dirname(from), name)]
    : [...(pkg ? [pkg.dir + name.slice(pkg.name.length)] : []), ...installed];
  return places
    .flatMap((path) => [path, `${path}.json`, `${path}/tsconfig.json`])
    .find((path) => repo.text(path) !== "");
}

/** `undefined` if it, or a file that it extends, cannot be read. */
export function readTsconfig(repo: Repo, file: string): Tsconfig | undefined {
  const read = (path: string | undefined, outer: readonly string[]): Fields | undefined => {
    const { value, mistake } = parseJsonc(path === undefined ? "" : repo.text(path));
    if (path === undefined || value === undefined || mistake || outer.includes(path)) return undefined;
    const { extends: bases = [], compilerOptions, files, include, exclude, references } = fieldsOf(value);
    const place = (given: unknown): unknown => {
      if (typeof given !== "string") return isList(given) ? given.map(place) : given;
      const rest = given.replace(/^\$\{configDir\}/, ".");
      return posix.join(posix.dirname(rest === given ? path : file), rest);
    };
    const inherited = [bases].flat().map((name) => read(baseFile(repo, path, String(name)), [...outer, path]));
    const own = Object.entries({ ...fieldsOf(compilerOptions), files, include, exclude })
      .filter(([, given]) => given !== undefined)
      .map(([name, given]) => [name, PATHS.has(name) ? place(given) : given]);
    const referenced = (isList(references) ? references : []).map((one) =>
      tsconfigAt(String(place(fieldsOf(one).path))),
    );
    if (inherited.includes(undefined)) return undefined;
    return Object.assign({}, ...inherited, Object.fromEntries(own), { references: referenced }) as Fields;
  };
  return read(file, []) as Tsconfig | undefined;
}

/** The tsconfig in the root, or one that it refers to, that takes in a file of this name in the root. */
export function tsconfigCovering(repo: Repo, name: string): string | undefined {
  // What a file extends may not be installed yet. Its own lists still tell.
  const settingsOf = (file: string): Fields => readTsconfig(repo, file) ?? fieldsOf(parseJsonc(repo.text(file)).value);
  const matches = (patterns: unknown): boolean =>
    isList(patterns) &&
    new Matcher(
      patterns.map((one) => posix.normalize(String(one)).replace(/^\.\/?$/, "**")),
      "inputs",
    ).matches(name);
  const files = ["tsconfig.json", ...(readTsconfig(repo, "tsconfig.json")?.references ?? [])];
  return files.find((file) => {
    const { files: listed, include = listed || file.includes("/") ? [] : ["**"], exclude } = settingsOf(file);
    return repo.text(file) !== "" && matches(include) && !matches(exclude);
  });
}
