// Joins the modules into one graph, by finding where each top-level name and each specifier leads.
import { isBuiltin } from "node:module";
import { digestOf } from "../../cache/fs/digest.ts";
import { Bindings, type Resolve, type Target } from "./bindings.ts";
import { type Binding, type Code, type GrowingGraph, isWrite, type Mention } from "./graph.ts";
import type { Module } from "./module.ts";

const isOurs = (external: string): boolean => external === "ntask" || isBuiltin(external);

/** In the `home` of a binding, this stands before a specifier that is loaded. */
const LOADED = "\0";

/**
 * Links the code from `firstCode` on, which is that of the modules that were added last. `emitOf` describes the tsconfig
 * settings that change how a module's classes and JSX compile.
 */
export function link(
  graph: GrowingGraph,
  modules: Iterable<Module>,
  firstCode: number,
  resolve: Resolve,
  emitOf: (module: Module) => string,
): void {
  const byFile = new Map(Array.from(modules, (module) => [module.file, module]));
  const linker = new Linker(byFile, graph, resolve);
  for (const [index, code] of graph.codes.slice(firstCode).entries()) {
    const module = byFile.get(graph.units[code.unit]?.file ?? "");
    if (module) linker.link(firstCode + index, code, module, emitOf(module));
  }
}

/** Takes the code of some files out of use, so that they can be added anew. */
export function unlink({ units, bindings, modules }: GrowingGraph, files: ReadonlySet<string>): void {
  for (const [id, unit] of units.entries()) if (files.has(unit.file)) units[id] = { ...unit, file: "", code: -1 };
  for (const [id, one] of bindings.entries()) if (files.has(one.home[0])) bindings[id] = { ...one, home: ["", ""] };
  modules.splice(0, Infinity, ...modules.filter(({ file }) => !files.has(file)));
}

class Linker {
  readonly bindings: Binding[];
  readonly #byFile: ReadonlyMap<string, Module>;
  readonly #parts: GrowingGraph;
  readonly #resolve: Resolve;
  readonly #names: Bindings;
  readonly #known = new Map<string, number>();

  constructor(byFile: ReadonlyMap<string, Module>, graph: GrowingGraph, resolve: Resolve) {
    [this.#parts, this.#resolve, this.bindings] = [graph, resolve, graph.bindings];
    this.#byFile = byFile;
    this.#names = new Bindings(byFile.values(), graph.units, resolve);
    for (const [id, { home, member }] of this.bindings.entries()) {
      const module = byFile.get(home[0]);
      if (!module || member) continue;
      this.#known.set(`${home.join("\0")}\0${member}`, id);
      // What a specifier leads to may have been added since.
      if (home[1].startsWith(LOADED)) this.bindings[id] = bindingTo(this.#loaded(module, home[1].slice(1)), home);
    }
  }

  #loaded(module: Module, specifier: string): Target {
    return this.#names.imported(module, { specifier, name: "*" });
  }

  link(own: number, code: Code, module: Module, emit: string): void {
    const mentions = code.mentions.flatMap((one) => [one, ...one.path.filter((step) => typeof step !== "string")]);
    for (const mention of mentions) if (mention.from === "top") mention.binding = this.#bind(module, mention);
    code.loads = code.specifiers?.map((one) => this.#add(module, LOADED + one, () => this.#loaded(module, one)));
    const reached = mentions.flatMap(({ binding }) => binding ?? []);
    // Pointing an import elsewhere changes what the same text means.
    code.digest = digestOf([code.digest, emit, ...reached.map((id) => this.bindings[id]?.label)].join("\n"));
    for (const mention of code.mentions) {
      const binding = this.bindings[mention.binding ?? -1];
      if (mention.isNested) continue;
      if (binding && isWrite(mention)) (binding.writers ??= []).push(own);
      // A project file's own statements tell what they affect. A package may affect anything.
      if (mention.name === "import" && !code.loads?.some((id) => this.bindings[id]?.packages)) continue;
      if (code.effect !== "assigns") code.effect = effectOf(mention, binding) ?? code.effect;
    }
  }

  #bind(module: Module, { name, path: [first] }: Mention): number {
    const imported = module.imports.get(name);
    if (
      imported?.name !== "*" ||
      typeof first !== "string" ||
      typeof this.#resolve(module, imported.specifier) === "string"
    )
      return this.#add(module, name, () => this.#names.local(module, name));
    return this.#add(module, name, () => this.#names.imported(module, { ...imported, name: first }), first);
  }

  #add(module: Module, name: string, find: () => Target, member?: string): number {
    const asked = `${module.file}\0${name}\0${member}`;
    const known = this.#known.get(asked);
    if (known !== undefined) return known;
    const target = this.#throughRequire(find());
    const { home } = target;
    // Every import of one declaration shares its binding.
    const shared = home && member === undefined ? `${home.join("\0")}\0${member}` : asked;
    const id = this.#known.get(shared) ?? this.bindings.length;
    this.bindings[id] ??= bindingTo(target, [module.file, name], member);
    this.#known.set(asked, id).set(shared, id);
    return id;
  }

  /** `const { join } = require("node:path")` is an import too. */
  #throughRequire(target: Target): Target & Pick<Binding, "statement"> {
    const unit = target.units.length === 1 ? this.#parts.units[target.units[0] ?? -1] : undefined;
    const [module, code] = [this.#byFile.get(unit?.file ?? ""), this.#parts.codes[unit?.code ?? -1]];
    const source = unit?.isRequire && module && code?.specifiers?.[0] && this.#resolve(module, code.specifiers[0]);
    if (typeof source !== "string") return target;
    return { ...target, units: [], externals: [source], statement: target.units[0] };
  }
}

/** `asked` is the file and the name under which the target was looked for. */
function bindingTo(target: Target & Pick<Binding, "statement">, asked: Binding["home"], member?: string): Binding {
  const { label, home, units, externals, statement } = target;
  const packages = externals.filter((external) => !isOurs(external));
  return {
    label,
    home: home ?? asked,
    member: member === undefined ? undefined : home ? "taken" : "to-take",
    units,
    statement,
    packages: packages.length > 0 ? packages : undefined,
    isBuiltin: (packages.length === 0 && units.length === 0 && externals.length > 0) || undefined,
  };
}

function effectOf(mention: Mention, binding: Binding | undefined): Code["effect"] {
  const { name, path, from, use } = mention;
  const isImported = binding !== undefined && binding.units.length === 0;
  // What is in `process.env` counts by its value.
  if ((from !== "global" && !isImported) || binding?.label.startsWith("ntask:") || [name, ...path].includes("env"))
    return undefined;
  const isWhole = path.at(-1) === "prototype" || (/^global(This)?$/.test(name) && path.length === 0);
  if (isWhole || (isWrite(mention) && !binding?.packages)) return "assigns";
  return (use === "effect" || isWrite(mention)) && (isImported || name === "process" || name === "import")
    ? "calls"
    : undefined;
}
