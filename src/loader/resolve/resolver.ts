// Finds the module that a specifier names: as Node does, and with TypeScript's extensions and tsconfig `paths` besides.
import { existsSync } from "node:fs";
import { isBuiltin } from "node:module";
import { dirname, isAbsolute, join, resolve } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { codeOf } from "../../base/errors.ts";
import { foldersUpFrom } from "../../base/folders.ts";
import { fieldsOf } from "../../base/jsonc.ts";
import { isInNodeModules } from "../../base/paths.ts";
import { attempt } from "../attempt.ts";
import { isRelative, isTypeScript, type Mode } from "./kinds.ts";
import { resolveByNode, resolveRequire } from "./node.ts";
import { type Files, realPath, Settings } from "./settings.ts";

export interface Target {
  /** A file's real path, or else `ntask`, a name such as `node:fs`, or a URL that is no file. */
  readonly path: string;
  /** The query and fragment of a URL. Each makes another instance of the module. */
  readonly suffix?: string;
}

const FROM_TYPESCRIPT = [".tsx", ".ts", ".jsx", ".js", ".json", ".node"];
const FROM_JAVASCRIPT = [".js", ".json", ".node", ".tsx", ".ts", ".jsx"];
const NOT_EXPORTED = "ERR_PACKAGE_PATH_NOT_EXPORTED";

/** `a.js` may stand for the TypeScript file that it would be compiled from. */
function sourcesOf(path: string): string[] {
  const [, stem, kind, x] = /^(.*)\.([cm]?)js(x?)$/.exec(path) ?? [];
  return stem === undefined ? [] : (kind ? [`${kind}ts`] : x ? ["tsx"] : ["ts", "tsx"]).map((end) => `${stem}.${end}`);
}

export class Resolver {
  readonly settings: Settings;
  readonly #files: Files;

  constructor(files: Files) {
    [this.#files, this.settings] = [files, new Settings(files)];
  }

  /** Throws what Node would if there is no such module. */
  resolve(specifier: string, importer: string, mode: Mode): Target {
    if (specifier === "ntask") return { path: specifier };
    if (isBuiltin(specifier)) return { path: specifier.replace(/^(node:)?/, "node:") };
    const isPath = isRelative(specifier) || isAbsolute(specifier);
    const own = isPath ? this.#atPath(specifier, importer) : this.aliased(specifier, importer);
    if (own) return { path: own };
    const isUrl = mode === "import" && (isPath || /^[a-z][a-z\d+.-]+:/.test(specifier));
    if (isUrl) return this.#atUrl(new URL(specifier, pathToFileURL(importer)), importer);
    try {
      return mode === "import" ? this.#imported(specifier, importer) : { path: resolveRequire(specifier, importer) };
    } catch (error) {
      const path = isPath ? undefined : this.#leniently(specifier, importer, mode, error);
      if (path) return { path };
      throw error;
    }
  }

  /** The file that tsconfig's `paths` or `baseUrl` gives for a specifier. */
  aliased(specifier: string, importer: string): string | undefined {
    if (specifier.startsWith("file:")) return undefined;
    const { options, pathsFolder = "" } = this.settings.tsconfigOf(importer);
    const baseUrl = typeof options.baseUrl === "string" ? options.baseUrl : undefined;
    const matches = Object.entries(fieldsOf(options.paths)).flatMap(([pattern, targets]) => {
      const [start = "", end] = pattern.split("*");
      if (end === undefined) return pattern === specifier ? { rank: Infinity, middle: "", targets } : [];
      const middle = specifier.slice(start.length, specifier.length - end.length);
      return start + middle + end === specifier ? { rank: start.length, middle, targets } : [];
    });
    const [best] = matches.sort((a, b) => b.rank - a.rank);
    const candidates = [best?.targets].flat().flatMap((target) =>
      typeof target === "string" && !target.endsWith(".d.ts")
        ? resolve(
            baseUrl ?? pathsFolder,
            target.replace("*", () => best?.middle ?? ""),
          )
        : [],
    );
    return this.#first(baseUrl ? [...candidates, join(baseUrl, specifier)] : candidates, importer);
  }

  /** What `import.meta.resolve` gives. As in Node, a file need not exist. */
  urlOf(specifier: string, importer: string): string {
    const byNode = attempt(() => resolveByNode(specifier, importer));
    if (byNode && (!byNode.startsWith("file:") || existsSync(new URL(byNode)))) return byNode;
    const { path = "", suffix = "" } = attempt(() => this.resolve(specifier, importer, "import")) ?? {};
    return isAbsolute(path) ? pathToFileURL(path).href + suffix : resolveByNode(specifier, importer);
  }

  #atPath(specifier: string, importer: string): string | undefined {
    const path = resolve(dirname(importer), specifier);
    return /(^|[\\/])\.{0,2}$/.test(specifier) ? this.#inFolder(path, importer) : this.#first([path], importer);
  }

  #atUrl(url: URL, importer: string): Target {
    if (url.protocol !== "file:") return { path: url.href };
    const named = fileURLToPath(url);
    // Node has found an installed file already, perhaps in an archive.
    const path = isInNodeModules(named) && process.versions.pnp ? named : this.#first([named], importer);
    if (path) return { path, suffix: url.search + url.hash || undefined };
    const message = `Cannot find module '${named}' imported from ${importer}`;
    throw Object.assign(new Error(message), { code: "ERR_MODULE_NOT_FOUND", url: url.href });
  }

  #imported(specifier: string, importer: string): Target {
    return this.#atUrl(new URL(resolveByNode(specifier, importer)), importer);
  }

  /** What Node refuses, and TypeScript's tools accept. */
  #leniently(specifier: string, importer: string, mode: Mode, error: unknown): string | undefined {
    if (codeOf(error) === NOT_EXPORTED) {
      if (mode === "require" || this.settings.isDeclaredModule(importer)) return undefined;
      return attempt(() => resolveRequire(specifier, importer));
    }
    if (mode === "require") {
      const path = attempt(() => this.#imported(specifier, importer).path);
      if (path && isTypeScript(path)) return path;
    }
    // Under Plug'n'Play, there is no node_modules to look into.
    if (process.versions.pnp) return attempt(() => resolveRequire(specifier, importer));
    const folders = specifier.startsWith("#") ? [] : [...foldersUpFrom(dirname(importer))];
    const paths = folders.map((folder) => join(folder, "node_modules", specifier));
    return this.settings.packageOf(specifier, importer)?.hasExports ? undefined : this.#first(paths, importer);
  }

  #first(paths: readonly string[], importer: string): string | undefined {
    for (const path of paths) {
      const found = this.#asFile(path, importer) ?? this.#inFolder(path, importer);
      if (found) return found;
    }
    return undefined;
  }

  #asFile(path: string, importer: string): string | undefined {
    const names =
      isTypeScript(importer) && !isInNodeModules(path)
        ? [...sourcesOf(path), path, ...FROM_TYPESCRIPT.map((ending) => path + ending)]
        : [path, ...FROM_JAVASCRIPT.map((ending) => path + ending), ...sourcesOf(path)];
    const found = names.find((name) => this.#files.has(name));
    return found && realPath(found);
  }

  #inFolder(folder: string, importer: string): string | undefined {
    const { main } = this.settings.fieldsAt(join(folder, "package.json")) ?? {};
    const names = typeof main === "string" ? [main, join(main, "index"), "index"] : ["index"];
    return names.reduce<string | undefined>(
      (found, name) => found ?? this.#asFile(join(folder, name), importer),
      undefined,
    );
  }
}
