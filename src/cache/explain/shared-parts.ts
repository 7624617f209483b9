// Lets the traces of one run hold a single copy of each long part that they have in common.
import { mapParts, type Part, partOf } from "../key/fingerprint.ts";
import { PART_NAMES } from "../key/parts.ts";
import type { Trace } from "./causes.ts";

/** A part with fewer items is not worth comparing. */
const LONG_PART = 16;
/** A part is compared with this many of the latest that look like it, so that the cost stays linear. */
const MOST_COMPARED = 8;

const isSame = (a: Part, b: Part): boolean =>
  a.every((item, index) => item[0] === b[index]?.[0] && item[1] === b[index][1]);

export class SharedParts {
  /** By their length and their middle item, latest first. */
  readonly #alike = new Map<string, Part[]>();

  /** Gives an equal trace, whose long parts are those of earlier traces where it can. */
  share(trace: Trace): Trace {
    const { fingerprint, keys } = trace;
    if (PART_NAMES.every((name) => partOf(fingerprint, name).length < LONG_PART)) return trace;
    const parts = mapParts((name) => this.#copyOf(partOf(fingerprint, name)));
    return { ...trace, fingerprint: { ...fingerprint, ...parts }, keys: this.#copyOf(keys) };
  }

  #copyOf(part: Part): Part {
    if (part.length < LONG_PART) return part;
    const look = `${part.length} ${part[part.length >> 1]?.join()}`;
    const alike = this.#alike.get(look) ?? [];
    const known = alike.find((other) => other === part || isSame(part, other));
    if (!known) this.#alike.set(look, [part, ...alike].slice(0, MOST_COMPARED));
    return known ?? part;
  }
}
