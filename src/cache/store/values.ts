// A value as text, which is how it is stored, compared and copied: devalue's format, with a few types added.
import type * as Devalue from "devalue";
import { isList, kindOf } from "../../base/checks.ts";
import { messageOf } from "../../base/errors.ts";
import { singleton } from "../../base/singleton.ts";
import type { Serializers } from "../../define/serializers.ts";

const devalue = (): typeof Devalue => require("devalue") as typeof Devalue;

/** What `shell` resolved to. Such an object tells how a command went, and is not the value of a task. */
export const shellResults: WeakSet<object> = singleton("shell-results", () => new WeakSet());

/** A value holds something that would not come back as it went in. */
export class Unstorable extends Error {}

/** Keeps the names of users' serializers apart from devalue's own, and safe inside its quotes. */
const CLASS = "class:";
const tagOf = (name: string): string => CLASS + encodeURIComponent(name);

/** Whether a task that returned this has no value: `undefined`, a command's result, or a list of only these. */
export function isNothing(value: unknown): boolean {
  if (value === undefined || shellResults.has(value as object)) return true;
  return isList(value) && value.some((item) => shellResults.has(item as object)) && value.every(isNothing);
}

/** devalue would store these as the built-in type that they extend. */
function isSubclass(value: object): boolean {
  const { constructor } = (Object.getPrototypeOf(value) ?? {}) as { constructor?: { name?: string } };
  const builtIn = Object.prototype.toString.call(value).slice(8, -1);
  return builtIn !== "Object" && constructor?.name !== builtIn;
}

function describe(thing: unknown, why: string): string {
  if (typeof thing !== "object" || thing === null) return kindOf(thing);
  if (why.includes("keys"))
    return `an object with ${why.includes("__proto__") ? "the key __proto__" : "symbols as keys"}`;
  return "then" in thing ? "a promise" : `an instance of ${thing.constructor?.name || "a class"}`;
}

/** Throws `Unstorable`, with the path of the offending part from `name`. */
export function encodeValue(value: unknown, name: string, serializers: Serializers = {}): string {
  if (typeof value === "number" && Number.isFinite(value) && value !== 0) return `[${value}]`;
  const reducers: Record<string, (thing: unknown) => unknown> = {};
  for (const [key, serializer] of Object.entries(serializers)) {
    reducers[tagOf(key)] = (thing) =>
      thing instanceof serializer.type &&
      Object.getPrototypeOf(thing) === serializer.type.prototype && [serializer.encode(thing)];
  }
  let subclassed: object | undefined;
  // devalue stores the whole memory behind a view, which for a small Buffer is a pool with other data in it.
  reducers.Buffer = (thing) => Buffer.isBuffer(thing) && [thing.toString("base64")];
  reducers.Copy = (thing) => {
    if (typeof thing !== "object" || thing === null) return false;
    if (shellResults.has(thing)) return [{ ...thing, duration: 0 }];
    // Giving devalue a function makes it throw an error that has the path to this object.
    if (isSubclass(thing)) return ((subclassed = thing), (): void => {});
    const view = ArrayBuffer.isView(thing) && "slice" in thing ? (thing as Uint8Array) : undefined;
    return view && view.byteLength !== view.buffer.byteLength && [view.slice()];
  };
  try {
    return devalue().stringify(value, reducers);
  } catch (error) {
    if (!(error instanceof devalue().DevalueError))
      throw new Unstorable(`${name} cannot be stored: ${messageOf(error)}.`);
    const what = describe(subclassed ?? error.value, error.message);
    const remedy = what.startsWith("an instance") ? "Use plain data, or add the class to serializers" : "Leave it out";
    throw new Unstorable(`${name}${error.path} is ${what}, which cannot be stored. ${remedy}.`);
  }
}

/** `unknown` stands in for each class that has no serializer; without it, such a class is an error. */
export function decodeValue(
  text: string,
  serializers: Serializers = {},
  unknown?: (name: string, data: unknown) => unknown,
): unknown {
  const revivers: Record<string, (data: [never]) => unknown> = {
    Buffer: ([base64]) => Buffer.from(base64, "base64"),
    Copy: ([copy]) => copy,
  };
  for (const [, tag = ""] of unknown ? text.matchAll(/\["class:([\w.!~*'()%-]*)",\d/g) : [])
    revivers[CLASS + tag] = ([data]) => unknown?.(decodeURIComponent(tag), data);
  for (const [key, serializer] of Object.entries(serializers))
    revivers[tagOf(key)] = ([data]) => serializer.decode(data);
  return devalue().parse(text, revivers);
}
