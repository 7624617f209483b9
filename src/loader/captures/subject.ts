// What a capture needs to know of the running program. The compiled tasks answer through their marks, and a script
// that Node runs itself answers through V8's inspector.
import type { Binding, Code, CodeGraph, Mention } from "../identity/graph.ts";
import type { Encoder } from "./encode.ts";
import type { Callable } from "./kinds.ts";

/** One of the project's functions or classes, as it exists now. */
export interface Closure {
  readonly code: Omit<Code, "unit"> & { readonly unit?: number };
  /** What `--why` calls its code. */
  readonly label: string;
  /** Gives `undefined` for a global. */
  variable(mention: Mention): Variable | undefined;
}

export interface Variable {
  readonly name: string;
  /** What `--why` calls it: `tasks.ts: config`. */
  readonly label: string;
  read(): unknown;
  /** Set for a local that this closure assigns to. */
  readonly set?: (value: unknown) => void;
  /** Set for a top-level name. */
  readonly binding?: Binding;
  /** For a local: the top-level statement that was running when it was captured. */
  readonly statement?: number;
  /** For a part of another variable's value: that variable, whose origin it shares. */
  readonly holder?: Variable;
  /** It has no value that could be read, as in a module that has not been evaluated yet. */
  readonly isUnreadable?: boolean;
}

/** All that is known of how something came to be, where its value cannot be looked into. */
export interface Origin {
  /** Digests by label: of statements, and of what they were seen to read. */
  readonly items: readonly (readonly [label: string, digest: string])[];
  /** What those statements use, which counts by its value. */
  readonly uses?: readonly Closure[];
  readonly variables?: readonly string[];
  readonly units?: readonly number[];
  readonly usesPackages?: boolean;
  /** A file that they read has changed since, so that nothing can say what it held. */
  readonly stale?: string;
}

export interface Subject {
  readonly graph: CodeGraph;
  readonly encoder: Encoder;
  /** Gives `undefined` for a function of Node or of a package. */
  open(fn: Callable): Closure | undefined;
  /** Gives `undefined` if nothing is known of how the variable's value was made. */
  originOf(variable: Variable, value: unknown): Origin | undefined;
  /** For code that loads modules, or that may reach any code. */
  originsOfLoads(closure: Closure): Origin[];
  /** The code alone that made a variable. */
  codeOf(variable: Variable): Origin;
  /** Whether any variable of this name is assigned to after its declaration. */
  isAssigned(name: string): boolean;
}
