// What the analysis learns about one top-level statement, and about the module around it.
import type { Node } from "oxc-parser";
import type { FunctionNode } from "../../syntax.ts";

/** A name from another module. `*` is the module's namespace. */
export interface Import {
  readonly specifier: string;
  readonly name: string;
}

export interface Reference {
  readonly name: string;
  /** In `name.member`. */
  readonly member?: string;
  /** Inside a task's body, so not evaluated while tasks.ts loads. */
  deferred: boolean;
  /** The name is called, and so not handed to anything that could change it. */
  readonly called?: boolean;
  /** It names the task in `resultOf(…)`, which counts as upstream and not as code. */
  readonly isResult?: boolean;
  /** It is written to and not read, as in the statement `calls++`. */
  readonly blind?: boolean;
}

/** A function written as an argument of a project function. Whether it runs at load time is for the linker to say. */
export interface Callback {
  readonly callee: string;
  readonly member?: string;
  readonly position: number;
  readonly traits: Set<Trait>;
  readonly references: Reference[];
}

/** A file that code loads or reads by itself. */
export interface SideFile {
  /** From the root if `base` is `root`, or else from the module's folder. */
  readonly path: string;
  readonly base: "root" | "module";
  /** `maybe` is for a path that is merely written down, and counts only if something loads a computed path. */
  readonly when: "load" | "run" | "maybe";
}

export type Trait =
  /** The statement itself calls or assigns something while it loads, other than ntask's own functions. */
  | "runs"
  /** Outside task bodies, its code may change something that it did not create. */
  | "mutates"
  /** Outside task bodies, its code changes the process: it assigns to a global, or calls a package for its effect. */
  | "ambient"
  /** Outside task bodies, it gets hold of `process`, `process.env`, `globalThis` or a built-in prototype. */
  | "holds-global"
  /** Outside task bodies, it has asynchronous code. */
  | "async"
  /** Outside task bodies, it plainly writes to something that it did not create. */
  | "writes"
  /** It asks for something that differs between processes: the time, chance, arguments, a command's output. */
  | "volatile"
  /** Like `volatile`, but at the top level, and not inside a function. */
  | "volatile-now"
  /** It reads the command line. */
  | "reads-argv"
  /** It reads files whose paths the analysis does not know. */
  | "reads-files"
  | "reads-results"
  /** It can see every package of the workspace. */
  | "workspace"
  /** It makes a task for each package, which sees only its own. */
  | "per-package"
  /** It calls `matrix`. */
  | "has-axes"
  /** It is part of the code of every task. */
  | "everywhere"
  | "awaits"
  | "makes-task"
  /** It reads variables whose names are not spelt out at that place. */
  | "any-env"
  /** It uses `eval` or imports a computed path, so it may reach any code. */
  | "any-code"
  /** It has a class or JSX, which the tsconfig can change the meaning of. */
  | "emit";

export class Facts {
  readonly references: Reference[] = [];
  /** Modules that it loads with `import()` or `require()`. */
  readonly loads: string[] = [];
  readonly callbacks: Callback[] = [];
  /** For a function: the parameters that it uses other than as, or in, a task's body. */
  readonly eagerParameters = new Set<string>();
  readonly sideFiles: SideFile[] = [];
  /** Functions that are passed to a wrapper whose result is a task's body. */
  readonly wrapped: Node[] = [];
  /** Top-level names that it plainly writes to, anywhere in its code. */
  readonly writes = new Set<string>();
  /** The names in `writes` that it writes to inside a function. */
  readonly writesLater = new Set<string>();
  readonly env = new Set<string>();
  /** Strings and property names that could be the names of variables. */
  readonly words = new Set<string>();
  readonly traits = new Set<Trait>();
  /** Nodes that are no part of its identity. */
  readonly omitted = new Set<Node>();
}

export interface ModuleContext {
  readonly imports: ReadonlyMap<string, Import>;
  readonly declared: ReadonlySet<string>;
  /** Replaces a range of the source before it is compiled. */
  edit(start: number, end: number, text: string): void;
  /** An expression for the module's own `import.meta`, `require` and the like. */
  readonly self: string;
  markFunction(node: FunctionNode): void;
  /** Relative specifiers that are loaded inside functions. */
  readonly lazy: Set<string>;
}
