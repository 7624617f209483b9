// The fingerprint: everything that a task's result depends on. Its digest is the key, and its diff explains a miss.
import { digestOf } from "../fs/digest.ts";
import { compareText } from "../scan/scan.ts";

/** Named values, sorted by name. Pairs, because a name such as `__proto__` is no safe property. */
export type Part = readonly (readonly [name: string, value: string])[];

export interface Fingerprint {
  readonly task: string;
  readonly argument: Part;
  readonly option: Part;
  /** The digest of the listing of input files. */
  readonly inputs: string;
  readonly env: Part;
  readonly probe: Part;
  readonly code: Part;
  readonly upstream: Part;
  readonly runtime: Part;
}

export const PARTS = ["argument", "option", "env", "probe", "code", "runtime", "upstream"] as const;

/** Changes when the meaning of a fingerprint does. */
const KEY_FORMAT = 1;

export function partFrom(pairs: Iterable<readonly [string, string]>): Part {
  return [...pairs].sort(([a], [b]) => compareText(a, b));
}

export function keyOf(fingerprint: Fingerprint): string {
  const { task, inputs } = fingerprint;
  return digestOf(JSON.stringify([KEY_FORMAT, task, inputs, ...PARTS.map((part) => fingerprint[part])]));
}
