// Keeps the process small while it handles a very long list of paths.
import type * as V8 from "node:v8";

/** From this many paths on, their garbage is worth collecting early. */
export const MANY_PATHS = 20_000;

let isFrugal = false;

/** Left alone, V8 lets the heap grow to four times what is in use. With 100,000 paths, that is 200 MB of garbage. */
export function beFrugal(): void {
  if (isFrugal) return;
  isFrugal = true;
  const { setFlagsFromString } = require("node:v8") as typeof V8;
  for (const flag of ["--heap-growing-percent=20", "--semi-space-growth-factor=1"]) setFlagsFromString(flag);
}
