// Joins the units of all modules into one graph, whose edges say "a change there can change what this does".
// Besides plain references, a value has an edge to each statement that may change it while tasks.ts loads.
import { isBuiltin } from "node:module";
import { posix } from "node:path";
import { digestOf } from "../../cache/fs/digest.ts";
import { Bindings, type Resolve } from "./bindings.ts";
import { type Links, unseenBy } from "./closures.ts";
import type { SideFile, Trait } from "./facts/facts.ts";
import type { CodeGraph, CodeUnit } from "./identity.ts";
import type { Module } from "./module.ts";
import type { Unit } from "./unit.ts";

interface Linked {
  readonly unit: Unit;
  readonly module: Module;
  readonly edges: Set<Unit>;
  /** The references that are followed while tasks.ts loads. */
  readonly eager: Set<Unit>;
  readonly origins: Set<string>;
  readonly written: Set<Unit>;
  /** The units that it hands to other code, or calls, while tasks.ts loads. */
  readonly passed: Set<Unit>;
  readonly called: Set<Unit>;
  /** The units whose values it reads, with the names that it has for them. */
  readonly reads: [string, Unit][];
}

/** `emit` describes the tsconfig settings that change how classes and JSX compile. */
export function link(entry: Module, modules: readonly Module[], resolve: Resolve, emit: string): CodeGraph {
  const bindings = new Bindings(modules, resolve);
  const linked = new Map<Unit, Linked>();
  for (const module of evaluationOrder(entry, modules, resolve)) {
    for (const unit of module.units) linked.set(unit, linkUnit(unit, module, bindings));
  }
  const reaching = traitIndex(linked);
  const ambient: number[] = [];
  const effects = new Set<Unit>();
  const ties = new Map<Unit, Set<Unit>>();
  const tie = (value: Unit, writer: Unit): void => {
    if (value === writer) return;
    ties.set(value, (ties.get(value) ?? new Set()).add(writer));
    effects.add(writer);
  };

  for (const { unit, written, called } of linked.values()) {
    if (unit.facts.traits.has("everywhere")) ambient.push(unit.id);
    if (unit.excerpt) continue;
    for (const value of written) tie(value, unit);
    if (!unit.facts.traits.has("runs")) continue;
    const reaches = (trait: Trait): boolean => reaching(trait).has(unit);
    // A task made by a promise that nobody awaits here would be credited to whichever statement runs by then.
    const floats = reaches("makes-task") && reaches("async") && !unit.facts.traits.has("awaits");
    const callsTask = [...called].some((other) => other.kind === "constant" && other.facts.traits.has("makes-task"));
    if (floats || callsTask || reaches("ambient") || (reaches("mutates") && reaches("holds-global"))) {
      ambient.push(unit.id);
      effects.add(unit);
    }
    if (!reaches("mutates")) continue;
    const reached = new Set([unit]);
    for (const other of reached) {
      for (const next of linked.get(other)?.eager ?? []) reached.add(next);
      if (other.kind === "mutable") tie(other, unit);
      for (const value of linked.get(other)?.written ?? []) tie(value, unit);
      for (const value of linked.get(other)?.passed ?? []) if (value.kind === "function") tie(value, unit);
    }
  }

  const ranks = new Map([...linked.keys()].map((unit, rank) => [unit, rank]));
  const links: Links = {
    reads: (unit) => linked.get(unit)?.reads ?? [],
    writers: (unit) => [...(ties.get(unit) ?? [])].filter((writer) => linked.get(writer)?.written.has(unit)),
    rank: (unit) => ranks.get(unit) ?? 0,
  };
  /** Whether making one task of a family can affect the next. `used` is what making them refers to. */
  const carriesOver = (unit: Unit, eager: ReadonlySet<Unit>): boolean => {
    const used = new Set(eager);
    for (const other of used) for (const next of linked.get(other)?.eager ?? []) used.add(next);
    const holdsState = ({ kind, facts }: Unit): boolean => kind === "mutable" && facts.traits.has("mutates");
    return reaching("writes").has(unit) || (reaching("mutates").has(unit) && [...used].some(holdsState));
  };
  /** The unit without the values of its matrices, so that one combination's key does not depend on the others. */
  const leanOf = ({ unit, module }: Linked): Linked | undefined => {
    const lean = unit.lean && linkUnit({ ...unit, ...unit.lean }, module, bindings);
    return lean && !carriesOver(unit, lean.eager) ? lean : undefined;
  };

  const units: CodeUnit[] = [];
  for (const [rank, full] of [...linked.values()].entries()) {
    const lean = leanOf(full);
    const { unit, module, edges } = lean ?? full;
    const { traits, env, words } = unit.facts;
    const { site } = unit;
    const native = unit.facts.loads.filter(
      (specifier) => module.lazy.has(specifier) && typeof resolve(module, specifier) === "string",
    );
    const files = [
      ...unit.facts.sideFiles,
      ...native.map((path): SideFile => ({ path, base: "module", when: "run" })),
    ].map(
      ({ path, base, when }) => [posix.join(base === "root" ? "" : posix.dirname(module.file), path), when] as const,
    );
    units[unit.id] = {
      label: `${module.file}: ${unit.label}`,
      digest: digestOfUnit(lean ?? full, emit),
      fullDigest: lean && digestOfUnit(full, emit),
      edges: [...new Set([...edges, ...(ties.get(full.unit) ?? [])])]
        .map(({ id }) => id)
        .filter((id) => id !== unit.id),
      place: unit.place,
      range: unit.range,
      name: unit.names.length === 1 ? unit.names[0] : undefined,
      doc: unit.doc,
      rank: unit.kind === "function" || unit.kind === "constant" ? (traits.has("runs") ? rank : undefined) : rank,
      effect: effects.has(full.unit) || undefined,
      methods: unit.methods.size > 0 ? [...unit.methods].map(([name, method]) => [name, method.id]) : undefined,
      env: env.size > 0 ? [...env] : undefined,
      wrapped: unit.wrapped,
      files: files.length > 0 ? files : undefined,
      words: words.size > 0 && reaching("any-env").size > 0 ? [...words] : undefined,
      anyEnv: traits.has("any-env") || undefined,
      anyCode: traits.has("any-code") || undefined,
      readsResults: traits.has("reads-results") || undefined,
      usesPackages: [...full.origins].some((origin) => isPackage(origin, modules)) || undefined,
      workspace:
        traits.has("workspace") || (traits.has("per-package") && carriesOver(full.unit, full.eager)) || undefined,
      site: site && {
        name: site.name,
        line: site.line,
        column: site.column,
        rank: links.rank(site.within),
        unseen: unseenBy(unit, site, links),
      },
    };
  }
  return { units, ambient, texts: modules.map(({ file, text }) => [file, digestOf(text)]) };
}

/** An origin names modules as `module#export`. Those that are not Node's, ntask or in the bundle are packages. */
function isPackage(origin: string, modules: readonly Module[]): boolean {
  const names = Array.from(origin.matchAll(/([^=#{},]+)#/g), ([, name = ""]) => name);
  return names.some((name) => name !== "ntask" && !isBuiltin(name) && !modules.some(({ file }) => file === name));
}

function digestOfUnit({ unit, origins }: Linked, emit: string): string {
  return digestOf([unit.text, unit.facts.traits.has("emit") ? emit : "", ...[...origins].toSorted()].join("\n"));
}

function linkUnit(unit: Unit, module: Module, bindings: Bindings): Linked {
  const linked: Linked = {
    unit,
    module,
    edges: new Set(),
    eager: new Set(),
    origins: new Set(),
    written: new Set(),
    passed: new Set(),
    called: new Set(),
    reads: [],
  };
  settleCallbacks(unit, module, bindings);
  const add = (units: readonly Unit[], deferred: boolean): void => {
    for (const other of units) {
      linked.edges.add(other);
      if (!deferred) linked.eager.add(other);
    }
  };
  for (const { name, member, deferred, called, isResult, blind } of unit.facts.references) {
    const local = unit.excerpt?.locals.get(name);
    const { units: bound, origin } = local ? { units: [local], origin: "" } : bindings.local(module, name, member);
    const units = isResult ? bound.filter(({ role }) => role !== "task" && role !== "matrix") : bound;
    add(units, deferred);
    for (const other of blind ? [] : units) linked.reads.push([name, other]);
    // `matrix.get(…)` looks a task up, and does not call one.
    const used = deferred ? [] : units.filter(({ lean }) => !lean || member !== "get");
    for (const other of used) (called ? linked.called : linked.passed).add(other);
    if (units.some(({ role }) => role === "workspace"))
      unit.facts.traits.add(member === "each" ? "per-package" : "workspace");
    // Which of ntask's own functions a statement names is in its text already.
    if (module.imports.has(name) && origin !== `ntask#${name}`) linked.origins.add(`${name}=${origin}`);
  }
  for (const specifier of unit.facts.loads) {
    const { units, origin } = bindings.imported(module, { specifier, name: "*" }, undefined);
    add(units, false);
    if (units.some(({ role }) => role === "workspace")) unit.facts.traits.add("workspace");
    linked.origins.add(origin);
  }
  for (const name of unit.facts.writes) {
    for (const value of bindings.local(module, name, undefined).units) linked.written.add(value);
  }
  return linked;
}

/** A callback counts as a task's body if its callee uses it only as, or in, one. Otherwise it may run at load time. */
function settleCallbacks({ facts }: Unit, module: Module, bindings: Bindings): void {
  for (const { callee, member, position, traits, references } of facts.callbacks) {
    const [target, ...others] = bindings.local(module, callee, member).units;
    const isDirect = member === undefined || module.imports.get(callee)?.name === "*";
    const parameter = isDirect && others.length === 0 ? target?.parameters?.[position] : undefined;
    const isBody =
      parameter !== undefined && !target?.facts.eagerParameters.has(parameter) && !target?.text.includes("#arguments");
    if (isBody) for (const reference of references) reference.deferred = true;
    else for (const trait of traits) facts.traits.add(trait);
  }
}

/** For a trait, the units that have it or reach it while tasks.ts loads. */
function traitIndex(linked: ReadonlyMap<Unit, Linked>): (trait: Trait) => ReadonlySet<Unit> {
  const users = new Map<Unit, Unit[]>([...linked.keys()].map((unit) => [unit, []]));
  for (const { unit, eager } of linked.values()) for (const used of eager) users.get(used)?.push(unit);
  const known = new Map<Trait, Set<Unit>>();
  return (trait) => {
    let units = known.get(trait);
    if (!units) {
      known.set(trait, (units = new Set([...linked.keys()].filter((unit) => unit.facts.traits.has(trait)))));
      for (const unit of units) for (const user of users.get(unit) ?? []) units.add(user);
    }
    return units;
  };
}

/** Imports first, as JavaScript evaluates them; then the modules that are loaded on demand, by name. */
function evaluationOrder(entry: Module, modules: readonly Module[], resolve: Resolve): Module[] {
  const entered = new Set<Module>();
  const order: Module[] = [];
  const enter = (module: Module | string): void => {
    if (typeof module === "string" || entered.has(module)) return;
    entered.add(module);
    for (const specifier of module.requests) enter(resolve(module, specifier));
    order.push(module);
  };
  for (const module of [entry, ...modules.toSorted((a, b) => (a.file < b.file ? -1 : 1))]) enter(module);
  return order;
}
