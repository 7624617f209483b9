// The `import.meta`, `require` and `__dirname` that a module would have if it were not bundled.
import { createRequire } from "node:module";
import { dirname, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { forgetBundle, importLate } from "./captures/late-modules.ts";

export interface ModuleScope {
  readonly meta: object;
  readonly require: NodeJS.Require;
  readonly __filename: string;
  readonly __dirname: string;
  /** Stands for `import()`. `native` is the module's own, which takes the specifier only if that was computed. */
  readonly load: (specifier: unknown, native: (specifier?: string) => Promise<unknown>) => Promise<unknown>;
}

let bundled: ReadonlySet<string> = new Set();

/** Names the imports that lead into the bundle, each as its importer's path, a NUL and its specifier. */
export function setBundled(imports: readonly string[]): void {
  bundled = new Set(imports);
  forgetBundle();
}

const scopes = new Map<string, ModuleScope>();

export function scopeOf(path: string): ModuleScope {
  const known = scopes.get(path);
  if (known) return known;
  const url = pathToFileURL(path).href;
  const require = createRequire(path);
  const absolute = (name: string): string => (/^\.\.?\//.test(name) ? new URL(name, url).href : name);
  const resolveUrl = (name: string): string => {
    const found = name.startsWith(".") ? name : require.resolve(name);
    return found === name ? absolute(name) : pathToFileURL(resolve(found)).href;
  };
  const scope: ModuleScope = {
    meta: { url, filename: path, dirname: dirname(path), resolve: resolveUrl },
    require,
    __filename: path,
    __dirname: dirname(path),
    load(given, native) {
      const specifier = absolute(String(given));
      const isBundled = native.length === 0 && bundled.has(`${path}\0${String(given)}`);
      return importLate(specifier, path, isBundled, () => native(specifier));
    },
  };
  scopes.set(path, scope);
  return scope;
}
