// Follows a name through imports and re-exports to the units that declare it.
import type { Import } from "./facts/facts.ts";
import type { Module } from "./module.ts";
import type { Unit } from "./unit.ts";

/** What a specifier in a module leads to: a project module, or a package with its version. */
export type Resolve = (from: Module, specifier: string) => Module | string;

export interface Binding {
  readonly units: readonly Unit[];
  /** Says where the name led, so that pointing it elsewhere changes the identity of the code that uses it. */
  readonly origin: string;
}

export class Bindings {
  readonly #resolve: Resolve;
  readonly #declarations = new Map<Module, Map<string, Unit[]>>();

  constructor(modules: Iterable<Module>, resolve: Resolve) {
    this.#resolve = resolve;
    for (const module of modules) {
      const byName = new Map<string, Unit[]>();
      for (const unit of module.units)
        for (const name of unit.names) byName.set(name, [...(byName.get(name) ?? []), unit]);
      this.#declarations.set(module, byName);
    }
  }

  /** `member` narrows a namespace to one export, and a class to one of its tasks. */
  local(module: Module, name: string, member: string | undefined, seen = new Set<string>()): Binding {
    const imported = module.imports.get(name);
    if (imported) return this.imported(module, imported, member, seen);
    const units = (this.#declarations.get(module)?.get(name) ?? []).flatMap((unit) => {
      return [unit, ...[...unit.methods].filter(([key]) => (member ?? key) === key).map(([, method]) => method)];
    });
    return { units, origin: `${module.file}#${name}` };
  }

  imported(from: Module, { specifier, name }: Import, member: string | undefined, seen = new Set<string>()): Binding {
    const module = this.#resolve(from, specifier);
    if (typeof module === "string") return { units: [], origin: `${module}#${name}` };
    if (name === "*" && member === undefined) return this.#whole(module, seen);
    const found =
      name === "*" ? this.#exported(module, member ?? "", undefined, seen) : this.#exported(module, name, member, seen);
    return found ?? this.#whole(module, seen, name);
  }

  #exported(module: Module, name: string, member: string | undefined, seen: Set<string>): Binding | undefined {
    const step = `${module.path}#${name}`;
    if (seen.has(step)) return undefined;
    const path = new Set(seen).add(step);
    const target = module.exports.get(name);
    if (typeof target === "string") return this.local(module, target, member, path);
    if (target) return this.imported(module, target, member, path);
    for (const star of module.stars) {
      const source = this.#resolve(module, star);
      const found = typeof source === "string" ? undefined : this.#exported(source, name, member, path);
      if (found) return found;
    }
    return undefined;
  }

  /** Everything in a module and all that it exports: for a namespace, and for CommonJS or data with no named parts. */
  #whole(module: Module, seen: Set<string>, name = "*"): Binding {
    const origin = `${module.file}#${name}`;
    if (seen.has(module.path)) return { units: [], origin };
    const path = new Set(seen).add(module.path);
    const parts = [
      ...[...module.exports.keys()]
        .toSorted()
        .map((key) => [key, this.#exported(module, key, undefined, path)] as const),
      ...module.stars.map(
        (specifier) => ["*", this.imported(module, { specifier, name: "*" }, undefined, path)] as const,
      ),
    ];
    return {
      units: [...module.units, ...parts.flatMap(([, part]) => part?.units ?? [])],
      origin: `${origin}{${parts.map(([key, part]) => `${key}=${part?.origin}`).join(",")}}`,
    };
  }
}
