// The compiled tasks as the subject of a capture: their marks tell what each function is and what it has captured.
import { resolve } from "node:path";
import type { Workspace } from "../../cache/workspace.ts";
import { definitionOf } from "../../define/definition.ts";
import { attempt } from "../attempt.ts";
import type { Binding, CodeGraph, Mention } from "../identity/graph.ts";
import type { Codes } from "../modules/codes.ts";
import { Encoder } from "./encode.ts";
import type { Callable } from "./kinds.ts";
import type { LateLoads } from "./late-modules.ts";
import type { LoadReads } from "./load-reads.ts";
import { type Captured, capturedBy, codeIdOf, type Host } from "./marks.ts";
import { Origins } from "./origins.ts";
import { codeOfUnit, codeOrigin } from "./statements.ts";
import type { Closure, Origin, Subject, Variable } from "./subject.ts";

const NO_ORIGIN: Origin = { items: [] };

/** A variable whose declaration has not been reached yet has no value. */
const valueOf = (read: (() => unknown) | undefined): unknown => read && attempt(read);

const assignedIn = ({ modules }: CodeGraph): Set<string> => new Set(modules.flatMap(({ assigned }) => assigned));

interface Running {
  readonly codes: Codes;
  readonly workspace: Workspace;
  readonly host: Host;
  readonly reads: LoadReads;
  readonly late: LateLoads;
}

export class CompiledSubject implements Subject {
  readonly graph: CodeGraph;
  readonly encoder: Encoder;
  readonly #workspace: Workspace;
  readonly #host: Host;
  readonly #reads: LoadReads;
  readonly #closures = new WeakMap<Callable, Closure | null>();
  readonly #codes: Codes;
  readonly #late: LateLoads;
  #assigned: ReadonlySet<string>;
  #version = 0;
  #origins: Origins | undefined;
  #progress = "";
  #ambient: Origin[] | undefined;

  constructor({ codes, workspace, host, reads, late }: Running) {
    [this.graph, this.#codes, this.#late] = [codes.program.graph, codes, late];
    [this.#workspace, this.#host, this.#reads] = [workspace, host, reads];
    this.#assigned = assignedIn(this.graph);
    this.encoder = new Encoder(workspace.root, {
      privatesOf: (type, holder) => {
        const found: unknown[] = [];
        for (let at: unknown = type; typeof at === "function"; at = Object.getPrototypeOf(at))
          found.push(...(capturedBy(at as Callable)?.privates?.(holder) ?? []));
        return this.open(type) && found;
      },
    });
  }

  isAssigned(name: string): boolean {
    if (this.#version !== this.#codes.version)
      [this.#assigned, this.#version] = [assignedIn(this.graph), this.#codes.version];
    return this.#assigned.has(name);
  }

  open(fn: Callable): Closure | undefined {
    let closure = this.#closures.get(fn);
    if (closure === undefined) {
      const [code, captured] = [this.graph.codes[codeIdOf(fn) ?? -1], capturedBy(fn)];
      // A copy that was made from a function's text has its marks, but has captured nothing.
      const isWhole = code && (captured !== undefined || code.mentions.every(({ from }) => from !== "local"));
      this.#closures.set(fn, (closure = isWhole ? this.#closureOf(code, true, captured) : null));
    }
    return closure ?? undefined;
  }

  /** `exists` says that it is a function that has been made. Only then is it sure that its module has been evaluated. */
  #closureOf(code: Closure["code"], exists: boolean, captured?: Captured): Closure {
    const { label = "", file = "" } = this.graph.units[code.unit ?? -1] ?? {};
    const variable = ({ name, from, binding: id = -1 }: Mention): Variable | undefined => {
      const binding = this.graph.bindings[id];
      if (binding) return this.#topLevel(name, binding, exists);
      if (from !== "local" || !captured) return undefined;
      const { accessor, statement } = captured;
      const isSet = code.mentions.some((one) => one.name === name && one.isAssigned);
      const set = isSet ? (value: unknown): unknown => accessor(name, [value]) : undefined;
      return { name, label: `${file}: ${name}`, read: () => valueOf(() => accessor(name)), set, statement };
    };
    return { code, label, variable };
  }

  #topLevel(name: string, binding: Binding, exists: boolean): Variable {
    const [file, own] = binding.home;
    const read = (this.#host.scopes.get(file) ?? (exists ? this.#host.lateScopes.get(file) : undefined))?.[own];
    return { name, label: binding.label, read: () => valueOf(read), binding, isUnreadable: !read };
  }

  /** A `statement` of -1 stands for the imports of packages. */
  originOf({ label, name, binding, statement, isUnreadable }: Variable): Origin | undefined {
    // What a task has put into a global or a variable was made by code that no statement ran.
    if (binding?.writers?.some((id) => this.#host.enteredLater.has(id)) && binding.units.length > 0) return undefined;
    if (binding) {
      const [file] = binding.home;
      const isLate = !isUnreadable && !this.#host.scopes.has(file);
      const units = isUnreadable || isLate ? this.#modulesOf(binding.units) : binding.units;
      const origin = this.#current().of(label, units, binding.packages);
      // Nothing tells the statements of a module that was loaded later apart, so all that it has read counts.
      return isLate
        ? this.#current().withReads(origin, this.#late.readsOf(resolve(this.#workspace.root, file)))
        : origin;
    }
    if (label === `globalThis.${name}`) return NO_ORIGIN;
    const isSetLater = [...(this.isAssigned(name) ? this.#host.enteredLater : [])].some((id) =>
      this.graph.codes[id]?.mentions.some((one) => one.name === name && one.isAssigned && !one.isNested),
    );
    if (statement === undefined || isSetLater) return undefined;
    return statement < 0
      ? this.#current().of("packages", [], this.graph.packages)
      : this.#current().of(label, [statement]);
  }

  originsOfLoads({ code: { loads = [], reachesAll, unit } }: Closure): Origin[] {
    if (loads.length > 0) this.#codes.refresh();
    const loaded = loads.flatMap((id) => this.graph.bindings[id] ?? []).filter(({ isBuiltin }) => !isBuiltin);
    const origins = loaded.map(({ label, units, packages }) => this.#current().of(label, units, packages, true));
    return reachesAll
      ? [this.#current().of("all the code", this.#inReachOf(unit), this.graph.packages, true), ...origins]
      : origins;
  }

  codeOf({ label, binding, statement }: Variable): Origin {
    return codeOrigin(
      this.graph,
      binding?.statement === undefined ? (binding?.units ?? [statement ?? []].flat()) : [binding.statement],
      label,
    );
  }

  ambient(): Origin[] {
    if (this.#host.isLoading) return this.#current().ambient();
    return (this.#ambient ??= this.#current().ambient());
  }

  /** Modules that bodies have added come and go with the tasks of a run, and only code among them can name them. */
  #inReachOf(unit = -1): number[] {
    const { units } = this.graph;
    const added = new Set(
      Object.values(this.#codes.program.files).flatMap((one) => (one?.reach === "added" ? one.file : [])),
    );
    const isAdded = (id: number): boolean => added.has(units[id]?.file ?? "");
    return [...units.keys()].filter((id) => isAdded(unit) || !isAdded(id));
  }

  /** All the statements of the modules that some statements are in. */
  #modulesOf(some: readonly number[]): number[] {
    const { units } = this.graph;
    const files = new Set(some.map((id) => units[id]?.file));
    return units.flatMap(({ file }, id) => (files.has(file) ? id : []));
  }

  /** A reader for each name that a statement declares. It is absent if the module was not evaluated with the tasks. */
  #readersOf(statement: number): ((() => unknown) | undefined)[] {
    const { file = "", names = [] } = this.graph.units[statement] ?? {};
    return names.map((name) => this.#host.scopes.get(file)?.[name]);
  }

  #holdsMore(statement: number): boolean {
    const readers = this.#readersOf(statement);
    return (
      readers.length === 0 ||
      readers.some((read) => {
        const { functions, isOpaque } = this.encoder.encode(valueOf(read));
        return !read || isOpaque || functions.some((fn) => !definitionOf(fn));
      })
    );
  }

  #isQuery(statement: number): boolean {
    const isSilent = (value: unknown): boolean => value === undefined || value === null || typeof value === "boolean";
    return (
      !this.#holdsMore(statement) &&
      !this.#readersOf(statement).map(valueOf).some(isSilent) &&
      codeOfUnit(this.graph, statement)?.effect === undefined
    );
  }

  #current(): Origins {
    const host = this.#host;
    // The statement that is running may have read more since the last key, and the next one may have begun.
    const progress = `${this.#codes.version} ${host.isLoading ? `${host.entered.size} ${this.#reads.count()}` : "loaded"}`;
    if (this.#progress !== progress) this.#origins = undefined;
    this.#progress = progress;
    return (this.#origins ??= new Origins({
      graph: this.graph,
      workspace: this.#workspace,
      host,
      reads: this.#reads,
      closureOf: (code) => this.#closureOf(code, false),
      holdsMore: (statement) => this.#holdsMore(statement),
      isQuery: (statement) => this.#isQuery(statement),
    }));
  }
}
