// Adds modules to a program: parses them, follows their imports, and links them into the code graph.
import { readdirSync } from "node:fs";
import { isBuiltin } from "node:module";
import { dirname, isAbsolute, join } from "node:path";
import type { Node } from "oxc-parser";
import { isUserError } from "../base/errors.ts";
import { isInNodeModules } from "../base/paths.ts";
import { decodeSource } from "../base/text.ts";
import { ifPresent } from "../cache/fs/stat.ts";
import { plugAndPlayMaps } from "../cache/packages/plug-and-play.ts";
import { compareText } from "../cache/scan/scan.ts";
import type { Workspace } from "../cache/workspace.ts";
import { attempt } from "./attempt.ts";
import type { Resolve } from "./identity/bindings.ts";
import type { LoadCall } from "./identity/graph.ts";
import { link, unlink } from "./identity/link.ts";
import { analyse, type Analysed, dataModule, type Module, type Parts } from "./identity/module.ts";
import type { Compiled, CompiledFile, Link } from "./program.ts";
import { isData, isProjectModule, isRelative, isTypeScript, type Mode } from "./resolve/kinds.ts";
import { Resolver } from "./resolve/resolver.ts";
import { realPath } from "./resolve/settings.ts";
import type { SourceSet } from "./sources.ts";
import { Syntax } from "./syntax.ts";
import { emitSettings, Translator } from "./translate/translate.ts";

/** One look at the disk. Each file is read once in it. */
export class Pass {
  readonly sources: SourceSet;
  readonly resolver: Resolver;
  readonly reach: CompiledFile["reach"];

  constructor(sources: SourceSet, reach: CompiledFile["reach"]) {
    [this.sources, this.resolver, this.reach] = [sources, new Resolver(sources), reach];
  }
}

/** When a module is loaded: before its importer runs, while its importer's statements run, or by a function. */
type When = "first" | "in-turn" | "later";

export class GraphBuilder {
  readonly program: Compiled;
  readonly parts: Parts;
  /** By path, for the modules that this builder has added, apart from data. */
  readonly translators = new Map<string, Translator>();
  readonly syntaxes = new Map<string, Syntax>();
  readonly #workspace: Workspace;
  readonly #isScript: boolean;
  readonly #modules = new Map<string, Module>();
  /** By importer and template: the files that a template such as `./steps/${name}.ts` can name. */
  readonly #matches = new Map<string, string[]>();
  readonly #emit = new Map<string, string>();
  #linked: number;

  /** Nothing sees what a script loads, since Node runs it. So all that it may load is added, and must be there. */
  constructor(workspace: Workspace, program: Compiled, isScript: boolean) {
    [this.#workspace, this.program, this.#isScript] = [workspace, program, isScript];
    this.parts = { ...program.graph, functions: new Map() };
    this.#linked = program.graph.codes.length;
    for (const [path, { file, outline }] of this.#files()) {
      const [imports, exports] = [new Map(outline.imports), new Map(outline.exports)];
      this.#modules.set(path, { ...outline, path, file, imports, exports });
    }
  }

  #files(): [string, CompiledFile][] {
    return Object.entries(this.program.files) as [string, CompiledFile][];
  }

  /** Adds a file and all that its `import` statements lead to. An import that leads nowhere is left for its turn. */
  add(path: string, pass: Pass, when: When = "first"): void {
    const paths = new Set([path]);
    for (const next of paths) {
      if (this.#modules.has(next)) continue;
      for (const specifier of this.#analyse(next, pass)) {
        const { target } = this.linkOf(next, specifier, "import", pass, when);
        // With a query it is another instance, which runs without marks. Its code still belongs in the keys.
        if (target && isProjectModule(target.path)) paths.add(target.path);
      }
    }
  }

  /** Adds what the calls of `import()` and `require()` name. A mistake in such a module shows when it is loaded. */
  followCalls(pass: Pass, counts: (call: LoadCall, importer: string) => boolean = () => true): void {
    for (const path of this.#modules.keys()) {
      for (const call of this.program.files[path]?.calls.filter((one) => counts(one, path)) ?? []) {
        try {
          const when = call.isLazy && !this.#isScript ? "later" : "first";
          for (const target of this.#targetsOf(path, call, pass)) this.add(target, pass, when);
        } catch (error) {
          if (this.#isScript || !isUserError(error)) throw error;
        }
      }
    }
  }

  /** Removes the modules that have not been loaded, so that they can be added as they are now. */
  forget(isLoaded: (path: string) => boolean): void {
    const { files, graph } = this.program;
    const unloaded = this.#files().filter(([path, { reach }]) => reach !== "static" && !isLoaded(path));
    unlink(graph, new Set(unloaded.map(([, { file }]) => file)));
    for (const [path] of unloaded) {
      for (const table of [this.#modules, this.translators, this.syntaxes]) table.delete(path);
      delete files[path];
    }
  }

  /** Must follow any change. */
  link(): void {
    const { graph, files } = this.program;
    const resolve: Resolve = ({ path }, specifier) => {
      const { target, package: name } = files[path]?.links[specifier] ?? {};
      const paths = this.#matches.get(`${path}\0${specifier}`) ?? [target?.path ?? ""];
      const modules = paths.flatMap((one) => this.#modules.get(one) ?? []);
      // A project file that is not in the graph counts for a task when the task loads it.
      return modules.length > 0 ? modules : (name ?? []);
    };
    link(graph, this.#modules.values(), this.#linked, resolve, ({ path }) => this.#emit.get(path) ?? "");
    this.#linked = graph.codes.length;
  }

  /** Finds where a specifier leads, and notes that in its importer's `links`. */
  linkOf(importer: string, specifier: string, mode: Mode, { resolver, sources }: Pass, when: When = "first"): Link {
    const isBare = !isRelative(specifier) && !isAbsolute(specifier) && !/^(#|file:)/.test(specifier);
    const isOurs = specifier === "ntask" || isBuiltin(specifier);
    const mayBePackage = isBare && !isOurs && !resolver.aliased(specifier, importer);
    for (const map of mayBePackage ? plugAndPlayMaps(dirname(importer)) : []) sources.read(map);
    const installed = mayBePackage ? resolver.settings.packageOf(specifier, importer) : undefined;
    // Node remembers each package.json that it has looked for, and the package may yet be installed or upgraded.
    const isLeft = when === "later" && installed !== undefined && isInNodeModules(realPath(installed.folder));
    const isAbsent = when !== "first" && mayBePackage && !installed;
    const target = isLeft || isAbsent ? undefined : attempt(() => resolver.resolve(specifier, importer, mode));
    const isPackage = isLeft || (target !== undefined && !isOurs && !isProjectModule(target.path));
    const name = installed ? `${specifier}@${installed.version}` : specifier;
    // A package manager may move a package without changing its version.
    if (isPackage && target && isAbsolute(target.path)) sources.read(target.path);
    const { packages } = this.program.graph;
    if (isPackage && !packages.includes(name)) packages.splice(0, Infinity, ...[...packages, name].sort(compareText));
    const made = { mode, target, package: isOurs || mayBePackage || isPackage ? name : undefined };
    const file = this.program.files[importer];
    if (file) file.links[specifier] = made;
    return made;
  }

  parse(path: string, { sources }: Pass): Syntax {
    const syntax =
      this.syntaxes.get(path) ?? new Syntax(path, this.#workspace.relative(path), this.text(path, sources));
    this.syntaxes.set(path, syntax);
    return syntax;
  }

  text(path: string, sources: SourceSet): string {
    return decodeSource(sources.read(path) ?? Buffer.alloc(0), this.#workspace.relative(path));
  }

  /** Gives the specifiers of its `import` statements. */
  #analyse(path: string, pass: Pass): string[] {
    const [file, { settings }] = [this.#workspace.relative(path), pass.resolver];
    const syntax = isData(path) ? undefined : this.parse(path, pass);
    const module = syntax
      ? analyse(syntax, this.parts)
      : dataModule(path, file, this.text(path, pass.sources), this.parts);
    const { units, imports, exports, stars, calls, facts, marked } = module;
    const outline = { units, imports: [...imports], exports: [...exports], stars };
    this.#modules.set(path, { path, file, units, imports, exports, stars });
    this.program.graph.modules.push(facts);
    this.program.files[path] = {
      file,
      digest: pass.sources.digestOf(path),
      reach: pass.reach,
      links: {},
      calls,
      outline,
    };
    if (!syntax) return [];
    const emit = emitSettings(path, settings);
    this.#emit.set(path, JSON.stringify(Object.entries(emit).sort(([a], [b]) => compareText(a, b))));
    this.translators.set(path, new Translator(syntax, settings, marked));
    const keepsUnused = !/\.[cm]?tsx?$/.test(path) || Boolean(emit.verbatimModuleSyntax ?? emit.preserveValueImports);
    return syntax.program.body.flatMap((node) => (isKept(node, module, keepsUnused) ? node.source.value : []));
  }

  #targetsOf(importer: string, { specifier, mode, isLazy }: LoadCall, pass: Pass): string[] {
    const [start = "", end] = specifier.split("*");
    if (end !== undefined && isRelative(specifier)) {
      const matches = this.#isScript || isTypeScript(end) ? filesBetween(join(dirname(importer), start), end) : [];
      this.#matches.set(`${importer}\0${specifier}`, matches);
      // Files that do not exist yet may match too.
      this.program.reusable &&= !this.#isScript && !isTypeScript(end);
      return matches;
    }
    const known = this.program.files[importer]?.links[specifier];
    const isImported = known?.target !== undefined && this.#isImported(importer, specifier);
    const { target } = isImported ? known : this.linkOf(importer, specifier, mode, pass, isLazy ? "later" : "in-turn");
    if (!target || target.suffix || !isProjectModule(target.path)) return [];
    // JavaScript that a function loads is often a build's output. That is large, and changes with each build.
    const isSource = isTypeScript(target.path) || (isData(target.path) && mode === "import");
    return !isLazy || this.#isScript || isSource ? [target.path] : [];
  }

  #isImported(importer: string, specifier: string): boolean {
    return [...(this.#modules.get(importer)?.imports.values() ?? [])].some((one) => one.specifier === specifier);
  }
}

/** TypeScript drops an import whose names are only used as types. */
function isKept(
  node: Node,
  { used, exports }: Analysed,
  keepsUnused: boolean,
): node is Node & { source: { value: string } } {
  if (node.type === "ExportAllDeclaration") return node.exportKind !== "type";
  if (node.type === "ExportNamedDeclaration" && node.source && node.exportKind !== "type")
    return keepsUnused || node.specifiers.some(({ exportKind }) => exportKind !== "type");
  if (node.type !== "ImportDeclaration" || node.importKind === "type") return false;
  if (keepsUnused || !used || node.specifiers.length === 0) return true;
  return node.specifiers.some(({ local: { name } }) => used.has(name) || [...exports.values()].includes(name));
}

/** The project's modules whose paths start and end like this. */
function filesBetween(start: string, end: string): string[] {
  const below = (folder: string): string[] =>
    (ifPresent(() => readdirSync(folder, { withFileTypes: true })) ?? []).flatMap((entry) => {
      const path = join(folder, entry.name);
      if (!path.startsWith(start) || /^(\.|node_modules$)/.test(entry.name)) return [];
      return entry.isDirectory() ? below(path) : path.endsWith(end) && isProjectModule(path) ? path : [];
    });
  return below(dirname(`${start}x`)).sort(compareText);
}
