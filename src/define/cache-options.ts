// The options of cached(): their types, and the one table that says how each is checked and keyed.
import { aBoolean, aVersion, type Check, oneOf, strings } from "../base/checks.ts";

export interface CacheOptions {
  /** The files that the task reads, as globs relative to the root. A folder means its tree; `!` excludes. */
  readonly inputs?: readonly string[];
  /** The files that the task writes. They are cleared before it runs and restored on a hit. */
  readonly outputs?: readonly string[];
  /** Environment variables that affect the result. `*` is a wildcard. */
  readonly env?: readonly string[];
  /** Commands whose output enters the key, such as `python3 --version`. */
  readonly probes?: readonly string[];
  /** Change it to leave every earlier result behind. */
  readonly version?: string | number;
  /** What dependencies add to the key: their keys (`true`, the default), only what they made, or nothing. */
  readonly propagate?: boolean | "outputs";
  /** `false` leaves Node's version, the OS, the CPU and the lockfile out of the key, for portable results. */
  readonly strict?: boolean;
  /** `false` keeps the outputs in place before a run, for incremental tools. */
  readonly clean?: boolean;
  /** `false` keeps the task away from the remote cache. */
  readonly remote?: boolean;
}

interface CacheOptionRules extends Check {
  /** How its value enters the `option` part of the key. `sorted` is for a list whose order means nothing. */
  readonly keyed: "as-is" | "sorted" | "no";
}

/** The compiler requires a row for each field of `CacheOptions`. */
export const CACHE_OPTIONS: Readonly<Record<keyof CacheOptions, CacheOptionRules>> = {
  inputs: { ...strings, keyed: "as-is" },
  outputs: { ...strings, keyed: "as-is" },
  env: { ...strings, keyed: "sorted" },
  // The probes have a part of their own.
  probes: { ...strings, keyed: "no" },
  version: { ...aVersion, keyed: "as-is" },
  propagate: { ...oneOf(true, false, "outputs"), keyed: "as-is" },
  strict: { ...aBoolean, keyed: "as-is" },
  clean: { ...aBoolean, keyed: "as-is" },
  remote: { ...aBoolean, keyed: "no" },
};
