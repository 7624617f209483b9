// The options of cached(): their types, and the one table that says how each is checked and keyed.
import { aBoolean, aVersion, type Check, isList, isRecord, oneOf, strings } from "../base/checks.ts";

/** A glob, a glob that may match nothing, or what ntask observes. */
export type PathPattern = string | { readonly optional: string } | { readonly auto: true };

export interface CacheOptions {
  /**
   * `"auto"` is whatever the task reads. A list holds globs relative to the root: a folder means its tree, and `!`
   * excludes. `{ auto: true }` in a list adds what the task reads.
   */
  readonly inputs?: "auto" | readonly PathPattern[];
  /** The files that the task writes, in the same forms. They are cleared before it runs and restored on a hit. */
  readonly outputs?: "auto" | readonly PathPattern[];
  /** Environment variables that affect the result. `*` is a wildcard. */
  readonly env?: readonly string[];
  /** Variables that commands get although they do not affect the result, such as a token. `*` is a wildcard. */
  readonly passEnv?: readonly string[];
  /** Commands whose output enters the key, such as `python3 --version`. */
  readonly probes?: readonly string[];
  /** Change it to leave every earlier result behind. */
  readonly version?: string | number;
  /**
   * What dependencies add to the key: their keys (`true`), only what they made, or nothing. The default is `true`, and
   * with observed inputs only their values.
   */
  readonly propagate?: boolean | "outputs";
  /** `false` leaves Node's version, the OS, the CPU and the lockfile out of the key, for portable results. */
  readonly strict?: boolean;
  /** `false` keeps the outputs in place before a run, for incremental tools. */
  readonly clean?: boolean;
  /** `false` keeps the task away from the remote cache. */
  readonly remote?: boolean;
}

/** The options of a loaded task: `inputs` and `outputs` hold only normalised globs, and the rest of them stands apart. */
export interface CacheSettings extends CacheOptions {
  readonly inputs?: readonly string[];
  readonly outputs?: readonly string[];
  readonly autoInputs?: true;
  readonly autoOutputs?: true;
  /** The globs that may match nothing. */
  readonly optional?: { readonly inputs: readonly string[]; readonly outputs: readonly string[] };
}

const isPathPattern = (item: unknown): boolean =>
  typeof item === "string" ||
  (isRecord(item) && Object.keys(item).length === 1 && (item.auto === true || typeof item.optional === "string"));

const somePaths: Check = {
  expected: '"auto", or an array of strings, { optional: "…" } and { auto: true }',
  test: (value) => value === "auto" || (isList(value) && value.every(isPathPattern)),
};

interface CacheOptionRules extends Check {
  /** How its value enters the `option` part of the key. `sorted` is for a list whose order means nothing. */
  readonly keyed: "as-is" | "sorted" | "no";
}

/** The compiler requires a row for each field of `CacheOptions`. */
export const CACHE_OPTIONS: Readonly<Record<keyof CacheOptions, CacheOptionRules>> = {
  inputs: { ...somePaths, keyed: "as-is" },
  outputs: { ...somePaths, keyed: "as-is" },
  env: { ...strings, keyed: "sorted" },
  passEnv: { ...strings, keyed: "sorted" },
  // The probes have a part of their own.
  probes: { ...strings, keyed: "no" },
  version: { ...aVersion, keyed: "as-is" },
  propagate: { ...oneOf(true, false, "outputs"), keyed: "as-is" },
  strict: { ...aBoolean, keyed: "as-is" },
  clean: { ...aBoolean, keyed: "as-is" },
  remote: { ...aBoolean, keyed: "no" },
};
