// The modules of one evaluation of the tasks. Whoever asks for a project file, and however, gets the one instance here.
import { readFileSync } from "node:fs";
import type Module from "node:module";
import { isBuiltin } from "node:module";
import { extname, isAbsolute } from "node:path";
import { types } from "node:util";
import { isUserError } from "../../base/errors.ts";
import { digestOf } from "../../cache/fs/digest.ts";
import type { Workspace } from "../../cache/workspace.ts";
import { registry } from "../../define/definition.ts";
import { taskContext } from "../../runner/body/context.ts";
import { installHooks } from "../../runner/observe/hooks.ts";
import { attempt } from "../attempt.ts";
import type { Behind, LateLoads } from "../captures/late-modules.ts";
import type { Host } from "../captures/marks.ts";
import { isData, isProjectModule, isTypeScript } from "../resolve/kinds.ts";
import { internals, newModule } from "../resolve/node.ts";
import type { Target } from "../resolve/resolver.ts";
import type { Request } from "../translate/translation.ts";
import { type Bridged, bridgeTo, hookImport, isTransformedByOthers, type StandIn } from "./bridge.ts";
import { type Codes, digestAt, type ModuleCode, unseen } from "./codes.ts";
import { dataIn, exportsOfEsModule, forgetCommonJs, runCommonJs } from "./commonjs.ts";
import { EsModule, type Foreign } from "./es-module.ts";
import { awaited, Evaluation, type Steps } from "./evaluation.ts";
import { foreignNamespace, type Importer, loadForeign } from "./foreign.ts";
import { type Entry, Ledger, Looks } from "./ledger.ts";
import { isOurs, Lookups } from "./lookups.ts";
import { type Namespace, namespaceOf, type Rules } from "./namespace.ts";
import { callModule, type Loader } from "./scope.ts";

export interface ModulesContext {
  readonly workspace: Workspace;
  readonly codes: Codes;
  readonly host: Host;
  /** What `"ntask"` exports. */
  readonly api: object;
  readonly late: LateLoads;
}

/** A module, with the path of the one whose code has asked for it. */
type Asked = Target & { readonly from?: string };

const NODES_LOAD: unknown = Reflect.get(internals, "_load");

const rulesOf = ({ isDeclaredModule }: ModuleCode): Rules => (isDeclaredModule ? "node" : "typescript");

/** A task that fails shows only the error's message. */
function throwWithPlace(error: unknown): never {
  if (!registry.loading && isUserError(error) && error.place !== undefined)
    [error.message, error.place] = [`${error.place}: ${error.message}`, undefined];
  throw error;
}

export class Modules implements Bridged, Loader {
  readonly host: Host;
  readonly lookups: Lookups;
  readonly #context: ModulesContext;
  readonly #ledger: Ledger;
  readonly #esModules = new Map<string, EsModule>();
  /** By path, for each module that ntask has loaded: whether it has marks. */
  readonly #owned = new Map<string, boolean>();
  readonly #listeners: (() => void)[] = [];

  constructor(context: ModulesContext) {
    [this.#context, this.host, this.#ledger] = [context, context.host, new Ledger(context.codes.program)];
    this.lookups = new Lookups(context.codes.program, this.#ledger, context.late);
    forgetCommonJs();
    bridgeTo(this);
  }

  /** Runs the tasks file, and gives its exports. */
  async start(path: string): Promise<Namespace> {
    const evaluation = this.#evaluation(true);
    const found = await evaluation.runAsync(this.#find({ path }, { path, rules: "node" }, true));
    if (found instanceof EsModule) return evaluation.runAsync(evaluation.evaluate(found));
    return Object((found.load(false) as Namespace).default) as Namespace;
  }

  async import(
    specifier: string,
    from: string,
    code: ModuleCode,
    type: string | undefined,
    isSpelt: boolean,
  ): Promise<Namespace> {
    // As in Node, the code that asks goes on first.
    await Promise.resolve();
    const [looks, importer] = [new Looks(), { path: from, rules: rulesOf(code), type }];
    const target = this.lookups.forCall(specifier, from, "import", looks);
    return this.#imported({ ...target, from }, importer, isSpelt && code.isMarked, looks).catch(throwWithPlace);
  }

  require(request: string, parent: Module, isSpelt = false): unknown {
    const looks = new Looks();
    let target: Target;
    try {
      target = this.lookups.forCall(request, parent.filename, "require", looks);
    } catch (error) {
      // A hook may stand in for a module that does not exist, as tests do for "vscode".
      if (Reflect.get(internals, "_load") === NODES_LOAD) throw error;
      return internals._load(request, parent);
    }
    const isMarked = this.#owned.get(parent.filename) === true;
    try {
      return this.#tracked({ ...target, from: parent.filename }, isSpelt && isMarked, looks, () =>
        this.#required(target.path, parent),
      );
    } catch (error) {
      return throwWithPlace(error);
    }
  }

  changed(): void {
    for (const listener of this.#listeners) listener();
  }

  owns(path: string): boolean {
    return this.#owned.has(path);
  }

  wants(path: string): boolean {
    if (this.#esModules.has(path)) return true;
    // A script that uses `memo` loads the tasks for their settings, and has a loader of its own for its files.
    if (!isProjectModule(path) || !(registry.loading ?? taskContext.getStore())) return false;
    const isEsModule = this.#context.codes.program.files[path]?.translation?.format === "module";
    return (isTypeScript(path) || isEsModule) && !this.#ledger.entry(path).isNodes;
  }

  watchRequire(request: string, parent: Module, load: () => unknown): unknown {
    const path = unseen(() => attempt(() => internals._resolveFilename(request, parent)));
    if (path === undefined) return load();
    // Code that has taken a module out of Node's cache loads it anew.
    if (!internals._cache[path] && !this.wants(path)) this.#ledger.entry(path).digest = undefined;
    return this.#context.late.track(load, true, () =>
      this.#ledger.behind(this.#ledger.entry(path), false, new Looks()),
    );
  }

  fill(module: Module): void {
    const path = module.filename;
    module.exports = this.#tracked({ path }, false, new Looks(), () => this.#run(module));
  }

  standIn(path: string): StandIn {
    const [evaluation, importer] = [this.#evaluation(false), { path, rules: "node" } as const];
    const found = evaluation.runSync(this.#find({ path }, importer, false));
    const unfinished = found instanceof EsModule ? evaluation.runSync(evaluation.link(found)) : [];
    const mustWait = unfinished.some(
      ({ code, dependencies = [] }) =>
        code.isAsync ?? dependencies.some((one) => !(one instanceof EsModule || one.isPure)),
    );
    const evaluate = (): Namespace | Promise<Namespace> =>
      mustWait
        ? this.#imported({ path }, importer, false, new Looks())
        : this.#tracked({ path }, false, new Looks(), () =>
            evaluation.runSync(this.#load(evaluation, { path }, importer, false)),
          );
    // What CommonJS exports is known only when it has run.
    const names = Object.keys(found instanceof EsModule ? found.namespace : evaluate());
    return { names, mustWait, evaluate, follow: (listener) => void this.#listeners.push(listener) };
  }

  leave(path: string): void {
    if (!this.#owned.has(path))
      Object.assign(this.#ledger.entry(path), { isNodes: true, digest: unseen(() => digestAt(path)) });
  }

  /** Tells the task or the statement that asks for a module what it depends on by that. */
  #tracked<T>(target: Asked, isSpelt: boolean, looks: Looks, load: () => T): T {
    return isOurs(target.path) ? load() : this.#context.late.track(load, ...this.#tracking(target, isSpelt, looks));
  }

  #imported(target: Asked, importer: Importer, isSpelt: boolean, looks: Looks): Promise<Namespace> {
    const evaluation = this.#evaluation(true);
    const load = (): Promise<Namespace> => evaluation.runAsync(this.#load(evaluation, target, importer, true));
    return isOurs(target.path)
      ? load()
      : this.#context.late.trackAsync(load, ...this.#tracking(target, isSpelt, looks));
  }

  #tracking(
    { path, suffix, from }: Asked,
    isSpelt: boolean,
    looks: Looks,
  ): [collects: boolean, describe: () => Behind] {
    // The marks in such a module tell which of its own statements reads what.
    const isWithTasks = registry.loading !== undefined && isProjectModule(path) && suffix === undefined;
    return [!isWithTasks, () => ({ ...this.#ledger.behind(this.#ledger.entry(path, suffix), isSpelt, looks), from })];
  }

  #evaluation(mayWait: boolean): Evaluation {
    return new Evaluation((importer, request) => this.#open(importer, request, mayWait), mayWait);
  }

  *#load(evaluation: Evaluation, target: Target, importer: Importer, mayWait: boolean): Steps<Namespace> {
    const found = yield* this.#find(target, importer, mayWait);
    return yield* found instanceof EsModule ? evaluation.evaluate(found) : awaited(found.load(mayWait));
  }

  *#open(importer: EsModule, { specifier, type }: Request, mayWait: boolean): Steps<EsModule | Foreign> {
    const entry = this.#ledger.entry(importer.path, importer.id.slice(importer.path.length));
    const target = this.lookups.forImport(specifier, importer.path, "import", entry.looks);
    if (!isOurs(target.path)) entry.imports.add(this.#ledger.entry(target.path, target.suffix));
    const found = yield* this.#find(target, { path: importer.path, rules: rulesOf(importer.code), type }, mayWait);
    if (found instanceof EsModule || isProjectModule(target.path) || isOurs(target.path)) return found;
    return { ...found, load: (canWait) => this.host.outsideStatements(() => found.load(canWait)) };
  }

  /** Runs no code of the module. */
  *#find(target: Target, importer: Importer, mayWait: boolean): Steps<EsModule | Foreign> {
    const [{ path, suffix }, { rules, type }] = [target, importer];
    const entry = this.#ledger.entry(path, suffix);
    const isStrict = rules === "node";
    if (isOurs(path)) {
      const load = (): Namespace => foreignNamespace(this.#required(path, newModule(importer.path)), "node");
      return { isPure: true, isStrict: true, load };
    }
    if ((type === "text" || type === "bytes") && isAbsolute(path))
      return { isPure: false, isStrict: true, load: () => namespaceOf(this.#content(entry, type), "node") };
    if (!isProjectModule(path) || entry.isNodes) {
      this.#beforeNode();
      return { isPure: false, isStrict, load: (canWait) => loadForeign(target, importer, canWait) };
    }
    if (!this.#esModules.has(entry.id) && !isData(path) && (suffix !== undefined || !internals._cache[path])) {
      const code = yield* awaited(this.#context.codes.of(path, mayWait, suffix !== undefined));
      if (code.format === "module") this.#instantiate(entry, code);
    }
    const load = (): Namespace => {
      const exports = this.#required(path, newModule(importer.path));
      return types.isModuleNamespaceObject(exports)
        ? (exports as Namespace)
        : namespaceOf(exports, isData(path) ? "node" : rules);
    };
    return this.#esModules.get(entry.id) ?? { isPure: false, isStrict: false, load };
  }

  #content(entry: Entry, type: "text" | "bytes"): string | Uint8Array {
    const bytes = readFileSync(entry.path);
    entry.digest ??= digestOf(bytes);
    return type === "text" ? bytes.toString() : new Uint8Array(bytes);
  }

  #beforeNode(): void {
    installHooks(true);
    hookImport();
  }

  #instantiate(entry: Entry, code: ModuleCode): EsModule {
    const known = this.#esModules.get(entry.id);
    if (known) return known;
    this.#own(entry, code);
    const file = this.#context.workspace.relative(entry.path);
    const made = new EsModule(entry, file, code, (link) =>
      callModule(this, newModule(entry.path), entry.id, code, link),
    );
    this.#esModules.set(entry.id, made);
    return made;
  }

  #own(entry: Entry, code: ModuleCode): void {
    this.#ledger.noteCode(entry, code);
    // An `import()` in code that is made from text goes to Node.
    if (/\b(Function|eval)\)?\(/.test(code.code)) this.#beforeNode();
    if (entry.id === entry.path || !this.#owned.has(entry.path)) this.#owned.set(entry.path, code.isMarked);
  }

  #required(path: string, parent: Module): unknown {
    if (path === "ntask") return this.#context.api;
    if (isBuiltin(path)) return internals._load(path, parent);
    const isLeft =
      isTransformedByOthers(path) && !this.#context.codes.program.files[path] && !this.#esModules.has(path);
    const isHooked = isData(path) && !path.endsWith(".json") && extname(path) in internals._extensions;
    if (!isProjectModule(path) || this.#ledger.entry(path).isNodes || isLeft || isHooked) {
      this.#beforeNode();
      return internals._load(path, parent);
    }
    const cached = internals._cache[path];
    if (cached && !parent.children.includes(cached)) parent.children.push(cached);
    return cached ? cached.exports : this.#run(newModule(path, parent));
  }

  /** Loads a project file for `require`. `module` is new. */
  #run(module: Module): unknown {
    const { filename: path } = module;
    const entry = this.#ledger.entry(path);
    const code = this.#esModules.get(path)?.code ?? (this.#context.codes.of(path, false) as ModuleCode);
    if (code.format === "module") {
      const evaluation = this.#evaluation(false);
      return exportsOfEsModule(
        evaluation.runSync(evaluation.evaluate(this.#instantiate(entry, code))),
        isTypeScript(path),
      );
    }
    this.#own(entry, code);
    return runCommonJs(module, () => {
      if (code.format === "data") module.exports = dataIn(this.#context.workspace.relative(path), code.code);
      else this.host.keepingStatement(() => callModule(this, module, path, code));
    });
  }
}
