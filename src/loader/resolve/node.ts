// Asks Node's own loaders to act for a file that they have not loaded themselves.
import Module from "node:module";
import { dirname, join } from "node:path";

export interface NodeModule extends Module {
  _compile(code: string, filename: string, format?: "module"): unknown;
}

export const internals = Module as unknown as {
  _cache: NodeJS.Dict<Module>;
  _extensions: Record<string, ((module: Module, filename: string) => void) | undefined>;
  _load(request: string, parent: Module): unknown;
  _nodeModulePaths(folder: string): string[];
  _resolveFilename(request: string, parent: Module): string;
};

export function newModule(path: string, parent?: Module): NodeModule {
  const module = new Module(path, parent) as NodeModule;
  [module.filename, module.paths] = [path, internals._nodeModulePaths(dirname(path))];
  return module;
}

/** Gives what the code returns. Stack traces, and any `import()` in it, take it to be the file at `path`. */
export const runAs = (path: string, code: string): unknown => newModule(path)._compile(code, path);

export function importByNode(specifier: string, importer: string, options?: ImportCallOptions): Promise<object> {
  const load = runAs(importer, "return (specifier, options) => import(specifier, options);");
  return (load as (specifier: string, options?: ImportCallOptions) => Promise<object>)(specifier, options);
}

const resolvers = new Map<string, (specifier: string) => string>();
let isResolving = false;

/** Whether Node is being asked for a URL that it is not going to load. */
export const isResolvingOnly = (): boolean => isResolving;

/** Gives a URL, as `import.meta.resolve` does. Only an ES module has that function, so one is made up for the folder. */
export function resolveByNode(specifier: string, importer: string): string {
  const path = join(dirname(importer), "ntask-resolver.mjs");
  let resolve = resolvers.get(path);
  if (!resolve) {
    const module = newModule(path);
    module._compile("export const { resolve } = import.meta;", path, "module");
    resolvers.set(path, (resolve = (module.exports as Pick<ImportMeta, "resolve">).resolve));
  }
  try {
    isResolving = true;
    return resolve(specifier);
  } catch (error) {
    if (error instanceof Error) error.message = error.message.replaceAll(path, () => importer);
    throw error;
  } finally {
    isResolving = false;
  }
}

export const resolveRequire = (specifier: string, importer: string): string =>
  internals._resolveFilename(specifier, newModule(importer));
