// Gives each definition its name: by its `name` option, its group, its export, or the constant that holds it.
import { isRecord } from "../base/checks.ts";
import { type Definition, definitionOf, registry } from "../define/definition.ts";
import { attempt } from "./attempt.ts";
import { valueAt } from "./captures/kinds.ts";
import type { Evaluated } from "./evaluate.ts";

/** How deep exported objects and namespaces are searched for tasks. */
const DEEPEST = 4;

export function givenName({ options, method, member }: Definition): string | undefined {
  const group = member?.group ?? (method?.owner && registry.groups.get(method.owner));
  const own = options.name ?? member?.key ?? method?.name;
  return own !== undefined && group !== undefined ? `${group}.${own}` : own;
}

/**
 * The paths under which each task is exported: `build`, or `web.build` inside an exported object or namespace.
 * A getter or a proxy that throws holds no task.
 */
export function exportedNames(exports: Evaluated["exports"]): Map<Definition, string[]> {
  const names = new Map<Definition, string[]>();
  const search = (holder: Readonly<Record<string, unknown>>, prefix: string, depth: number): void => {
    for (const key of attempt(() => Object.keys(holder)) ?? []) {
      const value = valueAt(holder, key);
      const definition = definitionOf(value);
      if (definition) names.set(definition, [...(names.get(definition) ?? []), prefix + key]);
      else if (depth < DEEPEST && attempt(() => isPlain(value)))
        search(value as Evaluated["exports"], depth === 0 && key === "default" ? "" : `${prefix}${key}.`, depth + 1);
    }
  };
  search(exports, "", 0);
  return names;
}

function isPlain(value: unknown): boolean {
  return isRecord(value) && [Object.prototype, null].includes(Object.getPrototypeOf(value) as object | null);
}
