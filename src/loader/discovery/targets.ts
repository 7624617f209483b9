// The files that an import may lead to, found without the compiler. Every condition of a package's exports counts.
import { realpathSync } from "node:fs";
import { dirname, isAbsolute, join, resolve } from "node:path";
import { isRecord } from "../../base/checks.ts";
import { foldersUpFrom } from "../../base/folders.ts";
import { fieldsOf, parseJsonc } from "../../base/jsonc.ts";
import { namesIn, smallText } from "../../cache/fs/files.ts";
import { kindAt } from "../../cache/fs/stamp.ts";
import { lookAt } from "../../cache/fs/stat.ts";
import { plugAndPlayFolder } from "../../cache/packages/plug-and-play.ts";
import { type Manifest, manifestAt } from "../../cache/reads/fields.ts";

export interface Targets {
  readonly files: readonly string[];
  /** Of the package that the import names, if that is installed. */
  readonly manifest?: Manifest;
}

const EXTENSIONS = [".ts", ".tsx", ".js", ".jsx", ".mts", ".mjs", ".cts", ".cjs"];

const isFile = (path: string): boolean => kindAt(lookAt(path, true)) === "f";
const isModule = (path: string): boolean => /(?<!\.d)\.[cm]?[jt]sx?$/.test(path) && isFile(path);

/** Only the slower function reaches into the zip files of Yarn's Plug'n'Play. */
const realPath = (path: string): string => (process.versions.pnp ? realpathSync : realpathSync.native)(path);

function moduleAt(path: string): string[] {
  const stems = [path.replace(/\.[cm]?jsx?$/, ""), join(path, "index")];
  const found = [path, ...stems.flatMap((stem) => EXTENSIONS.map((extension) => stem + extension))].find(isModule);
  return found === undefined ? [] : [realPath(found)];
}

const stringsIn = (value: unknown): string[] =>
  typeof value === "string"
    ? [value]
    : typeof value === "object" && value
      ? Object.values(value).flatMap(stringsIn)
      : [];

/** Looks a name up in a table such as `exports`, `imports` or `paths`, whose keys may hold a star. */
function mapped(table: unknown, name: string): string[] {
  return Object.entries(fieldsOf(table)).flatMap(([key, value]) => {
    const [start = "", end] = key.split("*");
    if (end === undefined) return key === name ? stringsIn(value) : [];
    const middle = name.slice(start.length, name.length - end.length);
    return start + middle + end === name ? stringsIn(value).map((target) => target.replaceAll("*", middle)) : [];
  });
}

/** `subpath` is `.`, or starts with `./`. */
function inPackage(folder: string, subpath: string): Targets {
  const manifest = manifestAt(join(folder, "package.json"));
  const { exports, main } = manifest;
  const table = isRecord(exports) && Object.keys(exports)[0]?.startsWith(".") ? exports : { ".": exports };
  const paths = exports ? mapped(table, subpath) : [subpath === "." && typeof main === "string" ? main : subpath];
  return { files: paths.flatMap((path) => moduleAt(join(folder, path))), manifest };
}

function nearest(importer: string, names: readonly string[]): string | undefined {
  for (const folder of foldersUpFrom(dirname(importer))) {
    const found = names.map((name) => join(folder, name)).find(isFile);
    if (found !== undefined) return found;
  }
  return undefined;
}

function installed(specifier: string, importer: string): Targets | undefined {
  const name = specifier.split("/", specifier.startsWith("@") ? 2 : 1).join("/");
  const folders = Array.from(foldersUpFrom(dirname(importer)), (above) => join(above, "node_modules", name));
  const folder = plugAndPlayFolder(name, importer) ?? folders.find((one) => lookAt(one, true));
  if (folder !== undefined) return inPackage(folder, `.${specifier.slice(name.length)}`);
  // A package may import itself by its name.
  const own = nearest(importer, ["package.json"]);
  return own && manifestAt(own).name === name ? inPackage(dirname(own), `.${specifier.slice(name.length)}`) : undefined;
}

/** A tsconfig, and then those that it extends, each with its folder. `chain` are those that extend this one. */
function configsFrom(path: string, chain: readonly string[] = []): { folder: string; options: Manifest }[] {
  const folder = dirname(path);
  const { compilerOptions, extends: bases } = fieldsOf(parseJsonc(smallText(path, Infinity) ?? "").value);
  const inherited = stringsIn(bases).flatMap((base) => {
    const places = /^[./]/.test(base)
      ? [resolve(folder, base)]
      : Array.from(foldersUpFrom(folder), (above) => join(above, "node_modules", base));
    const file = places.flatMap((place) => [place, `${place}.json`, join(place, "tsconfig.json")]).find(isFile);
    return file === undefined || chain.includes(file) ? [] : configsFrom(file, [...chain, path]);
  });
  return [{ folder, options: fieldsOf(compilerOptions) }, ...inherited];
}

function aliased(specifier: string, importer: string): string[] {
  const file = nearest(importer, ["tsconfig.json", "jsconfig.json"]);
  if (file === undefined) return [];
  const configs = configsFrom(file);
  const [withBase, withPaths] = ["baseUrl", "paths"].map((name) => configs.find(({ options }) => options[name]));
  const place = (folder: string, path: string): string => resolve(folder, path.replace("${configDir}", dirname(file)));
  const base = withBase && place(withBase.folder, String(withBase.options.baseUrl));
  const paths = mapped(withPaths?.options.paths, specifier).map((path) => place(base ?? withPaths?.folder ?? "", path));
  return [...paths, ...(base === undefined ? [] : [join(base, specifier)])].flatMap(moduleAt);
}

/** A template such as `./steps/${name}.ts` may lead to anything in its folder. */
function pathsOf(specifier: string, from: string): string[] {
  const [, start, rest = ""] = /^([^$]*\/)[^/]*\$\{[^/]*(.*)/.exec(specifier) ?? [];
  if (start === undefined) return [resolve(from, specifier)];
  return namesIn(resolve(from, start)).map((name) => resolve(from, start + name + rest));
}

export function targetsOf(specifier: string, importer: string): Targets {
  if (specifier.startsWith(".") || isAbsolute(specifier))
    return { files: pathsOf(specifier, dirname(importer)).flatMap(moduleAt) };
  const own = specifier.startsWith("#") ? nearest(importer, ["package.json"]) : undefined;
  const subpaths = own === undefined ? [] : mapped(manifestAt(own).imports, specifier);
  if (own !== undefined && subpaths.length > 0)
    return { files: subpaths.flatMap((target) => (target.startsWith("#") ? [] : targetsOf(target, own).files)) };
  const found = installed(specifier, importer);
  return found?.files.length ? found : { ...found, files: aliased(specifier, importer) };
}
