// Follows `config.build.level` from a variable to the part of its value that code uses, without running any getter.
import { types } from "node:util";
import { isEnv } from "../../runner/observe/variables.ts";
import { type Callable, isExportGetter, valueAt } from "./kinds.ts";

export interface Reached {
  readonly value: unknown;
  /** The objects on the way, one for each key that was followed. */
  readonly holders: readonly object[];
}

function descriptorIn(holder: object, key: string): { value?: unknown; get?: unknown; isOwn: boolean } | undefined {
  for (let at: object | null = holder; at && !types.isProxy(at); at = Object.getPrototypeOf(at) as object | null) {
    const descriptor = Object.getOwnPropertyDescriptor(at, key);
    if (descriptor) return { ...descriptor, isOwn: at === holder };
  }
  return undefined;
}

/**
 * It stops early where the rest depends on the whole: `list.map` gives the list. A getter of the project's own is given
 * as its function.
 */
export function follow(start: unknown, keys: readonly string[], isOwn: (fn: Callable) => boolean): Reached {
  const holders: object[] = [];
  let value = start;
  for (const key of keys) {
    if ((typeof value !== "object" && typeof value !== "function") || value === null) break;
    if (types.isProxy(value) || isEnv(value)) break;
    const isNamespace = types.isModuleNamespaceObject(value);
    const found = isNamespace ? { value: valueAt(value, key), isOwn: true } : descriptorIn(value, key);
    const isGetter = found?.get !== undefined && !isExportGetter(found);
    const next = isGetter ? found.get : found?.get ? valueAt(value, key) : found?.value;
    const isBorrowed = typeof next === "function" && (isGetter || !found?.isOwn) && !isOwn(next as Callable);
    if (isBorrowed) break;
    holders.push(value);
    value = next;
    if (isGetter) break;
  }
  return { value, holders };
}
