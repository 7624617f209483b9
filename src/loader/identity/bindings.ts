// Follows a name through imports and re-exports to the statements that declare it, or to a package.
import type { Import } from "../interface.ts";
import type { Unit } from "./graph.ts";
import { isExportsName, type Module } from "./module.ts";

/** What a specifier in a module leads to: project modules, or else a package with its version. */
export type Resolve = (from: Module, specifier: string) => readonly Module[] | string;

export interface Target {
  readonly label: string;
  /** The module that declares it, and its name there. */
  readonly home?: readonly [file: string, name: string];
  readonly units: readonly number[];
  /** What it comes from outside the project. */
  readonly externals: readonly string[];
}

export class Bindings {
  readonly #resolve: Resolve;
  readonly #declarations = new Map<Module, Map<string, number[]>>();

  constructor(modules: Iterable<Module>, units: readonly Unit[], resolve: Resolve) {
    this.#resolve = resolve;
    for (const module of modules) {
      const byName = new Map<string, number[]>();
      for (const id of module.units)
        for (const name of units[id]?.names ?? []) byName.set(name, [...(byName.get(name) ?? []), id]);
      this.#declarations.set(module, byName);
    }
  }

  /** `seen` has the exports that one search has passed, so that it enters none twice. */
  local(module: Module, name: string, seen = new Set<string>()): Target {
    const imported = module.imports.get(name);
    if (imported) return this.imported(module, imported, seen);
    const units = this.#declarations.get(module)?.get(name) ?? (isExportsName(name) ? module.units : []);
    return {
      label: `${module.file}: ${name}`,
      home: name === "default" ? undefined : [module.file, name],
      units,
      externals: [],
    };
  }

  imported(from: Module, { specifier, name }: Import, seen = new Set<string>()): Target {
    const modules = this.#resolve(from, specifier);
    if (typeof modules === "string")
      return { label: `${modules.replace(/(?<=.)@[^@]*$/, "")}: ${name}`, units: [], externals: [modules] };
    const [only] = modules;
    const found = only && name !== "*" ? this.#exported(only, name, seen) : undefined;
    return found ?? this.#whole(modules, `${only?.file ?? specifier}: ${name}`);
  }

  #exported(module: Module, name: string, seen: Set<string>): Target | undefined {
    const step = `${module.path}#${name}`;
    if (seen.has(step)) return undefined;
    seen.add(step);
    const target = module.exports.get(name);
    if (typeof target === "string") return this.local(module, target, seen);
    if (target) return this.imported(module, target, seen);
    for (const star of module.stars) {
      const sources = this.#resolve(module, star);
      const found = typeof sources === "string" || !sources[0] ? undefined : this.#exported(sources[0], name, seen);
      if (found) return found;
    }
    return undefined;
  }

  /** Everything in some modules and in those that they export from: for a namespace, CommonJS or data. */
  #whole(start: readonly Module[], label: string): Target {
    const [modules, externals] = [new Set(start), new Set<string>()];
    for (const module of modules) {
      const exported = [...module.exports.values()].map((one) =>
        typeof one === "string" ? module.imports.get(one) : one,
      );
      for (const specifier of [...module.stars, ...exported.flatMap((one) => one?.specifier ?? [])]) {
        const next = this.#resolve(module, specifier);
        if (typeof next === "string") externals.add(next);
        else for (const one of next) modules.add(one);
      }
    }
    return { label, units: [...modules].flatMap(({ units }) => units), externals: [...externals] };
  }
}
