// Puts top-level statements into a key by their code.
import { digestOf } from "../../cache/fs/digest.ts";
import { compareText } from "../../cache/scan/scan.ts";
import { type Binding, type Code, type CodeGraph, splitPackage } from "../identity/graph.ts";
import type { Origin } from "./subject.ts";

type Items = Origin["items"];

/** More items than this count as one, so that a key stays small when thousands of statements share something. */
const MOST_ITEMS = 50;

export const folded = (items: Items, label: string): Items =>
  items.length > MOST_ITEMS ? [[label, digestOf(items.join("\n"))]] : items;

export const codeOfUnit = ({ units, codes }: CodeGraph, unit: number): Code | undefined =>
  codes[units[unit]?.code ?? -1];

/** A member of a class or an object is part of the statement that declares that. */
export const statementOf = (graph: CodeGraph, unit: number): number => codeOfUnit(graph, unit)?.unit ?? unit;

export const versionsOf = (packages: Iterable<string>): Items =>
  [...new Set(packages)].map(splitPackage).map(([name, version]) => [`${name}: version`, version]);

export function bindingsIn({ bindings }: CodeGraph, code: Pick<Code, "mentions" | "loads"> | undefined): Binding[] {
  const ids = [...(code?.mentions.flatMap(({ binding }) => binding ?? []) ?? []), ...(code?.loads ?? [])];
  return ids.flatMap((id) => bindings[id] ?? []);
}

/** The digests of statements under their labels. `rankOf` gives the order in which they ran, if that is known. */
export function itemsOf(graph: CodeGraph, statements: Iterable<number>, rankOf?: (unit: number) => number): Items {
  const fileOf = (unit: number): string => graph.units[unit]?.file ?? "";
  const sorted = [...statements].sort(
    (a, b) => (rankOf?.(a) ?? 0) - (rankOf?.(b) ?? 0) || compareText(fileOf(a), fileOf(b)) || a - b,
  );
  const items = sorted.map((unit) => [graph.units[unit]?.label ?? "", codeOfUnit(graph, unit)?.digest ?? ""] as const);
  const order = digestOf(items.map(([label]) => label).join("\n"));
  // Statements without a name share a label, and so only their digests show their order.
  const unnamed = items.filter((_, index) => graph.units[sorted[index] ?? -1]?.names.length === 0);
  const merged = new Map(items);
  for (const [label] of unnamed) merged.set(label, "");
  for (const [label, digest] of unnamed) merged.set(label, digestOf(merged.get(label) + digest));
  return items.length > 1 ? [...merged, ["order of top-level statements", order]] : [...merged];
}

/** The statements that some statements refer to, directly or not, with the packages that they use. */
export function reachedFrom(graph: CodeGraph, start: Iterable<number>): { units: Set<number>; packages: Set<string> } {
  const [units, packages, seen] = [new Set(start), new Set<string>(), new Set<Binding>()];
  for (const unit of units) {
    for (const binding of bindingsIn(graph, codeOfUnit(graph, unit))) {
      if (seen.has(binding)) continue;
      seen.add(binding);
      for (const next of binding.statement === undefined ? binding.units : [binding.statement]) units.add(next);
      for (const name of binding.packages ?? []) packages.add(name);
    }
  }
  return { units, packages };
}

/** Some statements and all that they refer to, by their code alone. */
export function codeOrigin(graph: CodeGraph, start: Iterable<number>, label: string): Origin {
  const { units, packages } = reachedFrom(graph, start);
  const items = [...folded(itemsOf(graph, units), label), ...versionsOf([...packages].sort())];
  return { items, units: units.size > MOST_ITEMS ? [] : [...units], usesPackages: packages.size > 0 };
}
