// Reads what package.json and tsconfig.json say about a module.
import { realpathSync } from "node:fs";
import { dirname, extname, join, resolve } from "node:path";
import { foldersUpFrom } from "../../base/folders.ts";
import { fieldsOf, parseJsonc } from "../../base/jsonc.ts";
import { isInNodeModules } from "../../base/paths.ts";
import { plugAndPlayFolder } from "../../cache/packages/plug-and-play.ts";
import { attempt } from "../attempt.ts";
import { isRelative, packageNameOf } from "./kinds.ts";
import { resolveRequire } from "./node.ts";

type Fields = Readonly<Record<string, unknown>>;

/** The disk, through something that notes each path that is looked at. */
export interface Files {
  read(path: string): Buffer | undefined;
  has(path: string): boolean;
}

export interface Tsconfig {
  /** With those of the files that it extends. `baseUrl` is absolute. */
  readonly options: Fields;
  /** The folder of the file that has set `paths`. */
  readonly pathsFolder?: string;
}

const NO_TSCONFIG: Tsconfig = { options: {} };

/** Whatever can be read is enough. Strict JSON does without the slower parser. */
function fieldsIn(bytes: Buffer): Fields {
  try {
    return fieldsOf(JSON.parse(bytes.toString()));
  } catch {
    return fieldsOf(parseJsonc(bytes.toString()).value);
  }
}

export class Settings {
  readonly #files: Files;
  readonly #fields = new Map<string, Fields | undefined>();
  readonly #tsconfigs = new Map<string, Tsconfig>();

  constructor(files: Files) {
    this.#files = files;
  }

  fieldsAt(path: string): Fields | undefined {
    if (!this.#fields.has(path)) {
      const bytes = this.#files.read(path);
      this.#fields.set(path, bytes && fieldsIn(bytes));
    }
    return this.#fields.get(path);
  }

  /** The nearest package.json. */
  manifestOf(path: string): Fields {
    for (const folder of foldersUpFrom(dirname(path))) {
      const fields = /[\\/]node_modules$/.test(folder) ? {} : this.fieldsAt(join(folder, "package.json"));
      if (fields) return fields;
    }
    return {};
  }

  /** Whether the file is an ES module whatever it contains. */
  isDeclaredModule(path: string): boolean {
    return /^\.[cm]/.test(extname(path)) ? extname(path).startsWith(".m") : this.manifestOf(path).type === "module";
  }

  /** The installed package that a specifier names. */
  packageOf(specifier: string, importer: string): { folder: string; version: string; hasExports: boolean } | undefined {
    const name = packageNameOf(specifier);
    const folders = Array.from(foldersUpFrom(dirname(importer)), (above) => join(above, "node_modules", name));
    for (const folder of [plugAndPlayFolder(name, importer) ?? folders].flat()) {
      const fields = this.fieldsAt(join(folder, "package.json"));
      if (fields) return { folder, version: String(fields.version), hasExports: "exports" in fields };
    }
    return undefined;
  }

  tsconfigOf(path: string): Tsconfig {
    for (const folder of isInNodeModules(path) ? [] : foldersUpFrom(dirname(path))) {
      const file = ["tsconfig.json", "jsconfig.json"]
        .map((name) => join(folder, name))
        .find((one) => this.fieldsAt(one));
      if (!file) continue;
      if (!this.#tsconfigs.has(file)) this.#tsconfigs.set(file, this.#merged(file, folder, []));
      return this.#tsconfigs.get(file) ?? NO_TSCONFIG;
    }
    return NO_TSCONFIG;
  }

  /** `top` is the folder of the first file, which `${configDir}` stands for. */
  #merged(path: string, top: string, extending: readonly string[]): Tsconfig {
    const { compilerOptions, extends: bases } = this.fieldsAt(path) ?? {};
    const folder = JSON.stringify(top).slice(1, -1);
    const text = JSON.stringify(fieldsOf(compilerOptions)).replaceAll("${configDir}", () => folder);
    const options = JSON.parse(text) as Record<string, unknown>;
    if (typeof options.baseUrl === "string") options.baseUrl = resolve(dirname(path), options.baseUrl);
    const inherited = [bases].flat().flatMap((base) => {
      const file = typeof base === "string" ? this.#baseOf(base, path) : undefined;
      return file && !extending.includes(file) ? this.#merged(file, top, [...extending, path]) : [];
    });
    const all = [...inherited, { options, pathsFolder: options.paths ? dirname(path) : undefined }];
    return {
      options: Object.fromEntries(all.flatMap((one) => Object.entries(one.options))),
      pathsFolder: all.findLast((one) => one.pathsFolder)?.pathsFolder,
    };
  }

  #baseOf(base: string, path: string): string | undefined {
    const above = [...foldersUpFrom(dirname(path))].map((folder) => join(folder, "node_modules"));
    const found = (isRelative(base) ? [dirname(path)] : above)
      .flatMap((folder) => ["", ".json", "/tsconfig.json"].map((ending) => resolve(folder, base + ending)))
      .find((file) => this.fieldsAt(file));
    // A package may give its settings another name in its exports.
    const file = found ?? attempt(() => resolveRequire(base, path));
    return file && this.fieldsAt(file) && realPath(file);
  }
}

/** Node's own functions do not reach into the archives of Yarn's Plug'n'Play. */
export const realPath = (path: string): string =>
  process.versions.pnp ? realpathSync(path) : realpathSync.native(path);
