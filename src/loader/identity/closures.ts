// Finds the variables that a memoized function reads, and whose values its code does not determine.
import { ARGV } from "./excerpts.ts";
import type { Trait } from "./facts/facts.ts";
import type { Site, Unit } from "./unit.ts";

export interface Links {
  /** The units that a unit reads, each with the name that it goes by there. */
  readonly reads: (unit: Unit) => Iterable<readonly [string, Unit]>;
  /** The units that plainly write to a unit. */
  readonly writers: (unit: Unit) => readonly Unit[];
  /** A unit's position in the order of evaluation. */
  readonly rank: (unit: Unit) => number;
}

export function unseenBy(start: Unit, site: Site, links: Links): string[] {
  const isVolatile = (unit: Unit): boolean => {
    if (unit.facts.traits.has("volatile-now")) return true;
    const used = new Set(unit.facts.traits.has("runs") ? [unit] : []);
    for (const other of used) for (const [, next] of links.reads(other)) used.add(next);
    const calls = (trait: Trait): boolean => [...used].some(({ facts }) => facts.traits.has(trait));
    return calls("volatile") || (calls("reads-files") && !site.hasInputs);
  };
  // A statement that ran to its end before the memo was made is part of the key. A function may write at any time.
  const mayChange = (unit: Unit): boolean =>
    links
      .writers(unit)
      .some(
        (writer) =>
          writer !== unit && (writer.facts.writesLater.size > 0 || links.rank(writer) >= links.rank(site.within)),
      );

  const unseen = new Set<string>();
  const reached = new Set([start]);
  for (const unit of reached) {
    for (const name of unit.excerpt?.unseen ?? []) unseen.add(name);
    if (unit.facts.traits.has("reads-argv")) unseen.add(ARGV);
    for (const [name, next] of links.reads(unit)) {
      if (site.keyed.has(name)) continue;
      const makers = [next, ...links.writers(next)];
      if (makers.some(isVolatile) || mayChange(next)) unseen.add(name);
      else for (const maker of makers) reached.add(maker);
    }
  }
  return [...unseen].filter((name) => !site.keyed.has(name)).toSorted();
}
