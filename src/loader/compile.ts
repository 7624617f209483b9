// Bundles tasks.ts and the project files that it imports into one program, analysing each on the way.
// This module, esbuild and the parser are loaded only when a source has changed.
import { isBuiltin } from "node:module";
import { dirname, extname, isAbsolute, join, resolve as resolvePath } from "node:path";
import { pathToFileURL } from "node:url";
import type {
  BuildFailure,
  BuildOptions,
  Loader,
  OnLoadResult,
  OnResolveArgs,
  OnResolveResult,
  PluginBuild,
} from "esbuild";
import { isUserError, messageOf, UserError } from "../base/errors.ts";
import { decodeSource } from "../base/text.ts";
import { compareText } from "../cache/scan/scan.ts";
import type { Workspace } from "../cache/workspace.ts";
import type { Flag } from "../define/project.ts";
import { build } from "./esbuild.ts";
import { flagsOf } from "./flags/flags.ts";
import { TypeReader } from "./flags/type-reader.ts";
import { TypeScope } from "./flags/type-scope.ts";
import { link } from "./identity/link.ts";
import { analyse, dataModule, type Module, Parts } from "./identity/module.ts";
import type { Compiled } from "./program.ts";
import { Resolution } from "./resolution.ts";
import { SourceSet } from "./sources.ts";
import { overlappingStars } from "./stars.ts";
import { Syntax } from "./syntax.ts";

export { describeFunction } from "./identity/function.ts";
export { filesImportedBy } from "./imported-files.ts";

const LOADERS: Readonly<Record<string, Loader>> = {
  ".ts": "ts",
  ".mts": "ts",
  ".cts": "ts",
  ".tsx": "tsx",
  ".js": "js",
  ".mjs": "js",
  ".cjs": "js",
  ".jsx": "jsx",
  ".json": "json",
  ".txt": "text",
};
const HOST = 'const __ntask = globalThis[Symbol.for("ntask.host")];';
/** Marks a look-up that the plugin made itself. */
const INNER = {};

const isGlob = (specifier: string): boolean => specifier.endsWith("*");
const isPackageFile = (path: string): boolean => /[\\/]node_modules[\\/]/.test(path) && !/\.[cm]?tsx?$/.test(path);

export class Compiler {
  readonly sources: SourceSet;
  readonly #workspace: Workspace;
  readonly #apiNames: readonly string[] | undefined;
  readonly #resolution: Resolution;
  readonly #parts = new Parts();
  readonly #syntaxes = new Map<string, Syntax>();
  readonly #modules = new Map<string, Module>();
  /** By importer and specifier: the path of a project file, or the name of a package. */
  readonly #targets = new Map<string, string>();
  readonly #packages = new Set<string>();
  #importsPackages = false;

  /** Without `apiNames` the code is only analysed, and its bundle is of no use. */
  constructor(workspace: Workspace, apiNames: readonly string[] | undefined) {
    this.#workspace = workspace;
    this.#apiNames = apiNames;
    this.sources = new SourceSet(workspace.now());
    this.#resolution = new Resolution(this.sources);
  }

  /** CommonJS starts about 10 ms sooner. Top-level await and imports of packages need a real ES module. */
  async compile(entryPath: string): Promise<Compiled> {
    const script = await (this.#apiNames ? this.#bundle(entryPath, "cjs") : Promise.resolve(undefined)).catch(
      (error: unknown) => {
        if (!/top-level await/i.test(messageOf(error))) throw error;
      },
    );
    const format = script === undefined || this.#importsPackages ? "esm" : "cjs";
    const bundle = format === "cjs" && script !== undefined ? script : await this.#bundle(entryPath, "esm");

    const modules = [...this.#modules.values()];
    if (!this.#apiNames) for (const code of this.#parts.codes) code.text = code.digest;
    const resolve = (from: Module, specifier: string): Module[] | string => {
      if (isGlob(specifier)) {
        const start = join(dirname(from.path), specifier.slice(0, -1));
        return modules.filter(({ path }) => path.startsWith(start)).toSorted((a, b) => compareText(a.file, b.file));
      }
      const target = this.#targets.get(`${from.path}\0${specifier}`);
      const module = this.#modules.get(target ?? "");
      // What Node loads from the project, when it is asked to, is seen then.
      return module ? [module] : (target ?? (/^[./#]/.test(specifier) ? [] : specifier));
    };
    return {
      format,
      ...bundle,
      graph: {
        ...link(modules, this.#parts, resolve, this.#resolution.emit),
        packages: [...this.#packages].toSorted(),
      },
      modules: modules.map((module) => module.path),
      bundledImports: modules.flatMap((from) => {
        const specifiers = from.units.flatMap(
          (unit) => this.#parts.codes[this.#parts.units[unit]?.code ?? -1]?.specifiers ?? [],
        );
        const isBundled = (target: Module[] | string): boolean => typeof target !== "string" && target.length > 0;
        return specifiers.filter((one) => isBundled(resolve(from, one))).map((one) => `${from.path}\0${one}`);
      }),
      // A computed import may take in files that do not exist yet.
      reusable: !this.#parts.codes.some(({ specifiers }) => specifiers?.some(isGlob)),
    };
  }

  /** A wrapper such as `(...args) => body(...args)` says nothing of flags, so then the function inside it is read. */
  async flagsOf([own, wrapped]: readonly number[]): Promise<Flag[]> {
    const reader = new TypeReader(new TypeScope((from, name) => this.#openTypes(from, name)));
    const [body, inner] = [own, wrapped].map((id) => this.#parts.functions.get(id ?? -1));
    if (!body) return [];
    if (!inner) return flagsOf(body, reader);
    if (body.node.params[0]?.type === "RestElement") return flagsOf(inner, reader);
    return flagsOf(body, reader).catch(() => flagsOf(inner, reader));
  }

  #options(setup: (plugin: PluginBuild) => void): BuildOptions & { write: false } {
    return {
      absWorkingDir: this.#workspace.root,
      bundle: true,
      write: false,
      platform: "node",
      target: "node20",
      // Packages resolve as Node would resolve them.
      conditions: [],
      mainFields: ["main"],
      logLevel: "silent",
      plugins: [{ name: "ntask", setup }],
    };
  }

  async #bundle(entryPath: string, format: "cjs" | "esm"): Promise<Pick<Compiled, "code" | "map">> {
    const { root } = this.#workspace;
    const prologue =
      format === "cjs" ? '"use strict";' : `const require = __ntask.module(${JSON.stringify(entryPath)}).require;`;
    const { outputFiles } = await build({
      ...this.#options((plugin) => {
        plugin.onResolve({ filter: /^/ }, (args) => this.#resolve(args, plugin));
        plugin.onLoad({ filter: /^/, namespace: "file" }, ({ path }) => this.#load(path, plugin));
        plugin.onLoad({ filter: /^/, namespace: "ntask" }, () => ({
          contents: `export const { ${this.#apiNames?.join(", ")} } = __ntask.api;`,
        }));
      }),
      entryPoints: [entryPath],
      outfile: join(root, "tasks.js"),
      format,
      banner: { js: format === "cjs" ? prologue + HOST : HOST + prologue },
      treeShaking: false,
      ignoreAnnotations: true,
      sourcemap: "external",
      sourcesContent: false,
    }).catch((error: BuildFailure) => {
      throw userErrorFrom(error);
    });
    const textOf = (ending: string): string => outputFiles.find((file) => file.path.endsWith(ending))?.text ?? "";
    const map = JSON.parse(textOf(".map")) as { sources: string[] };
    map.sources = map.sources.map((source) => resolvePath(root, decodeURIComponent(source)));
    return { code: textOf(".js"), map: JSON.stringify(map) };
  }

  async #resolve(args: OnResolveArgs, plugin: PluginBuild): Promise<OnResolveResult | undefined> {
    const { path: specifier, importer, kind, resolveDir } = args;
    if (args.pluginData === INNER || kind === "entry-point") return undefined;
    if (specifier === "ntask")
      return { path: specifier, ...(this.#apiNames ? { namespace: "ntask" } : { external: true }) };
    if (isBuiltin(specifier)) return { path: specifier, external: true };
    const name = /^[./]/.test(specifier) ? specifier : this.#resolution.notePackage(importer, specifier);
    const { path, errors } = await plugin.resolve(specifier, { importer, kind, resolveDir, pluginData: INNER });
    // JavaScript that a function loads may be generated by an earlier task, so Node loads it when it is asked for.
    const isLazy =
      kind !== "import-statement" && specifier.startsWith(".") && this.#modules.get(importer)?.lazy.has(specifier);
    const isNative =
      /\.[cm]?js$/.test(path) || (path.endsWith(".json") && (kind === "require-call" || args.with.type === "json"));
    if (isLazy && (errors.length > 0 || (isNative && this.#apiNames))) {
      const target = path || join(resolveDir, specifier);
      if (errors.length > 0) this.sources.read(target.replace(/\.([cm]?)js$/, ".$1ts"));
      return { path: kind === "require-call" ? target : pathToFileURL(target).href, external: true };
    }
    if (errors.length > 0 && specifier.startsWith(".")) this.#resolution.noteAlternatives(join(resolveDir, specifier));
    if (errors.length > 0) return undefined;
    const isBundled = path.endsWith(".json") || !(isPackageFile(path) || path.endsWith(".node"));
    this.#targets.set(`${importer}\0${specifier}`, isBundled ? path : name);
    if (isBundled) {
      this.#resolution.noteAlternatives(path);
      return { path };
    }
    // A package manager may move a package without changing its version.
    this.sources.read(path);
    this.#packages.add(name);
    this.#importsPackages ||= kind === "import-statement";
    return { path: kind === "require-call" ? path : pathToFileURL(path).href, external: true };
  }

  async #load(path: string, plugin: PluginBuild): Promise<OnLoadResult | undefined> {
    const module = this.#moduleAt(path);
    if (!module) return undefined;
    const open = async (from: Module, specifier: string): Promise<Module | undefined> => {
      const id = `${from.path}\0${specifier}`;
      const asked = {
        path: specifier,
        importer: from.path,
        kind: "import-statement",
        resolveDir: dirname(from.path),
      } as const;
      if (!this.#targets.has(id))
        await this.#resolve({ ...asked, namespace: "file", pluginData: undefined, with: {} }, plugin);
      const target = this.#targets.get(id) ?? "";
      return isAbsolute(target) ? this.#moduleAt(target) : undefined;
    };
    return {
      contents: module.marked(await overlappingStars(module, open)),
      loader: LOADERS[extname(path)],
      resolveDir: dirname(path),
    };
  }

  #moduleAt(path: string): Module | undefined {
    const [loader, known] = [LOADERS[extname(path)], this.#modules.get(path)];
    if (!loader || known) return known;
    const module =
      loader === "json" || loader === "text"
        ? dataModule(path, this.#workspace.relative(path), this.#text(path), this.#parts)
        : analyse(this.#parse(path), this.#parts);
    this.#modules.set(path, module);
    return module;
  }

  #text(path: string): string {
    return decodeSource(this.sources.read(path) ?? Buffer.alloc(0), this.#workspace.relative(path));
  }

  #parse(path: string): Syntax {
    const syntax = this.#syntaxes.get(path) ?? new Syntax(path, this.#workspace.relative(path), this.#text(path));
    this.#syntaxes.set(path, syntax);
    this.#resolution.noteModule(path);
    return syntax;
  }

  /** esbuild drops imports of types without resolving them, so it is asked again. */
  async #openTypes(from: Syntax, specifier: string): Promise<Syntax | undefined> {
    let path: string | undefined;
    await build({
      ...this.#options((plugin) =>
        plugin.onStart(async () => {
          for (const name of [specifier, `${specifier.replace(/\.js$/, "")}.d.ts`]) {
            const options = { importer: from.path, kind: "import-statement", resolveDir: dirname(from.path) } as const;
            path ||= (await plugin.resolve(name, options)).path;
          }
        }),
      ),
      stdin: { contents: "" },
    });
    if (!path || !/\.[cm]?[jt]sx?$/.test(path) || isPackageFile(path)) return undefined;
    this.#resolution.noteAlternatives(path);
    return this.#parse(path);
  }
}

function userErrorFrom(failure: BuildFailure): Error {
  const [first] = failure.errors ?? [];
  if (!first) return failure;
  if (isUserError(first.detail)) return first.detail;
  const remedy = first.text.startsWith("Could not resolve") ? " Check the path, or install the package." : "";
  const text = first.text.replace('"ntask:ntask"', '"ntask"');
  return new UserError(
    `${text}.${remedy}`,
    first.location ? `${first.location.file}:${first.location.line}` : undefined,
  );
}
