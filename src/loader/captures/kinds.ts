// Tells what kind of thing a captured value is, without running any of its code.
import { types } from "node:util";
import { realEnv } from "../../runner/observe/variables.ts";
import { attempt } from "../attempt.ts";
import { foreignNamespaces } from "../modules/namespace.ts";

export type Callable = (...args: never) => unknown;

const STARTED = Date.now() - process.uptime() * 1000;

/** The getter through which a module of the project, or a package that was bundled, shows an export. */
export const isExportGetter = ({ get }: { get?: unknown }): boolean =>
  typeof get === "function" && /^\(\) ?=> ?[\w$.[\]]+$/.test(Function.prototype.toString.call(get));

/** What a key does not look into, although it may seem a plain object. */
export const isSealedOff = (value: object): boolean =>
  types.isProxy(value) || types.isModuleNamespaceObject(value) || foreignNamespaces.has(value);

/** A getter may throw, and so does an export that has not been initialised yet. Neither has a value then. */
export const valueAt = (holder: object, key: PropertyKey): unknown => attempt((): unknown => Reflect.get(holder, key));

export const isPlain = (value: unknown): value is Record<string, unknown> =>
  typeof value === "object" &&
  value !== null &&
  !isSealedOff(value) &&
  [Object.prototype, null].includes(Object.getPrototypeOf(value) as object | null);

/** `{ ...process.env, A: "1" }` holds variables that differ on every machine, and means only A. */
export function isEnvCopy(value: object): boolean {
  if (!Object.hasOwn(value, "PATH") && !Object.hasOwn(value, "Path")) return false;
  const entries = Object.entries(realEnv);
  return (
    entries.filter(([name, text]) => Object.getOwnPropertyDescriptor(value, name)?.value === text).length * 2 >
    entries.length
  );
}

/** Whether this looks like the time at which the tasks were loaded. */
export function isNow(value: unknown): boolean {
  const time = types.isDate(value) ? value.getTime() : value;
  const isRecent = (ms: number): boolean => ms > STARTED - 2000 && ms < Date.now() + 2000;
  if (typeof time === "number") return isRecent(time) || isRecent(time * 1000);
  if (typeof time !== "string" || time.length < 10 || time.length > 200) return false;
  const [, digits, date] = /(\d{13}|\d{10})|(\d{4}-\d\d-\d\dT\d\d.\d\d.\d\d)/.exec(time) ?? [];
  return digits
    ? isNow(Number(digits))
    : date !== undefined && isRecent(Date.parse(`${date.replace(/(T..).(..)./, "$1:$2:")}Z`));
}
