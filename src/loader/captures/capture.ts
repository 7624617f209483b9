// Starts at a function, and gathers all that it can reach as things stand now: the code of the project's functions,
// the values of their variables, and for anything else what is known of how it was made.
import { digestOf } from "../../cache/fs/digest.ts";
import { type Definition, definitionOf, standIns } from "../../define/definition.ts";
import { isAmbient, isNeverKeyed } from "../../runner/env/lists.ts";
import { isEnv, realEnv } from "../../runner/observe/variables.ts";
import { isWrite, type Mention } from "../identity/graph.ts";
import { Cell } from "./cell.ts";
import { type Callable, valueAt } from "./kinds.ts";
import { follow, type Reached } from "./paths.ts";
import type { Closure, Origin, Subject, Variable } from "./subject.ts";

/** The names that need no declaration before any code of the user's has run. */
const BUILT_IN: ReadonlySet<string> = new Set([
  ...Object.getOwnPropertyNames(globalThis),
  ..."this import require __dirname __filename module exports __ntask __ntaskModule".split(" "),
]);

const ARGV: Variable = { name: "process.argv", label: "process.argv", read: () => process.argv.slice(2) };

const constant = (label: string, value: unknown, holder?: Variable): Variable => ({
  name: holder?.name ?? label,
  label,
  read: () => value,
  holder,
});

/** Several things may go by one label. They then count in the order in which they were met. */
function add(items: Map<string, string>, label: string, digest: string): void {
  const earlier = items.get(label);
  items.set(label, earlier === undefined ? digest : digestOf(earlier + digest));
}

export class Capture {
  readonly code = new Map<string, string>();
  readonly values = new Map<string, string>();
  /** The labels of the values that hold the present time. */
  readonly times = new Set<string>();
  readonly cells: Cell[] = [];
  readonly units = new Set<number>();
  readonly pending: Promise<unknown>[] = [];
  /** The variables whose values cannot be looked into, and whose origin is not known. */
  readonly unseen = new Set<string>();
  stale: string | undefined;
  usesPackages = false;
  readsResults = false;
  callsTasks = false;
  /** The code loads modules by name, which a task may yet generate. */
  loadsModules = false;

  readonly #subject: Subject;
  readonly #stable: readonly string[];
  readonly #work: (() => void)[] = [];
  /** What stands for each function in the values that hold it. */
  readonly #references = new Map<Callable, string>();
  readonly #counts = new Map<string, number>();
  readonly #done = new Set<unknown>();
  readonly #receivers = new Map<Callable, Set<object>>();
  readonly #env = { names: new Set<string>(), words: new Set<string>(), isHeld: false, isListed: false };
  readonly #isOwn = (fn: Callable): boolean => this.#subject.open(fn) !== undefined;

  /** The variables in `stable` count by the code that made them, and not by their values. */
  constructor(subject: Subject, stable: readonly string[] = []) {
    [this.#subject, this.#stable] = [subject, stable];
  }

  /** Adds a value that a top-level statement has given to ntask, such as a task's body. */
  take(label: string, value: unknown, statement?: number, receiver?: object): this {
    const variable = { ...constant(label, value), statement };
    const closure = typeof value === "function" ? this.#subject.open(value as Callable) : undefined;
    if (!closure) this.#use(variable, [], label);
    else this.#function(value as Callable, variable);
    if (receiver) this.#method(value as Callable, { ...constant(label.replace(/\.[^.:]*$/, ""), receiver), statement });
    return this.#finish();
  }

  takeOrigin(origin: Origin): this {
    this.#origin(origin);
    return this.#finish();
  }

  #finish(): this {
    for (const step of this.#work) step();
    this.#work.length = 0;
    return this;
  }

  /** The environment variables that the code spells out, or may get from a copy of the environment. */
  variables(): string[] {
    const { names, words, isHeld, isListed } = this.#env;
    if (!isHeld) return [...names];
    const listed = isListed ? Object.keys(realEnv).filter((name) => !isAmbient(name)) : [];
    return [...names, ...[...words].filter((word) => !isNeverKeyed(word)), ...listed];
  }

  #closure(closure: Closure): void {
    const { mentions, words = [], listsEnv } = closure.code;
    this.loadsModules ||= closure.code.loads !== undefined;
    for (const word of words) this.#env.words.add(word);
    this.#env.isListed ||= listsEnv === true;
    for (const mention of mentions) if (mention.from !== "this") this.#mention(closure, mention);
    for (const origin of this.#subject.originsOfLoads(closure)) this.#origin(origin);
  }

  /** `receiver` is what `this` stands for. */
  #mention(closure: Closure, mention: Mention, receiver?: Variable): void {
    let variable = receiver ?? closure.variable(mention);
    const [keys, shown]: [string[], string[]] = [[], []];
    for (const step of mention.path.slice(variable?.binding?.member === "taken" ? 1 : 0)) {
      const key =
        typeof step === "string"
          ? step
          : this.#subject.isAssigned(step.name)
            ? undefined
            : closure.variable(step)?.read();
      if (typeof key !== "string" && typeof key !== "number") break;
      keys.push(String(key));
      shown.push(
        typeof step !== "string"
          ? `[${step.name}]`
          : /^[A-Za-z_$][\w$]*$/.test(step)
            ? `.${step}`
            : `[${JSON.stringify(step)}]`,
      );
    }
    if (variable?.binding?.member === "to-take") shown[0] = "";
    if (!variable) {
      const isMember = /^global(This)?$/.test(mention.name) && keys.length > 0;
      const name = isMember ? (shown.shift(), keys.shift() ?? "") : mention.name;
      variable = { name, label: `globalThis.${name}`, read: () => valueAt(globalThis, name) };
      if (BUILT_IN.has(name)) return name === "process" ? this.#builtin(variable, keys, mention) : undefined;
    }
    if (this.#stable.includes(mention.name)) return this.#origin(this.#subject.codeOf(variable));
    if (variable.binding?.statement !== undefined) this.#origin(this.#subject.codeOf(variable));
    if (variable.binding?.isBuiltin) return this.#builtin(variable, keys, mention);
    if (variable.isUnreadable) return this.#opaque(variable, undefined);
    this.#use(variable, keys, shown, mention, closure.code.digest);
  }

  /** Node's own things are in the key by Node's version, apart from the environment and the command line. */
  #builtin(variable: Variable, keys: readonly string[], mention: Mention): void {
    const names = [variable.label.replace(/^.*[ .]/, ""), ...keys];
    this.readsResults ||= names.includes("resultOf");
    this.callsTasks ||= names.includes("run");
    if (names.includes("parseArgs")) return this.#use(ARGV, [], ARGV.label);
    // Other members are left alone, since their getters may load a part of Node or print a warning.
    const steps = keys.findIndex((key) => !/^(default|env|argv)$/.test(key));
    const path = steps < 0 ? keys : keys.slice(0, steps);
    const value = path.reduce((holder, key) => (holder as Record<string, unknown> | undefined)?.[key], variable.read());
    if (value === process.argv) this.#use(ARGV, [], ARGV.label);
    else if (isEnv(value)) this.#variable(keys[path.length], mention);
    else if (value === process && keys.length === path.length) this.#env.isHeld = true;
  }

  #variable(name: string | undefined, mention: Mention | undefined): void {
    this.#env.isHeld ||= name === undefined;
    // Nothing shows what is read from a copy.
    this.#env.isListed ||= name === undefined && mention?.use === "copy";
    // ntask sets PWD to the root, whose path is in no key.
    const isRoot = name === "PWD" && this.#subject.encoder.isRoot(realEnv.PWD);
    if (name !== undefined && mention?.use !== "write" && !isRoot) this.#env.names.add(name);
  }

  /** `shown` is how the keys are written after the variable's label, or else the whole label. `writer` stands for the code with the mention. */
  #use(
    variable: Variable,
    keys: readonly string[],
    shown: readonly string[] | string,
    mention?: Mention,
    writer?: string,
  ): void {
    const look = (): Reached => follow(variable.read(), keys, this.#isOwn);
    const { value, holders } = look();
    if (isEnv(value) || value === process) {
      const rest = keys.slice(holders.length);
      return value === process
        ? this.#builtin(constant("process", value), rest, mention as Mention)
        : this.#variable(rest[0], mention);
    }
    const labelAt = (depth: number): string =>
      typeof shown === "string" ? shown : variable.label + shown.slice(0, depth).join("");
    const label = labelAt(holders.length);
    const [holder, { binding }] = [holders.at(-1), variable];
    if (typeof value === "function" && holder && !(binding?.packages && binding.units.length === 0))
      this.#method(value as Callable, constant(labelAt(holders.length - 1), holder, variable));

    // A top-level variable is the same wherever it is mentioned.
    const id =
      (binding ?? variable === ARGV) &&
      [label, mention?.use, mention && isWrite(mention) && writer, ...keys.slice(0, holders.length)].join("\0");
    if (id && this.#done.has(id)) return;
    if (id) this.#done.add(id);
    for (const unit of binding?.home && binding.units.length === 1 ? binding.units : []) this.units.add(unit);

    const cell = new Cell({ label, variable, keys, look, encoder: this.#subject.encoder }, value);
    const { functions, isOpaque, holdsEnv } = cell.encoded;
    const isData = functions.length === 0 && !isOpaque && !holdsEnv;
    if (binding?.packages) {
      this.#opaque(variable, value);
      // A package's own state is no concern of the key, and may be large.
      if (!isData && binding.units.length === 0) return;
    }
    if (mention && isWrite(mention)) cell.noteWriter(writer);
    cell.isRead = mention?.use !== "write" || !(isData || (mention.isAssigned && keys.length === 0));
    this.cells.push(cell);
    if (cell.isRead) this.#read(cell, variable, mention?.use);
  }

  #read({ label, value, encoded }: Cell, variable: Variable, use: Mention["use"]): void {
    const references = encoded.functions.map((fn) =>
      use === "result" && (definitionOf(fn) ?? standIns.has(fn))
        ? `task ${definitionOf(fn)?.name}`
        : this.#function(fn, variable),
    );
    this.pending.push(...encoded.pending);
    this.#env.isHeld ||= encoded.holdsEnv;
    this.#env.isListed ||= encoded.showsEnv && use !== "env";
    if (encoded.isUnsettled) this.unseen.add(variable.name);
    else if (encoded.isOpaque && encoded.pending.length === 0) this.#opaque(variable, value);
    // `function helper` under its own name needs nothing more than its code.
    if (typeof value === "function" && references[0] === `${label} 0`) return;
    if (references.length > 0)
      add(typeof value === "function" ? this.code : this.values, label, digestOf(references.join("\n")));
    for (const [path, digest, isTime] of typeof value === "function" ? [] : encoded.leaves) {
      add(this.values, label + path, digest);
      if (isTime) this.times.add(label + path);
    }
  }

  /** Gives the text that stands for the function. What is inside it is added later. */
  #function(fn: Callable, variable: Variable): string {
    const closure = this.#subject.open(fn);
    const definition = closure ? undefined : definitionOf(fn);
    const standIn = (closure ?? definition) ? undefined : standIns.get(fn);
    if (!closure && !definition && !standIn) {
      // One of V8's own, such as Math.max, closes over nothing.
      if (!/^function \w+\(\) \{ \[native code] \}$/.test(Function.prototype.toString.call(fn)))
        this.#opaque(variable, fn);
      return `foreign ${String(valueAt(fn, "name"))}`;
    }
    const known = this.#references.get(fn);
    if (known !== undefined) return known;

    const label = closure?.label ?? variable.label;
    const count = this.#counts.get(label) ?? 0;
    const reference = `${label} ${count}`;
    this.#counts.set(label, count + 1);
    this.#references.set(fn, reference);
    this.#work.push(() => {
      const inside = (part: unknown): void => this.#use(constant(label, part, variable), [], label);
      if (definition) return this.#task(definition, label);
      if (!closure) return inside(standIn);
      add(this.code, label, closure.code.digest);
      if (closure.code.unit !== undefined) this.units.add(closure.code.unit);
      this.#closure(closure);
      const [properties, parent] = [this.#subject.encoder.propertiesOf(fn), Object.getPrototypeOf(fn) as unknown];
      if (properties) inside(properties);
      if (typeof parent === "function" && parent !== Function.prototype) inside(parent);
    });
    return reference;
  }

  /** A task that is called like a function runs its body. */
  #task({ body, members, statement, options: { cwd } }: Definition, label: string): void {
    if (cwd !== undefined) add(this.values, `${label} cwd`, digestOf(cwd));
    this.#use({ ...constant(label, members ?? body), statement }, [], label);
  }

  #method(fn: Callable, receiver: Variable): void {
    const closure = this.#subject.open(definitionOf(fn)?.body ?? fn);
    const mentions = closure?.code.mentions.filter(({ from }) => from === "this") ?? [];
    const seen = this.#receivers.get(fn) ?? new Set();
    if (!closure || mentions.length === 0 || seen.has(receiver.read() as object)) return;
    this.#receivers.set(fn, seen.add(receiver.read() as object));
    this.#work.push(() => mentions.forEach((mention) => this.#mention(closure, mention, receiver)));
  }

  #opaque(variable: Variable, value: unknown): void {
    if (variable.holder) return this.#opaque(variable.holder, value);
    const origin = this.#subject.originOf(variable, value);
    if (origin) this.#origin(origin);
    else this.unseen.add(variable.name);
  }

  #origin(origin: Origin): void {
    if (this.#done.has(origin)) return;
    this.#done.add(origin);
    this.stale ??= origin.stale;
    this.usesPackages ||= origin.usesPackages === true;
    for (const [label, digest] of origin.items) {
      if (!this.#done.has(label + digest)) add(this.code, label, digest);
      this.#done.add(label + digest);
    }
    for (const name of origin.variables ?? []) this.#env.names.add(name);
    for (const unit of origin.units ?? []) this.units.add(unit);
    for (const closure of origin.uses ?? []) this.#work.push(() => this.#closure(closure));
  }
}
