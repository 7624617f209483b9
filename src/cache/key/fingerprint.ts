// The fingerprint: everything that a task's result depends on. Its digest is the key, and its diff explains a miss.
import { digestOf } from "../fs/digest.ts";
import { idOfSet, type ReadSet } from "../reads/read-set.ts";
import { compareText } from "../scan/scan.ts";
import { PART_NAMES, type PartName } from "./parts.ts";

/** Named values, sorted by name. Pairs, because a name such as `__proto__` is no safe property. */
export type Part = readonly (readonly [name: string, value: string])[];

export type Parts = Readonly<Record<PartName, Part>>;

export interface Fingerprint extends Parts {
  readonly task: string;
  /** The digest of the listing of input files. With a read set, it is made of the digests of several listings. */
  readonly inputs: string;
}

/** The digest of an empty listing. */
export const NO_INPUTS: string = digestOf("");

/** Changes when the meaning of a fingerprint does. */
const KEY_FORMAT = 1;

export function partFrom(pairs: Iterable<readonly [string, string]>): Part {
  return [...pairs].sort(([a], [b]) => compareText(a, b));
}

export function mapParts(make: (name: PartName) => Part): Parts {
  return Object.fromEntries(PART_NAMES.map((name) => [name, make(name)])) as Parts;
}

/** Reads a part of a stored fingerprint. One from an earlier release lacks the parts that were added since. */
export const partOf = (fingerprint: Partial<Parts>, name: PartName): Part => fingerprint[name] ?? [];

export function keyOf(fingerprint: Fingerprint): string {
  const { task, inputs } = fingerprint;
  return digestOf(JSON.stringify([KEY_FORMAT, task, inputs, ...PART_NAMES.map((name) => fingerprint[name])]));
}

/** A base fingerprint with a read set added. `digests` are those of the listings that the read set has given. */
export function withReadSet(base: Fingerprint, set: ReadSet, digests: readonly string[]): Fingerprint {
  return {
    ...base,
    inputs: digestOf([base.inputs, ...digests].join()),
    reads: partFrom([...base.reads, ["mode", set.mode], ["set", idOfSet(set)]]),
  };
}
