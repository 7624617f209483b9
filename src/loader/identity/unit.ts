// A unit: one piece of code that has an identity of its own, such as a top-level statement.
import type { FunctionNode, Syntax } from "../syntax.ts";
import type { Facts } from "./facts/facts.ts";
import type { Role } from "./statements.ts";

export interface Unit {
  readonly id: number;
  readonly names: readonly string[];
  /** What `--why` calls it, within its file. */
  readonly label: string;
  readonly place: string;
  /** Where it begins and ends in its module's text. */
  readonly range?: readonly [start: number, end: number];
  readonly doc?: string;
  readonly text: string;
  readonly facts: Facts;
  /** `function` and `constant` cannot change, unless something plainly assigns to them. */
  readonly kind: "function" | "constant" | "mutable" | "statement";
  /** For a function: the name of each plain parameter. */
  readonly parameters?: readonly (string | undefined)[];
  /** The number of the one function that it passes to a wrapper to make a body. */
  readonly wrapped?: number;
  /** The decorated tasks of a class, or the tasks in an object, which are units of their own. */
  readonly methods: ReadonlyMap<string, Unit>;
  readonly role?: Role;
  /** The same code without the values of its matrices. */
  readonly lean?: Pick<Unit, "text" | "facts">;
  /** Set if it is a part of another unit: the local declarations that it uses, and the locals that may vary. */
  readonly excerpt?: { readonly locals: Map<string, Unit>; readonly unseen: Set<string> };
  site?: Site;
}

/** A call of `memo`. */
export interface Site {
  readonly name: string;
  /** The position of the word `memo`, counted from 1. */
  readonly line: number;
  readonly column: number;
  /** The statement that it stands in. */
  readonly within: Unit;
  /** The names that its options put into the key. */
  readonly keyed: ReadonlySet<string>;
  readonly hasInputs: boolean;
}

/** Numbers units and functions across all the modules of a program. */
export class Numbering {
  units = 0;
  readonly functions: { readonly syntax: Syntax; readonly node: FunctionNode }[] = [];
}
