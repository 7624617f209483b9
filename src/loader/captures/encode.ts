// Takes the digest of a value that code has captured, as far as that value is plain data.
import { Stats } from "node:fs";
import { pathToFileURL } from "node:url";
import { types } from "node:util";
import { digestOf } from "../../cache/fs/digest.ts";
import { shellResults } from "../../cache/store/values.ts";
import { bodies } from "../../runner/body/context.ts";
import { isEnv, realEnv } from "../../runner/observe/variables.ts";
import { FlatCopy } from "./copy.ts";
import { outcomeOf } from "./outcomes.ts";

export type Callable = (...args: never) => unknown;

export interface Encoded {
  readonly digest: string;
  /** The same in parts, so that a miss can name one: `.level` and its digest. */
  readonly leaves: readonly (readonly [path: string, digest: string, isTime?: boolean])[];
  /** The functions in it, in order. The digest says only where they stand. */
  readonly functions: readonly Callable[];
  /** It holds something that cannot be looked into, such as an instance of a package's class. */
  readonly isOpaque: boolean;
  /** It holds `process.env`, or a copy of that. */
  readonly holdsEnv: boolean;
  /** That copy is not under the name `env`, and so may be more than a command's environment. */
  readonly showsEnv: boolean;
  /** It holds a promise that has not settled in time. */
  readonly isUnsettled: boolean;
  /** For a large value: tells quickly whether it is still the same. */
  readonly copy?: FlatCopy;
  /** Promises in it whose outcome is not known yet. */
  readonly pending: readonly Promise<unknown>[];
  /** Roughly how many values are in it. */
  readonly size: number;
}

export interface Classes {
  /** The private fields of a class or an instance, if the class is the project's. Otherwise `undefined`. */
  privatesOf(type: Callable, holder: object): unknown[] | undefined;
}

const [MOST_LEAVES, DEEPEST_LEAF, LARGE, CHUNK] = [64, 3, 200, 1 << 16];
/** Only a key that reads like a name is shown. Another might be a secret. */
const NAME = /^[A-Za-z_$][A-Za-z_$]{0,29}\d{0,3}$/;
const isEnvValue = (key: string): boolean => key.length > 11 && Object.values(realEnv).includes(key);
const STARTED = Date.now() - process.uptime() * 1000;
const FUNCTION_KEYS: ReadonlySet<unknown> = new Set(["length", "name", "arguments", "caller"]);

/** The getter through which a bundled module, or a package that was bundled, shows an export. */
export const isExportGetter = ({ get }: { get?: unknown }): boolean =>
  typeof get === "function" && /^\(\) ?=> ?[\w$.[\]]+$/.test(Function.prototype.toString.call(get));

export const isPlain = (value: unknown): value is Record<string, unknown> =>
  typeof value === "object" &&
  value !== null &&
  !types.isProxy(value) &&
  !types.isModuleNamespaceObject(value) &&
  [Object.prototype, null].includes(Object.getPrototypeOf(value) as object | null);

/** `{ ...process.env, A: "1" }` holds variables that differ on every machine, and means only A. */
function isEnvCopy(value: object): boolean {
  if (!Object.hasOwn(value, "PATH") && !Object.hasOwn(value, "Path")) return false;
  const entries = Object.entries(realEnv);
  return (
    entries.filter(([name, text]) => Object.getOwnPropertyDescriptor(value, name)?.value === text).length * 2 >
    entries.length
  );
}

/** Whether this looks like the time at which the tasks were loaded. */
function isNow(value: unknown): boolean {
  const time = types.isDate(value) ? value.getTime() : value;
  const isRecent = (ms: number): boolean => ms > STARTED - 2000 && ms < Date.now() + 2000;
  if (typeof time === "number") return isRecent(time) || isRecent(time * 1000);
  if (typeof time !== "string" || time.length < 10 || time.length > 200) return false;
  const [, digits, date] = /(\d{13}|\d{10})|(\d{4}-\d\d-\d\dT\d\d.\d\d.\d\d)/.exec(time) ?? [];
  return digits
    ? isNow(Number(digits))
    : date !== undefined && isRecent(Date.parse(`${date.replace(/(T..).(..)./, "$1:$2:")}Z`));
}

export class Encoder {
  readonly #classes: Classes;
  readonly #roots: readonly string[];
  readonly #large = new WeakMap<object, Encoded>();
  #known = new Map<unknown, Encoded>();
  /** Objects are looked at again only after a body has ended. What a running body changes is found when another ends. */
  #ended = bodies.ended;

  constructor(root: string, classes: Classes) {
    this.#classes = classes;
    this.#roots = root.length > 3 ? [...new Set([pathToFileURL(root).href, root, root.replaceAll("\\", "/")])] : [];
  }

  /** Call it when the user's code may have changed an object. */
  forget(): void {
    [this.#known, this.#ended] = [new Map(), bodies.ended];
  }

  /** Two clones must give the same text for a path in them. */
  readonly withoutRoot = (text: string): string =>
    this.#roots.reduce(
      (rest, root, index) => (rest.includes(root) ? rest.replaceAll(root, `\0root${index}`) : rest),
      text,
    );

  encode(value: unknown): Encoded {
    if (this.#ended !== bodies.ended) this.forget();
    // A Map takes -0 for 0.
    const known = Object.is(value, -0) ? undefined : this.#known.get(value);
    if (known?.pending.length === 0) return known;
    const encoded = this.afresh(value);
    if (!Object.is(value, -0)) this.#known.set(value, encoded);
    return encoded;
  }

  objectsIn(value: unknown): object[] {
    const writer = new Writer(this.#classes, this.withoutRoot);
    writer.leavesOf(value);
    return writer.objects();
  }

  afresh(value: unknown): Encoded {
    const earlier = this.#large.get(value as object);
    if (earlier?.copy?.stillHolds()) return earlier;
    const encoded = this.#write(value);
    if (encoded.copy) this.#large.set(value as object, encoded);
    return encoded;
  }

  #write(value: unknown): Encoded {
    const writer = new Writer(this.#classes, this.withoutRoot);
    const leaves = writer.leavesOf(value);
    const digest =
      (leaves.length === 1 ? leaves[0]?.[1] : undefined) ?? digestOf(leaves.map(([path, one]) => path + one).join());
    const { functions, isOpaque, holdsEnv, showsEnv, isUnsettled, pending, size } = writer;
    const copy = size > LARGE && writer.isFlat ? new FlatCopy(writer.objects()) : undefined;
    return { digest, leaves, functions, isOpaque, holdsEnv, showsEnv, isUnsettled, copy, pending, size };
  }

  /** What has been put on a function or a class, if anything. */
  propertiesOf(fn: Callable): object | undefined {
    // An arrow function has only a length and a name.
    if (Reflect.ownKeys(fn).length === 2 && Object.hasOwn(fn, "name")) return undefined;
    const descriptors: PropertyDescriptorMap = {};
    const copy = (holder: object, prefix: string): void => {
      for (const key of Reflect.ownKeys(holder)) {
        const descriptor = Object.getOwnPropertyDescriptor(holder, key);
        const isUsual = holder === fn ? FUNCTION_KEYS.has(key) || key === "prototype" : key === "constructor";
        if (descriptor && !isUsual) descriptors[prefix + String(key)] = { ...descriptor, enumerable: true };
      }
    };
    copy(fn, "");
    const { prototype } = fn as { prototype?: unknown };
    if (typeof prototype === "object" && prototype !== null) copy(prototype, "prototype ");
    const privates = this.#classes.privatesOf(fn, fn);
    if (privates?.length) descriptors["#"] = { value: privates, enumerable: true };
    return Object.keys(descriptors).length > 0 ? Object.defineProperties({}, descriptors) : undefined;
  }
}

class Writer {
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

  leavesOf(whole: unknown): Encoded["leaves"] {
    const leaves: Encoded["leaves"][number][] = [];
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
    if (types.isProxy(value) || types.isModuleNamespaceObject(value)) return this.#opaque();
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
    const { toJSON } = value as { toJSON?: unknown };
    if (!isBuiltin && typeof toJSON === "function") this.#write(toJSON.call(value));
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
      const isData = "value" in descriptor || isExportGetter(descriptor);
      let part: unknown = isData ? Reflect.get(holder, key) : [descriptor.get, descriptor.set];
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
