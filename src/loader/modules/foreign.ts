// Loads what is Node's to load: its own modules, installed JavaScript and addons.
import { isAbsolute } from "node:path";
import { pathToFileURL } from "node:url";
import { types } from "node:util";
import { codeOf } from "../../base/errors.ts";
import { importByNode, internals, newModule } from "../resolve/node.ts";
import type { Target } from "../resolve/resolver.ts";
import { Settings } from "../resolve/settings.ts";
import { unseen } from "./codes.ts";
import { Looks } from "./ledger.ts";
import { foreignNamespaces, type Namespace, namespaceOf, type Rules } from "./namespace.ts";

export interface Importer {
  readonly path: string;
  readonly rules: Rules;
  /** The attribute in `with { type: "json" }`. */
  readonly type?: string;
}

/** `exports` is what `require` has given, which for an ES module is its namespace already. */
export function foreignNamespace(exports: unknown, rules: Rules): Namespace {
  if (types.isModuleNamespaceObject(exports)) return exports as Namespace;
  const namespace = namespaceOf(exports, rules);
  foreignNamespaces.add(namespace);
  return namespace;
}

/** CommonJS goes through `require`. That gives all of its names, and does without Node's slower loader of ES modules. */
export function loadForeign(target: Target, importer: Importer, mayWait: boolean): Namespace | Promise<Namespace> {
  const { path, suffix = "" } = target;
  const required = (): unknown => internals._load(path, newModule(importer.path));
  const imported = (): Promise<Namespace> => {
    const options = importer.type === undefined ? undefined : { with: { type: importer.type } };
    const url = isAbsolute(path) ? pathToFileURL(path).href + suffix : path;
    return importByNode(url, importer.path, options) as Promise<Namespace>;
  };
  if (!isAbsolute(path) && !mayWait)
    throw Object.assign(new Error(`Use import() for ${path}.`), { code: "ERR_REQUIRE_ESM" });
  if (!mayWait) return foreignNamespace(required(), importer.rules);
  if (!mayBeCommonJs(path)) return imported();
  try {
    const exports = required();
    return types.isModuleNamespaceObject(exports) ? imported() : foreignNamespace(exports, importer.rules);
  } catch (error) {
    // Only its content shows that it is an ES module.
    if (codeOf(error)?.startsWith("ERR_REQUIRE_") && !internals._cache[path]?.loaded) return imported();
    throw error;
  }
}

const mayBeCommonJs = (path: string): boolean =>
  isAbsolute(path) &&
  (/\.(cjs|node)$/.test(path) ||
    (path.endsWith(".js") && !unseen(() => new Settings(new Looks()).isDeclaredModule(path))));
