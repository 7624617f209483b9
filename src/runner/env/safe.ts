// Where the withheld variables of one command wait for a Node process to ask for them.
// The values are encrypted under a key that only the command's environment has, since a killed ntask leaves the file.
import type * as Crypto from "node:crypto";

/** The variable that holds a command's safes as JSON. A task of an ntask inside another task has two. */
export const SAFES = "NTASK_SAFES";

export interface Safe {
  /** A JSON file that holds a pair for each variable: its name, and its value as `lock` gives it. */
  readonly values: string;
  /** A file to which each name that is asked for is added, on a line of its own. */
  readonly requests: string;
  readonly key: string;
}

const CIPHER = "aes-256-ctr";

const crypto = (): typeof Crypto => require("node:crypto") as typeof Crypto;
const counterFor = (name: string): Buffer => crypto().createHash("sha256").update(name).digest().subarray(0, 16);

export const newKey = (): string => crypto().randomBytes(32).toString("hex");

export function lock(key: string, name: string, value: string): string {
  return crypto().createCipheriv(CIPHER, Buffer.from(key, "hex"), counterFor(name)).update(value, "utf8", "hex");
}

export function unlock(key: string, name: string, locked: string): string {
  return crypto().createDecipheriv(CIPHER, Buffer.from(key, "hex"), counterFor(name)).update(locked, "hex").toString();
}
