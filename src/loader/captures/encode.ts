// Gives the digest of a value that code has captured, and remembers it for as long as the value cannot have changed.
import { pathToFileURL } from "node:url";
import { digestOf } from "../../cache/fs/digest.ts";
import { bodies } from "../../runner/body/context.ts";
import { FlatCopy } from "./copy.ts";
import type { Callable } from "./kinds.ts";
import { type Classes, type Leaf, Writer } from "./writer.ts";

export interface Encoded {
  readonly digest: string;
  /** The same in parts, so that a miss can name one: `.level` and its digest. */
  readonly leaves: readonly Leaf[];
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

/** A value with more parts than this gets a flat copy. */
const LARGE = 200;
const FUNCTION_KEYS: ReadonlySet<unknown> = new Set(["length", "name", "arguments", "caller"]);

export class Encoder {
  readonly #classes: Classes;
  readonly #roots: readonly string[];
  #rootUrl: string | undefined;
  readonly #large = new WeakMap<object, Encoded>();
  #known = new Map<unknown, Encoded>();
  /** Objects are looked at again only after a body has ended. What a running body changes is found when another ends. */
  #ended = bodies.ended;

  constructor(root: string, classes: Classes) {
    this.#classes = classes;
    this.#roots = root.length > 3 ? [...new Set([root, root.replaceAll("\\", "/")])] : [];
  }

  /** Call it when the user's code may have changed an object. */
  forget(): void {
    [this.#known, this.#ended] = [new Map(), bodies.ended];
  }

  /** Two clones must give the same text for a path in them. The first call of `pathToFileURL` is slow, and seldom needed. */
  readonly withoutRoot = (text: string): string => {
    const [root] = this.#roots;
    const url = root !== undefined && text.includes("file:") ? (this.#rootUrl ??= pathToFileURL(root).href) : undefined;
    return this.#roots.reduce(
      (rest, one, index) => (rest.includes(one) ? rest.replaceAll(one, `\0root${index + 1}`) : rest),
      url === undefined ? text : text.replaceAll(url, "\0root0"),
    );
  };

  isRoot(path: string | undefined): boolean {
    return path !== undefined && this.#roots.includes(path);
  }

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
