// One ES module of the project: its exports, its imports, and how far it has got.
import { UserError } from "../../base/errors.ts";
import { isTypeScript } from "../resolve/kinds.ts";
import type { Request } from "../translate/translation.ts";
import type { ModuleCode } from "./codes.ts";
import { emptyNamespace, fill, getterOf, type Namespace, provides } from "./namespace.ts";

/** Any other module, as one importer sees it. */
export interface Foreign {
  /** It can be loaded at any time, since that has no effect. */
  readonly isPure: boolean;
  /** An import of a name that it lacks is a mistake. */
  readonly isStrict: boolean;
  /** Only with `mayWait` can the answer be a promise. */
  readonly load: (mayWait: boolean) => Namespace | Promise<Namespace>;
}

/** Through this a module's code hands over a getter for each of its own exports, and a setter for each request. */
export type Link = (getters: [string, () => unknown][], setters: ((namespace: Namespace) => void)[]) => void;

type Body = Generator<void> | AsyncGenerator<void>;

/** Two `export *` may lead to the same declaration. They then have the same `origin`. */
interface Export {
  readonly origin: unknown;
  readonly get: () => unknown;
}

export class EsModule {
  /** Its path, with the query of its URL if it has one. */
  readonly id: string;
  readonly path: string;
  /** Relative to the root. */
  readonly file: string;
  readonly code: ModuleCode;
  readonly namespace = emptyNamespace();
  /** One for each of the code's requests. Absent until all have been found. */
  dependencies: readonly (EsModule | Foreign)[] | undefined;
  /** Its code has run, or only waits for its dependencies. */
  isStarted = false;
  /** Set until a module that waits for something has finished. */
  pending: Promise<void> | undefined;
  /** For a module in a cycle of imports: one through which that cycle was entered. */
  cycleEntry: EsModule | undefined;
  failure: { readonly error: unknown } | undefined;
  /** A module with a top-level `await` can be started only after this. */
  readonly ready: unknown;
  readonly #body: Body;
  readonly #imported: (Namespace | undefined)[] = [];
  /** The modules that export some of its exports again. */
  readonly #passedOnBy = new Set<EsModule>();
  #own: [string, () => unknown][] = [];
  #setters: ((namespace: Namespace) => void)[] = [];
  #exports: Map<string, Export> | undefined;
  #isFinal = false;

  constructor(
    { id, path }: Pick<EsModule, "id" | "path">,
    file: string,
    code: ModuleCode,
    instantiate: (link: Link) => unknown,
  ) {
    [this.id, this.path, this.file, this.code] = [id, path, file, code];
    this.#body = instantiate((getters, setters) => void ([this.#own, this.#setters] = [getters, setters])) as Body;
    this.ready = this.#body.next();
  }

  /** Gives the module the namespace for one of its requests. */
  bind(index: number, namespace: Namespace): void {
    this.#imported[index] = namespace;
    this.#setters[index]?.(namespace);
  }

  /** The same for a module that has just been loaded. In a cycle, others may use what this one passes on before it runs. */
  bindLoaded(index: number, namespace: Namespace): void {
    this.bind(index, namespace);
    const { isStar, passesOn } = this.code.requests[index] ?? {};
    const changed = new Set<EsModule>((isStar ?? passesOn) ? [this] : []);
    for (const module of changed) {
      module.#findExports();
      module.publish();
      for (const next of module.#passedOnBy) changed.add(next);
    }
  }

  /** In a cycle, one of its functions may be called before its imports have had their turn. That loads the import. */
  bindEarly(index: number, { load }: Foreign): void {
    if (!this.#imported[index])
      this.#setters[index]?.(new Proxy({}, { get: (_, name) => Reflect.get(load(false), name) as unknown }));
  }

  /** Puts the exports that are known by now into the namespace. */
  publish(): void {
    if (Object.isSealed(this.namespace)) return;
    const exports = this.#exports ?? this.#findExports();
    fill(this.namespace, new Map(Array.from(exports, ([name, { get }]) => [name, get])));
  }

  /** Runs the module's own code. Gives a promise if that has a top-level `await`. */
  run(): Promise<unknown> | undefined {
    const { requests } = this.code;
    for (const [index, request] of requests.entries()) this.#check(request, index);
    // What a package exports is known only now.
    if (requests.some(({ isStar, passesOn }) => isStar ?? passesOn)) {
      this.#findExports();
      this.publish();
    }
    this.#isFinal = true;
    const unsealed = new Set<EsModule>([this]);
    for (const module of unsealed) {
      if (!module.#isSettled()) continue;
      Object.seal(module.namespace);
      for (const next of module.#passedOnBy) if (!Object.isSealed(next.namespace)) unsealed.add(next);
    }
    const result = this.#body.next();
    return result instanceof Promise ? result : undefined;
  }

  #check({ specifier, line, names, passesOn = [] }: Request, index: number): void {
    const [dependency, namespace] = [this.dependencies?.[index], this.#imported[index]];
    if (!dependency || !namespace || (dependency instanceof EsModule && dependency.#isOpen())) return;
    const isStrict = dependency instanceof EsModule || dependency.isStrict;
    // What TypeScript passes on may be a type.
    const isTyped = isTypeScript(this.path);
    const passed = passesOn.flatMap(([, name]) => (name === "*" || isTyped ? [] : name));
    for (const [, name] of isTyped ? passesOn : []) provides(namespace, name, true);
    const missing = [...names, ...passed].find((name) => !provides(namespace, name, isStrict));
    if (missing === undefined) return;
    const message = `No matching export in "${specifier}" for import "${missing}". Check the name.`;
    throw new UserError(message, `${this.file}:${line}`);
  }

  /** Whether it has run, and so has each module whose exports it passes on, directly or not. */
  #isSettled(): boolean {
    const sources = new Set<EsModule>([this]);
    for (const module of sources) {
      if (!module.#isFinal) return false;
      for (const one of module.dependencies ?? [])
        if (one instanceof EsModule && one.#passedOnBy.has(module) && !Object.isSealed(one.namespace)) sources.add(one);
    }
    return true;
  }

  /** In a cycle, a module may yet get more exports from one that has not run. */
  #isOpen(): boolean {
    return !this.#isFinal && this.code.requests.some(({ isStar }) => isStar);
  }

  #findExports(): Map<string, Export> {
    const exports = new Map<string, Export>(this.#own.map(([name, get]) => [name, { origin: get, get }]));
    const starred = new Map<string, Export | undefined>();
    this.#exports = exports;
    for (const [index, { isStar, passesOn = [] }] of this.code.requests.entries()) {
      if (!isStar && passesOn.length === 0) continue;
      const [dependency, namespace] = [this.dependencies?.[index], this.#imported[index]];
      if (dependency instanceof EsModule) dependency.#passedOnBy.add(this);
      const known = dependency instanceof EsModule ? (dependency.#exports ?? dependency.#findExports()) : undefined;
      const exportOf = (name: string): Export =>
        known?.get(name) ?? { origin: namespace ?? {}, get: getterOf(namespace ?? {}, name) };
      for (const [exported, name] of passesOn) {
        // In a cycle, or before a package has been loaded, the export may still come.
        const mayCome = !namespace || (dependency instanceof EsModule && !dependency.#isFinal);
        if (name === "*") exports.set(exported, { origin: namespace, get: () => namespace });
        else if (mayCome || name in namespace) exports.set(exported, exportOf(name));
      }
      for (const name of isStar ? (known?.keys() ?? Object.keys(namespace ?? {})) : []) {
        const found = exportOf(name);
        starred.set(name, !starred.has(name) || isSame(starred.get(name), found) ? found : undefined);
      }
    }
    for (const [name, found] of starred)
      if (found && name !== "default" && !exports.has(name)) exports.set(name, found);
    return exports;
  }
}

/** Two packages may pass on the same thing, which only its value shows. */
function isSame(a: Export | undefined, b: Export): boolean {
  if (!a || a.origin === b.origin) return a !== undefined;
  return typeof a.origin === "object" && typeof b.origin === "object" && Object.is(a.get(), b.get());
}
