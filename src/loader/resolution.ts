// Notes the files that decide where an import leads, so that a change to any of them recompiles the tasks.
import { dirname, join, resolve } from "node:path";
import { fieldsOf, parseJsonc } from "../base/jsonc.ts";
import { plugAndPlayFolder, plugAndPlayMaps } from "../cache/packages/plug-and-play.ts";
import { foldersUpFrom } from "./discover.ts";
import type { SourceSet } from "./sources.ts";

const EXTENSIONS = [".tsx", ".ts", ".jsx", ".js", ".mts", ".mjs", ".json"];
const EMIT_SETTING = /^(useDefineForClassFields|experimentalDecorators|target|jsx\w*)$/;

/** esbuild reports a mistake in a file that it needs, so here whatever can be read is enough. */
const fieldsIn = (bytes: Buffer): Readonly<Record<string, unknown>> => fieldsOf(parseJsonc(bytes.toString()).value);

export class Resolution {
  readonly #sources: SourceSet;
  readonly #configs = new Set<string>();
  readonly #emit = new Set<string>();

  constructor(sources: SourceSet) {
    this.#sources = sources;
  }

  /** The tsconfig settings that change how classes and JSX compile. */
  get emit(): string {
    return [...this.#emit].toSorted().join();
  }

  /** A module was read. The nearest package.json and tsconfig.json govern its imports. */
  noteModule(path: string): void {
    const folders = [...foldersUpFrom(dirname(path))];
    folders.some((folder) => this.#sources.read(join(folder, "package.json")));
    folders.some(
      (folder) => this.#config(join(folder, "tsconfig.json")) || this.#config(join(folder, "jsconfig.json")),
    );
  }

  /** An import led to a project file. A new file of the same stem could take its place. */
  noteAlternatives(path: string): void {
    const stem = path.replace(/\.\w+$/, "");
    const stems = /[\\/]index$/.test(stem) ? [stem, dirname(stem)] : [stem];
    for (const rival of stems) for (const extension of EXTENSIONS) this.#sources.read(rival + extension);
  }

  /** Gives the package's name with its installed version. */
  notePackage(importer: string, specifier: string): string {
    const name = specifier.split("/", specifier.startsWith("@") ? 2 : 1).join("/");
    for (const map of plugAndPlayMaps(dirname(importer))) this.#sources.read(map);
    const folders = Array.from(foldersUpFrom(dirname(importer)), (above) => join(above, "node_modules", name));
    for (const folder of [plugAndPlayFolder(name, importer) ?? folders].flat()) {
      const manifest = this.#sources.read(join(folder, "package.json"));
      if (manifest) return `${specifier}@${String(fieldsIn(manifest).version)}`;
    }
    return specifier;
  }

  /** Notes a tsconfig and those that it extends. Gives whether it exists. */
  #config(path: string): boolean {
    const bytes = this.#sources.read(path);
    if (!bytes || this.#configs.has(path)) return bytes !== undefined;
    this.#configs.add(path);
    const { compilerOptions, extends: bases } = fieldsIn(bytes);
    for (const [name, value] of Object.entries(fieldsOf(compilerOptions)))
      if (EMIT_SETTING.test(name)) this.#emit.add(`${name}=${JSON.stringify(value)}`);
    for (const base of [bases].flat().filter((item) => typeof item === "string")) {
      const folders = /^[./]/.test(base)
        ? [dirname(path)]
        : [...foldersUpFrom(dirname(path))].map((folder) => join(folder, "node_modules"));
      folders.some((folder) =>
        ["", ".json", "/tsconfig.json"].some((ending) => this.#config(resolve(folder, base + ending))),
      );
    }
    return true;
  }
}
