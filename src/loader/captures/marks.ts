// The object that the marks in compiled code call, under the name `__ntask`. `identity/marks.ts` writes those marks.
import { registry } from "../../define/definition.ts";
import type { MemoOptions } from "../../define/memo-options.ts";
import type { MemoSite } from "../../define/project.ts";
import { loading, recording, taskContext } from "../../runner/body/context.ts";
import type { Code } from "../identity/graph.ts";
import type { Callable } from "./kinds.ts";

/** Gives a local's value by its name. With a second argument it sets the local. */
type Accessor = (name: string, value?: [unknown]) => unknown;

export interface Captured {
  readonly accessor: Accessor;
  /** The top-level statement that was running when the function was made. */
  readonly statement: number | undefined;
  /** For a class: the number of its code, and a way to read the private fields of it or of an instance. */
  readonly id?: number;
  readonly privates?: (holder: object) => unknown[];
}

/** A constructor that returns its argument makes a subclass put its private fields on that object. */
const Existing = function (target: object): object {
  return target;
} as unknown as new (target: object) => object;

/** Keeps what a function has captured in a private field of it, which is several times quicker than a WeakMap. */
class Stamp extends Existing {
  readonly #captured: Captured;

  constructor(fn: object, captured: Captured) {
    super(fn);
    this.#captured = captured;
  }

  static of(fn: object): Captured | undefined {
    return #captured in fn ? fn.#captured : undefined;
  }
}

export const capturedBy = (fn: Callable): Captured | undefined => Stamp.of(fn);

function stamp(fn: unknown, captured: Captured): object | undefined {
  return typeof fn === "function" && !Stamp.of(fn) && Object.isExtensible(fn) ? new Stamp(fn, captured) : undefined;
}

function stampMethods(holder: object, captured: Captured): void {
  for (const key of Reflect.ownKeys(holder)) {
    for (const fn of Object.values(Object.getOwnPropertyDescriptor(holder, key) ?? {})) stamp(fn, captured);
  }
}

/** The number of a function's code. Functions are numbered from the outside in, so the lowest mark is its own. */
export function codeIdOf(fn: Callable): number | undefined {
  let id = capturedBy(fn)?.id;
  const [, ...marks] = id === undefined ? Function.prototype.toString.call(fn).split("__ntask.enter(") : [];
  for (const mark of marks) id = Math.min(id ?? Infinity, parseFloat(mark));
  return id;
}

/** `statement` is the one that was running when `memo` was called. */
type SiteOf = (id: number, statement: number | undefined, fn: Callable, options: MemoOptions) => MemoSite;

type Readers = Readonly<Record<string, (() => unknown) | undefined>>;

export class Host {
  /** By file, for each module that was evaluated with the tasks: a reader for each top-level name. */
  readonly scopes = new Map<string, Readers>();
  /** The same for the modules that were evaluated later. */
  readonly lateScopes = new Map<string, Readers>();
  /** By statement, in the order in which they began: the functions that were entered while it ran. */
  readonly entered = new Map<number, Set<number>>();
  /** The functions that have been entered since the tasks were loaded. */
  readonly enteredLater = new Set<number>();
  /** For each of those, the task that entered it first. */
  readonly firstCallers = new Map<number, unknown>();
  isLoading = true;
  readonly #siteOf: SiteOf;
  /** For each function, the set that it was last added to. */
  readonly #lastSet: (Set<number> | undefined)[];
  readonly #codes: readonly Code[];
  #set = new Set<number>();
  #hasEntered = false;

  constructor(codes: readonly Code[], siteOf: SiteOf) {
    [this.#codes, this.#siteOf] = [codes, siteOf];
    this.#lastSet = codes.map(() => undefined);
  }

  endLoading(): void {
    this.#leaveStatement();
    [this.isLoading, this.#set] = [false, this.enteredLater];
  }

  /** A module begins. */
  scope(file: string, readers: Record<string, () => unknown>): number | undefined {
    (this.isLoading ? this.scopes : this.lateScopes).set(file, readers);
    return registry.statement;
  }

  /** A statement begins. Gives the one that was running. */
  at(statement: number | undefined): number | undefined {
    const outer = registry.statement;
    if (!this.isLoading) return outer;
    this.#leaveStatement();
    registry.statement = statement;
    this.#set = this.entered.get(statement ?? -1) ?? new Set();
    this.entered.set(statement ?? -1, this.#set);
    return outer;
  }

  after(statement: number | undefined, value: unknown): unknown {
    this.at(statement);
    return value;
  }

  /** For a module that may leave early, by an error or a `return`. */
  keepingStatement(run: () => unknown): void {
    const { statement } = registry;
    try {
      run();
    } finally {
      this.at(statement);
    }
  }

  /** What a package reads when it is imported belongs to no statement, also if one is waiting for something. */
  outsideStatements<T>(load: () => T): T {
    const outer = this.at(undefined);
    let result: T | undefined;
    try {
      return (result = load());
    } finally {
      const restore = (): unknown => registry.statement ?? this.at(outer);
      if (result instanceof Promise) result.then(restore, restore);
      else restore();
    }
  }

  /** A function begins. */
  enter(id: number): void {
    if (this.#lastSet[id] !== this.#set) this.#enterFirst(id);
  }

  #enterFirst(id: number): void {
    this.#lastSet[id] = this.#set.add(id);
    if (!this.isLoading) this.firstCallers.set(id, taskContext.getStore());
    if (this.#codes[id]?.isAsync) this.followStatement();
  }

  /** What asynchronous work goes on to read belongs to the statement that began it, even if nothing waits for it. */
  readonly followStatement = (): void => {
    if (!this.isLoading || recording.getStore()) return;
    this.#hasEntered = true;
    recording.enterWith(loading.recording?.());
  };

  #leaveStatement(): void {
    if (this.#hasEntered) recording.enterWith(undefined);
  }

  /** A function, or an object with methods, has been made inside a function or a block. */
  readonly captures = (made: object, accessor: Accessor, methods?: readonly string[]): object => {
    const captured = { accessor, statement: registry.statement };
    if (methods) for (const name of methods) stamp((made as Record<string, unknown>)[name], captured);
    else (typeof made === "function" ? stamp : stampMethods)(made, captured);
    return made;
  };

  classOf(type: Callable, id: number, accessor: Accessor, privates: Captured["privates"]): void {
    const { statement } = registry;
    stamp(type, { accessor, statement, id, privates });
    for (const holder of [type, type.prototype as object]) stampMethods(holder, { accessor, statement });
  }

  site(id: number, memo: (...args: unknown[]) => unknown): typeof memo {
    // The name may be that of something else.
    if (typeof memo !== "function") return memo;
    return (...args) => {
      const [[fn, options = {}], { statement }] = [args, registry];
      registry.site = (): MemoSite => this.#siteOf(id, statement, fn as Callable, options as MemoOptions);
      try {
        return memo(...args);
      } finally {
        registry.site = undefined;
      }
    };
  }
}
