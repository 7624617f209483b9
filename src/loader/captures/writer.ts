// Goes once through a value, writes it as text for a digest, and notes what in it is no plain data.
import { Stats } from "node:fs";
import { types } from "node:util";
import { digestOf } from "../../cache/fs/digest.ts";
import { shellResults } from "../../cache/store/values.ts";
import { isEnv, realEnv } from "../../runner/observe/variables.ts";
import { attempt } from "../attempt.ts";
import { type Callable, isEnvCopy, isExportGetter, isNow, isPlain, isSealedOff, valueAt } from "./kinds.ts";
import { outcomeOf } from "./outcomes.ts";

/** One part of a value, such as `.level`. */
export type Leaf = readonly [path: string, digest: string, isTime?: boolean];

export interface Classes {
  /** The private fields of a class or an instance, if the class is the project's. Otherwise `undefined`. */
  privatesOf(type: Callable, holder: object): unknown[] | undefined;
}

const [MOST_LEAVES, DEEPEST_LEAF, CHUNK] = [64, 3, 1 << 16];
/** Only a key that reads like a name is shown. Another might be a secret. */
const NAME = /^[A-Za-z_$][A-Za-z_$]{0,29}\d{0,3}$/;
const isEnvValue = (key: string): boolean => key.length > 11 && Object.values(realEnv).includes(key);

/** The value as the only item, or no item if the getter throws. */
const readExport = (holder: object, key: PropertyKey): unknown[] =>
  attempt((): unknown[] => [Reflect.get(holder, key)]) ?? [];

export class Writer {
  readonly functions: Callable[] = [];
  readonly pending: Promise<unknown>[] = [];
  isOpaque = false;
  holdsEnv = false;
  showsEnv = false;
  isUnsettled = false;
  /** Whether a flat copy would show every change. */
  isFlat = true;
  size = 0;
  readonly #classes: Classes;
  readonly #withoutRoot: (text: string) => string;
  /** An object that was met before is written as its number. */
  readonly #numbers = new Map<object, number>();
  #text = "";
  #isTime = false;
  #key: PropertyKey = "";
  readonly #keyTexts = new Map<PropertyKey, string>();

  constructor(classes: Classes, withoutRoot: (text: string) => string) {
    [this.#classes, this.#withoutRoot] = [classes, withoutRoot];
  }

  objects(): object[] {
    return [...this.#numbers.keys()];
  }

  leavesOf(whole: unknown): Leaf[] {
    const leaves: Leaf[] = [];
    const queue: [path: string, value: unknown, depth: number][] = [["", whole, 0]];
    for (const [path, value, depth] of queue) {
      const splits = depth < DEEPEST_LEAF && isPlain(value) && queue.length + Object.keys(value).length <= MOST_LEAVES;
      const setApart = (key: PropertyKey, part: unknown): boolean =>
        typeof key === "string" &&
        NAME.test(key) &&
        !isEnvValue(key) &&
        queue.push([`${path}.${key}`, part, depth + 1]) > 0;
      [this.#text, this.#isTime, this.#key] = ["", false, path.slice(path.lastIndexOf(".") + 1)];
      try {
        this.#write(value, splits ? setApart : undefined);
      } catch {
        // It is nested too deep for the stack, or only pretends to be of its type.
        [this.#text, this.isOpaque, this.isFlat] = ["", true, false];
      }
      leaves.push([path, digestOf(this.#text), this.#isTime]);
    }
    return leaves;
  }

  #add(text: string): void {
    this.#text += text;
    if (this.#text.length > CHUNK) this.#text = digestOf(this.#text);
  }

  #write(value: unknown, setApart?: (key: PropertyKey, part: unknown) => boolean): void {
    if (this.size++ < 1000) this.#isTime ||= isNow(value);
    switch (typeof value) {
      case "string": {
        const text = this.#withoutRoot(value);
        return this.#add(text.length > 1000 ? `$${digestOf(text)}` : JSON.stringify(text));
      }
      case "function":
        return this.#add(`f${this.functions.push(value as Callable)};`);
      case "object":
        return value === null ? this.#add("null;") : this.#object(value, setApart);
      default:
        return this.#add(`${Object.is(value, -0) ? "-0" : String(value)}${typeof value === "bigint" ? "n" : ""};`);
    }
  }

  #object(value: object, setApart?: (key: PropertyKey, part: unknown) => boolean): void {
    const number = this.#numbers.get(value);
    if (number !== undefined) return this.#add(`@${number};`);
    this.#numbers.set(value, this.#numbers.size);
    if (isEnv(value)) {
      [this.holdsEnv, this.isFlat] = [true, false];
      return this.#add("env;");
    }
    if (isSealedOff(value)) return this.#opaque();
    const prototype = Object.getPrototypeOf(value) as object | null;
    if (prototype === Object.prototype || prototype === null) return this.#properties(value, setApart);
    if (Array.isArray(value) && prototype === Array.prototype) return this.#array(value);

    if (value instanceof Stats) return this.#write([value.mode, value.size, value.mtimeMs].join());

    const type: unknown = Object.getOwnPropertyDescriptor(prototype, "constructor")?.value;
    if (typeof type !== "function") {
      // It was made by Object.create(defaults), or is a generator or the like.
      if (Symbol.toStringTag in value || Symbol.iterator in value) return this.#opaque();
      this.#write(prototype);
      return this.#properties(value);
    }
    const privates = this.#classes.privatesOf(type as Callable, value);
    const isBuiltin = this.#builtin(value);
    this.isFlat &&= privates ? privates.length === 0 && !isBuiltin : [Map, Set, Date, RegExp].includes(type as never);
    if (privates) {
      this.#write([type, privates]);
      return this.#properties(value);
    }
    if (isBuiltin && (type === Buffer || Reflect.get(globalThis, type.name) === type))
      return this.#add(`${type.name};`);
    this.#opaque();
    // A class of a package says in this way what its instance stands for: a time, a version, a number.
    const toJSON = isBuiltin ? undefined : valueAt(value, "toJSON");
    if (typeof toJSON === "function") this.#write(attempt(() => toJSON.call(value) as unknown));
  }

  #opaque(): void {
    [this.isOpaque, this.isFlat] = [true, false];
    this.#add("?");
  }

  #array(items: readonly unknown[]): void {
    this.#add(`[${items.length};`);
    for (const item of items) this.#write(item);
    // A match of a regular expression has its groups as a property, and workspaces() gives a list with methods.
    const keys = items.length > 1000 ? [] : Reflect.ownKeys(items);
    if (keys.length > 0 && keys.at(-1) !== "length")
      this.#properties(items, undefined, keys.slice(keys.indexOf("length") + 1));
  }

  /** Writes what is inside an instance of one of JavaScript's own classes. */
  #builtin(value: object): boolean {
    if (types.isMap(value) || types.isSet(value)) this.#array([...value]);
    else if (Array.isArray(value)) this.#array(value);
    else if (types.isDate(value)) this.#write(value.getTime());
    else if (types.isRegExp(value) || value instanceof URL || value instanceof URLSearchParams)
      this.#write(String(value));
    else if (ArrayBuffer.isView(value) || types.isAnyArrayBuffer(value)) {
      const view = ArrayBuffer.isView(value) ? value : new DataView(value);
      this.size += view.byteLength >> 5;
      this.#add(digestOf(new Uint8Array(view.buffer, view.byteOffset, view.byteLength)));
    } else if (types.isPromise(value)) {
      const { ended, waiting } = outcomeOf(value);
      if (waiting) this.pending.push(waiting);
      this.isUnsettled ||= !ended && !waiting;
      if (ended?.length) this.#write(ended);
      else this.#opaque();
    } else return false;
    return true;
  }

  #properties(
    holder: object,
    setApart?: (key: PropertyKey, part: unknown) => boolean,
    keys = Reflect.ownKeys(holder),
  ): void {
    const copiesEnv = isEnvCopy(holder);
    if (copiesEnv) this.holdsEnv = this.isOpaque = true;
    this.showsEnv ||= copiesEnv && this.#key !== "env";
    this.#add("{");
    for (const key of keys) {
      const descriptor: { value?: unknown; get?: unknown; set?: unknown } =
        Object.getOwnPropertyDescriptor(holder, key) ?? {};
      const data =
        "value" in descriptor ? [descriptor.value] : isExportGetter(descriptor) ? readExport(holder, key) : [];
      const isData = data.length > 0;
      let part: unknown = isData ? data[0] : [descriptor.get, descriptor.set];
      const inherited = copiesEnv && typeof key === "string" ? realEnv[key] : undefined;
      if ((inherited !== undefined && part === inherited) || (key === "duration" && shellResults.has(holder))) continue;
      if (inherited && typeof part === "string") part = part.replace(inherited, "\0inherited");
      const text = this.#keyTexts.get(key) ?? JSON.stringify(this.#withoutRoot(String(key)));
      if (this.#keyTexts.size < 100) this.#keyTexts.set(key, text);
      this.isFlat &&= "value" in descriptor && typeof key === "string";
      this.#add(text + (isData ? ":" : "="));
      this.#key = key;
      if (!setApart?.(key, part)) this.#write(part);
    }
    this.#add("}");
  }
}
