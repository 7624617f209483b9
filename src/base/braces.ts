// Expands the braces of a pattern, or refuses it. Past its own limits, the library gives a part of the variants in silence.
import type * as Minimatch from "minimatch";
import { UserError } from "./errors.ts";
import { LIMITS } from "./limits.ts";

/** The library takes no longer pattern. */
const LONGEST_PATTERN = 65_536;
/** It stops before the variant that would take their total length past 4,000,000. */
const MOST_CHARACTERS = 4_000_000 - LONGEST_PATTERN;
/** It leaves braces as they are from this depth on. */
const MOST_BRACES = 1000;
/** It does the same after 20,000,000 steps. A pair of braces takes a few passes over the pattern and the variants. */
const MOST_STEPS = 4_000_000;

const LONGEST_SHOWN = 80;

const countIn = (text: string, character: string): number => text.split(character).length - 1;

/** Gives nothing if some variants may be missing. */
function allVariants(pattern: string): string[] | undefined {
  const braces = countIn(pattern, "{");
  if (braces >= MOST_BRACES || pattern.length > LONGEST_PATTERN) return undefined;
  const { braceExpand } = require("minimatch") as typeof Minimatch;
  const variants = braceExpand(pattern, { braceExpandMax: LIMITS.variants + 1 });
  const isWhole =
    variants.length <= LIMITS.variants &&
    variants.reduce((sum, variant) => sum + variant.length, 0) <= MOST_CHARACTERS &&
    braces * (variants.length + pattern.length) <= MOST_STEPS;
  return isWhole ? variants : undefined;
}

/** `owner` starts the sentence, as in `The inputs of "build"`. */
function tooWide(owner: string, pattern: string, place?: string): UserError {
  const shown = JSON.stringify(pattern.length > LONGEST_SHOWN ? `${pattern.slice(0, LONGEST_SHOWN)}…` : pattern);
  const remedy = 'Use a wildcard such as "*" in their place, or split the pattern into several.';
  return new UserError(`${owner} hold ${shown}, whose braces have too many variants. ${remedy}`, place);
}

/** `source` is the whole pattern that `text` is the end of. */
export function expandBraces(text: string, source: string): string[] {
  const variants = text.includes("{") ? allVariants(text) : [text];
  if (!variants) throw tooWide("The patterns", source);
  return variants;
}

/** Refuses a pattern that `expandBraces` would, for a caller that can say where it was written. */
export function checkBraces(pattern: string, owner: string, place: string): void {
  if (!pattern.includes("{")) return;
  // Without a range, each comma at most doubles the variants. So a usual pattern passes without the library being loaded.
  const mostVariants = pattern.includes("..") ? Infinity : 2 ** countIn(pattern, ",");
  const isSmall = pattern.length < MOST_BRACES && mostVariants * pattern.length <= MOST_CHARACTERS / 4;
  if (!isSmall && !allVariants(pattern)) throw tooWide(owner, pattern, place);
}
