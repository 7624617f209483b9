// Leads Node's own loaders to ntask's instance of a project file, when a package asks them for one.
// It does without `module.register`, whose thread would add some 50 ms to a run.
import fs from "node:fs";
import Module, { isBuiltin } from "node:module";
import { extname, isAbsolute } from "node:path";
import { fileURLToPath } from "node:url";
import { isInNodeModules } from "../../base/paths.ts";
import { singleton } from "../../base/singleton.ts";
import { withSlashes } from "../../cache/reads/links.ts";
import { isProjectModule } from "../resolve/kinds.ts";
import { internals, isResolvingOnly } from "../resolve/node.ts";
import type { Namespace } from "./namespace.ts";

/** What an ES module of Node's needs to stand in for one of ntask's. */
export interface StandIn {
  readonly names: readonly string[];
  readonly mustWait: boolean;
  evaluate(): Namespace | Promise<Namespace>;
  /** Calls back whenever an export may have changed. */
  follow(listener: () => void): void;
}

export interface Bridged {
  /** Whether ntask has loaded this file. */
  owns(path: string): boolean;
  /** Whether ntask should load this file. */
  wants(path: string): boolean;
  require(request: string, parent: Module): unknown;
  /** Node loads a file that the user's code has asked for, and `load` does that. */
  watchRequire(request: string, parent: Module, load: () => unknown): unknown;
  /** Gives a module that Node has made its exports. */
  fill(module: Module): void;
  standIn(path: string): StandIn;
  /** Node loads this project file as an ES module. */
  leave(path: string): void;
}

const state = singleton("bridge", () => ({
  current: undefined as Bridged | undefined,
  hooksImport: false,
  standIns: [] as StandIn[],
  loadFile: undefined as unknown,
}));

const OWN_FOLDER = `${withSlashes(import.meta.dirname)}/`;
const isOwn = (path: string): boolean => withSlashes(path).startsWith(OWN_FOLDER);

export function bridgeTo(modules: Bridged): void {
  if (!state.current) hookRequire();
  state.current = modules;
}

function hookRequire(): void {
  const original = Reflect.get(Module.prototype, "require") as (this: Module, request: string) => unknown;
  Module.prototype.require = function (this: Module, request: string): unknown {
    const [from, { current }] = [this.filename ?? "", state];
    const load = (): unknown => original.call(this, request);
    if (!current || typeof request !== "string" || isBuiltin(request) || isOwn(from)) return load();
    if (current.owns(from)) return current.require(request, this);
    // A package that gives a whole path has been told of it by the project.
    return !isInNodeModules(from) || isAbsolute(request) ? current.watchRequire(request, this, load) : load();
  } as NodeJS.Require;
  // Node calls this one for every extension that it does not know.
  const loadFile = internals._extensions[".js"];
  internals._extensions[".js"] = function (this: unknown, module, path): void {
    const hasOwnHandler = extname(path) !== ".js" && extname(path) in internals._extensions;
    if (!hasOwnHandler && !isOwn(path) && state.current?.wants(path)) state.current.fill(module);
    else loadFile?.call(this, module, path);
  };
  state.loadFile = internals._extensions[".js"];
}

/** Whether the tasks have installed a compiler for JavaScript, as `@babel/register` is. */
export const isTransformedByOthers = (path: string): boolean =>
  path.endsWith(".js") && internals._extensions[".js"] !== state.loadFile;

/** The source that Node is to load in place of the file at a URL, if any. */
function sourceFor(url: string): string | undefined {
  const path = url.startsWith("file:") && !/[?#]/.test(url) ? fileURLToPath(url) : "";
  if (!isProjectModule(path) || isOwn(path) || !state.current) return undefined;
  if (!state.current.wants(path)) {
    state.current.leave(path);
    return undefined;
  }
  const standIn = state.current.standIn(path);
  const names = standIn.names.map((name) => JSON.stringify(name));
  return `const from = globalThis[Symbol.for("ntask.bridge.v1")].standIns[${state.standIns.push(standIn) - 1}];
    const namespace = ${standIn.mustWait ? "await " : ""}from.evaluate();
    ${names.map((name, index) => `let v${index}; export { v${index} as ${name} };`).join("")}
    const update = () => { ${names.map((name, index) => `try { v${index} = namespace[${name}]; } catch {}`).join("")} };
    update();
    from.follow(update);`;
}

interface Loaded {
  readonly url: string;
}

type RegisterHooks = (hooks: {
  resolve?: (
    specifier: string,
    context: { conditions: Iterable<string> },
    next: (...args: unknown[]) => Loaded,
  ) => Loaded;
  load?: (url: string, context: object, next: (...args: unknown[]) => object) => object;
}) => { deregister(): void };

/** Must be called before Node runs any code that may call its own `import()`. */
export function hookImport(): void {
  if (state.hooksImport) return;
  state.hooksImport = true;
  const { registerHooks } = Module as { registerHooks?: RegisterHooks };
  if (registerHooks) hookResolving(registerHooks);
  else hookReading();
}

/** A lasting `load` hook would change how Node loads every CommonJS package, so there is one only while it is needed. */
function hookResolving(registerHooks: RegisterHooks): void {
  const seen = new Set<string>();
  registerHooks({
    resolve(specifier, context, next) {
      const resolved = next(specifier, context);
      const isNew = !seen.has(resolved.url) && ![...context.conditions].includes("require");
      if (!isNew || isResolvingOnly() || !/\.[cm]?[jt]sx?$/.test(resolved.url)) return resolved;
      const source = sourceFor(resolved.url);
      seen.add(resolved.url);
      if (source === undefined) return resolved;
      const hook = registerHooks({
        load(url, how, nextLoad) {
          if (url !== resolved.url) return nextLoad(url, how);
          hook.deregister();
          return { format: "module", source, shortCircuit: true };
        },
      });
      return resolved;
    },
  });
}

/** Node 20, and 22 before 22.15, have no such hooks. They read each ES module with `fs.promises.readFile`. */
function hookReading(): void {
  const { readFile } = fs.promises;
  fs.promises.readFile = function (this: unknown, ...args: Parameters<typeof readFile>) {
    const [url] = args;
    const isModule =
      url instanceof URL && args.length === 1 && /\.[cm]?[jt]sx?$/.test(url.href) && isInNodesLoader(url);
    const source = isModule ? sourceFor(url.href) : undefined;
    if (!isModule || source === undefined) return Reflect.apply(readFile, this, args);
    // Node goes on to tell the format from this object, and would refuse a TypeScript file.
    url.pathname += ".mjs";
    return Promise.resolve(Buffer.from(source));
  } as typeof readFile;
}

const isInNodesLoader = (url: URL): boolean =>
  !url.pathname.includes("/node_modules/") && new Error().stack?.includes("node:internal/modules/esm/load:") === true;
