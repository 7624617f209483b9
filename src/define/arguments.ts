// The arguments of a task: which ones fit its flags, which sets are equal, and the name that a set gives the task.
import type * as Crypto from "node:crypto";
import { isList, isRecord, kindOf } from "../base/checks.ts";
import { UserError } from "../base/errors.ts";
import { isSecretArgument } from "../base/secrets.ts";
import { suggest } from "../base/suggest.ts";
import type { Args, Flag, TaskSpec } from "./spec.ts";
import { isScalar } from "./tags.ts";

/** A longer value is cut short in a task's name. */
const LONGEST_IN_NAME = 40;

/** Copies what the user's code has passed, without the properties that are `undefined`. `taker` is for errors. */
export function argsFrom(given: unknown, taker: string): Args {
  if (!isRecord(given)) throw new UserError(`${taker} takes an object of arguments, but got ${kindOf(given)}.`);
  const entries = Object.entries(given).filter(([, value]) => value !== undefined);
  for (const [name, value] of entries) {
    if ((isList(value) ? value : [value]).every(isScalar)) continue;
    const remedy = "Pass what a command line could: a string, a number, a boolean, or an array of them.";
    throw new UserError(`The argument "${name}" of ${taker} is ${kindOf(value)}. ${remedy}`);
  }
  return structuredClone(Object.fromEntries(entries)) as Args;
}

function fits({ choices, type, repeated }: Flag, given: Args[string]): boolean {
  const isOne = (value: unknown): boolean => choices?.some((choice) => choice === value) ?? typeof value === type;
  return isList(given) ? repeated && given.every(isOne) : !repeated && isOne(given);
}

/** Says why the task cannot take these arguments, if it cannot. */
export function whyUnfit({ name: task, flags }: TaskSpec, args: Args): string | undefined {
  for (const [name, value] of Object.entries(args)) {
    const flag = flags.find((one) => one.name === name);
    const names = flags.map((one) => one.name);
    if (!flag) return `"${task}" has no flag "${name}".${suggest(name, names) || ` Use: ${names.join(", ")}.`}`;
    if (fits(flag, value)) continue;
    const one = flag.choices ? `one of ${flag.choices.map((c) => JSON.stringify(c)).join(", ")}` : `a ${flag.type}`;
    return `The argument "${name}" of "${task}" must be ${flag.repeated ? `an array, with ${one} in each item` : one}.`;
  }
  return undefined;
}

/** The first required flag that has no value. */
export const missingFlag = ({ flags }: TaskSpec, args: Args = {}): Flag | undefined =>
  flags.find(({ required, name }) => required && !Object.hasOwn(args, name));

/** The arguments in order of their names, without those that the task has anyway. Equal sets give equal results. */
export function withoutDefaults({ flags }: TaskSpec, args: Args): Args {
  const isDefault = (name: string): boolean => {
    const flag = flags.find((one) => one.name === name);
    return JSON.stringify(flag?.preset ?? flag?.assumed) === JSON.stringify(args[name]);
  };
  const names = Object.keys(args).filter((name) => !isDefault(name));
  return Object.fromEntries(names.toSorted().map((name) => [name, args[name] as Args[string]]));
}

function spell(name: string, value: Args[string]): string {
  const json = JSON.stringify(value);
  const digest = (): string => (require("node:crypto") as typeof Crypto).hash("sha256", json).slice(0, 12);
  if (isSecretArgument(name, value)) return `#${digest()}`;
  if (/\p{Cc}/u.test(json)) return `#${digest()}`;
  if (json.length > LONGEST_IN_NAME) return `${Array.from(json).slice(0, 20).join("")}…#${digest()}`;
  // Text goes without quotes unless it could be read as something else.
  return typeof value === "string" && /^(?!true$|false$)[\p{L}_./@][\p{L}\d_./@:-]*(?<!\.)$/u.test(value)
    ? value
    : json;
}

/**
 * The name of a task with arguments: `build(mode=dev)`. A secret shows only by its digest. In `app.build(mode=dev...)`,
 * the dots say what they do in `--filter app...`: its dependencies too.
 */
export function nameWithArgs(task: string, args: Args, passesOn = false): string {
  const spelt = Object.entries(args).map(([name, value]) => `${name}=${spell(name, value)}`);
  return `${task}(${spelt.join(",")}${passesOn ? "..." : ""})`;
}

/** `build(mode=dev)` gives `build`. */
export const withoutArgs = (name: string): string => name.replace(/\(.*\)$/s, "");
