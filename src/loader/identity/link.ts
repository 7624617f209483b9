// Joins the modules into one graph, by finding where each top-level name and each specifier leads.
import { isBuiltin } from "node:module";
import { digestOf } from "../../cache/fs/digest.ts";
import { Bindings, type Resolve, type Target } from "./bindings.ts";
import { type Binding, type Code, type CodeGraph, isWrite, type Mention } from "./graph.ts";
import type { Module, Parts } from "./module.ts";

const isOurs = (external: string): boolean => external === "ntask" || isBuiltin(external);

/** `emit` describes the tsconfig settings that change how classes and JSX compile. */
export function link(
  modules: readonly Module[],
  parts: Parts,
  resolve: Resolve,
  emit: string,
): Omit<CodeGraph, "packages"> {
  const { units, codes, sites } = parts;
  const byFile = new Map(modules.map((module) => [module.file, module]));
  const linker = new Linker(byFile, parts, resolve);
  for (const [id, code] of codes.entries()) {
    const module = byFile.get(units[code.unit]?.file ?? "");
    if (module) linker.link(id, code, module, emit);
  }
  const facts = modules.map(({ file, text, assigned, changed }) => ({
    file,
    digest: digestOf(text),
    assigned: [...assigned],
    changed: [...changed],
  }));
  return { units, codes, sites, bindings: linker.bindings, modules: facts };
}

class Linker {
  readonly bindings: Binding[] = [];
  readonly #byFile: ReadonlyMap<string, Module>;
  readonly #parts: Parts;
  readonly #resolve: Resolve;
  readonly #names: Bindings;
  readonly #known = new Map<string, number>();

  constructor(byFile: ReadonlyMap<string, Module>, parts: Parts, resolve: Resolve) {
    [this.#parts, this.#resolve] = [parts, resolve];
    this.#byFile = byFile;
    this.#names = new Bindings(byFile.values(), parts.units, resolve);
  }

  link(own: number, code: Code, module: Module, emit: string): void {
    const mentions = code.mentions.flatMap((one) => [one, ...one.path.filter((step) => typeof step !== "string")]);
    for (const mention of mentions) if (mention.from === "top") mention.binding = this.#bind(module, mention);
    code.loads = code.specifiers?.map((specifier) =>
      this.#add(module, `\0${specifier}`, () => this.#names.imported(module, { specifier, name: "*" })),
    );
    const reached = [...mentions.flatMap(({ binding }) => binding ?? []), ...(code.loads ?? [])];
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
    const { label, home, units, externals, statement } = this.#throughRequire(find());
    // Every import of one declaration shares its binding.
    const shared = home && member === undefined ? `${home.join("\0")}\0${member}` : asked;
    const id = this.#known.get(shared) ?? this.bindings.length;
    const packages = externals.filter((external) => !isOurs(external));
    this.bindings[id] ??= {
      label,
      home: home ?? [module.file, name],
      member: member === undefined ? undefined : home ? "taken" : "to-take",
      units,
      statement,
      packages: packages.length > 0 ? packages : undefined,
      isBuiltin: (packages.length === 0 && units.length === 0 && externals.length > 0) || undefined,
    };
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
