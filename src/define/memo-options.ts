// The options of memo(): their types, and the one table that says how each is checked and what it can change.
import { aBoolean, aFunction, aVersion, type Check, oneOf, strings } from "../base/checks.ts";
import { aSpan, type Span } from "../base/quantities.ts";
import { type Serializers, someSerializers } from "./serializers.ts";
import { someTags, type Tags } from "./tags.ts";

export interface MemoOptions<A extends unknown[] = unknown[]> {
  /** Change it to leave every earlier result behind. */
  readonly version?: string | number;
  /** Gives what stands for the arguments in the key, so that some can be left out. */
  readonly key?: (...args: A) => unknown;
  /** The files that the function reads, as globs relative to the working directory. */
  readonly inputs?: readonly string[] | ((...args: A) => readonly string[]);
  /** A call that took less is kept only in memory. */
  readonly minDuration?: Span;
  /** `"memory"` keeps results for the life of the process only, and as they are, so they may be anything. */
  readonly storage?: "memory" | "disk";
  /** Labels for the history. They are no part of the key. */
  readonly tags?: Tags | ((...args: A) => Tags);
  /** Variables that the function closes over, and that you vouch do not change its results. */
  readonly stable?: readonly string[];
  /** Lets arguments and results hold instances of these classes. */
  readonly serializers?: Serializers;
  /** `false` leaves Node's version, the OS, the CPU and the lockfile out of the key, for portable results. */
  readonly strict?: boolean;
  /** `false` keeps the function away from the remote cache. */
  readonly remote?: boolean;
}

const orFunction = ({ expected, test }: Check): Check => ({
  expected: `${expected}, or a function that returns one`,
  test: (value) => test(value) || aFunction.test(value),
});

interface MemoOptionRules extends Check {
  /** Whether the option's source text counts as the function's code, so that editing it changes the key. */
  readonly isCode: boolean;
}

/** The compiler requires a row for each field of `MemoOptions`. */
export const MEMO_OPTIONS: Readonly<Record<keyof MemoOptions, MemoOptionRules>> = {
  version: { ...aVersion, isCode: true },
  key: { ...aFunction, isCode: true },
  inputs: { ...orFunction(strings), isCode: true },
  minDuration: { ...aSpan, isCode: false },
  storage: { ...oneOf("memory", "disk"), isCode: false },
  tags: { ...orFunction(someTags), isCode: false },
  stable: { ...strings, isCode: false },
  serializers: { ...someSerializers, isCode: true },
  strict: { ...aBoolean, isCode: true },
  remote: { ...aBoolean, isCode: false },
};
