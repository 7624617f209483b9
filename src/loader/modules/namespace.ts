// The objects that `import * as` and `import()` give.
import { singleton } from "../../base/singleton.ts";

/** The namespaces of packages and of Node's modules. A key does not look into those. */
export const foreignNamespaces: WeakSet<object> = singleton("foreign-namespaces", () => new WeakSet());

export type Namespace = Readonly<Record<string, unknown>>;

export function emptyNamespace(): Namespace {
  // With `Object.create(null)`, V8 would take longer for each call of an imported function.
  const namespace = Object.setPrototypeOf({}, null) as Namespace;
  return Object.defineProperty(namespace, Symbol.toStringTag, { value: "Module" });
}

/** Gives a namespace exactly these exports, in the order of their names. */
export function fill(namespace: Namespace, getters: ReadonlyMap<string, () => unknown>): Namespace {
  for (const name of Object.keys(namespace)) Reflect.deleteProperty(namespace, name);
  for (const name of [...getters.keys()].sort())
    Object.defineProperty(namespace, name, { get: getters.get(name), enumerable: true, configurable: true });
  return namespace;
}

/** `captures/kinds.ts` knows the getter of an export by the shape of its text. */
export const getterOf =
  (holder: Namespace, name: string): (() => unknown) =>
  () =>
    holder[name];

const isHolder = (value: unknown): value is Namespace => value === Object(value);

/** By whose rules a module imports CommonJS. */
export type Rules = "node" | "typescript";

const namespaces: Record<Rules, WeakMap<object, Namespace>> = { node: new WeakMap(), typescript: new WeakMap() };
/** What each of those namespaces was made from. */
const wholes = new WeakMap<Namespace, Namespace>();

/**
 * The namespace for what a CommonJS module exports. For Node, the default export is all of that. For TypeScript, it is
 * `exports.default` if the module was compiled from an ES module.
 */
export function namespaceOf(exports: unknown, rules: Rules): Namespace {
  const whole = (): unknown => exports;
  if (!isHolder(exports)) return fill(emptyNamespace(), new Map([["default", whole]]));
  const isCompiled = Object.hasOwn(exports, "__esModule") && Object.hasOwn(exports, "default");
  const known = namespaces[isCompiled ? rules : "node"];
  if (!known.has(exports)) {
    const getters = new Map(Object.keys(exports).map((name) => [name, getterOf(exports, name)]));
    getters.set("default", isCompiled && rules === "typescript" ? getterOf(exports, "default") : whole);
    known.set(exports, fill(emptyNamespace(), getters));
    wholes.set(known.get(exports) ?? {}, exports);
  }
  return known.get(exports) as Namespace;
}

/**
 * Whether a module has this export. What CommonJS exports may also inherit it, or get it later, so there the name is
 * added. `isStrict` insists that it has a value now.
 */
export function provides(namespace: Namespace, name: string, isStrict: boolean): boolean {
  const whole = wholes.get(namespace);
  if (name in namespace || !whole) return name in namespace;
  if (isStrict && !(name in whole) && whole[name] === undefined) return false;
  Object.defineProperty(namespace, name, { get: getterOf(whole, name) });
  return true;
}
