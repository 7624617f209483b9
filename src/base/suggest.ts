// Suggestions for misspelt names.
import type * as Levenshtein from "fastest-levenshtein";

/** The parameters in the name of a matrix's member may have been typed in another order. */
const inOrder = (name: string): string => name.split(/[.,]/).toSorted().join();

/** Returns ` Did you mean "x"?`, or nothing when no candidate is close. */
export function suggest(name: string, candidates: Iterable<string>): string {
  const { distance } = require("fastest-levenshtein") as typeof Levenshtein;
  let best: string | undefined;
  let bestDistance = Math.max(2, name.length / 3) + 1;
  for (const candidate of candidates) {
    const gap =
      candidate.endsWith(`.${name}`) || inOrder(candidate) === inOrder(name)
        ? 1
        : distance(name.toLowerCase(), candidate.toLowerCase());
    if (gap < bestDistance && gap < name.length) [best, bestDistance] = [candidate, gap];
  }
  return best === undefined ? "" : ` Did you mean "${best}"?`;
}
