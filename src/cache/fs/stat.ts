// Treats a file that is not there as a value, and not as an error.
import { lstatSync, type Stats, statSync } from "node:fs";
import { codeOf } from "../../base/errors.ts";

const NO_THROW = { throwIfNoEntry: false };
const NOT_THERE = new Set(["ENOENT", "ENOTDIR", "ELOOP", "ENAMETOOLONG"]);

export const isMissing = (error: unknown): boolean => NOT_THERE.has(codeOf(error) ?? "");

/** Runs `action`, and gives `undefined` if the file that it wants is not there. */
export function ifPresent<T>(action: () => T): T | undefined {
  try {
    return action();
  } catch (error) {
    if (isMissing(error)) return undefined;
    throw error;
  }
}

export function statOf(path: string, followLinks: boolean): Stats | undefined {
  try {
    return followLinks ? statSync(path, NO_THROW) : lstatSync(path, NO_THROW);
  } catch (error) {
    if (isMissing(error)) return undefined;
    throw error;
  }
}
