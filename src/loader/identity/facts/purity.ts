// What is known about built-in functions: which change nothing, and which change their receiver.
// Anything not listed here is assumed to change whatever it can reach.

import type { Node } from "oxc-parser";
import { keyName, unwrap } from "../../syntax.ts";

const words = (text: string): ReadonlySet<string> => new Set(text.split(/\s+/));

export const READING_METHODS = words(`at charAt charCodeAt concat endsWith entries every filter find findIndex findLast
  flat flatMap forEach get has includes indexOf join keys lastIndexOf localeCompare map match matchAll normalize padEnd
  padStart reduce repeat replace replaceAll slice some split startsWith substring toFixed toISOString toLowerCase
  toReversed toSorted toString toUpperCase trim trimEnd trimStart values with isDirectory isFile each paths`);

const COPYING = words("concat entries filter flat flatMap from globSync keys map readdirSync slice split values");

export const WRITING_METHODS = words("add clear copyWithin delete fill pop push reverse set shift sort splice unshift");

const PURE_GLOBALS = words(`Array BigInt Boolean Date Error JSON Map Math Number Promise RegExp Set String Symbol URL
  console decodeURIComponent encodeURIComponent parseFloat parseInt structuredClone`);

const PURE_MEMBERS = words(`Object.entries Object.freeze Object.fromEntries Object.groupBy Object.hasOwn Object.keys
  Object.values process.cwd`);

export function isPureGlobal(name: string, member: string | undefined): boolean {
  return PURE_GLOBALS.has(name) || PURE_MEMBERS.has(`${name}.${member}`);
}

export function isPureImport(specifier: string, name: string): boolean {
  const builtin = specifier.replace(/^node:/, "").split("/")[0];
  if (builtin === "fs") return /^(read(File|dir|link)|exists|l?stat|realpath|glob)(Sync)?$/.test(name);
  return builtin === "path" || builtin === "url" || builtin === "os";
}

/** Ways to run code after the statement that set it up has finished. */
export const DEFERRING = words("then catch finally setTimeout setImmediate queueMicrotask nextTick");

const calledName = (node: Node): string => {
  const callee = node.type === "CallExpression" ? unwrap(node.callee) : undefined;
  return (callee && keyName(callee.type === "MemberExpression" ? callee.property : callee)) ?? "";
};

/** Whether nothing else can hold this array, so that sorting it changes nothing. */
export const isNewArray = (node: Node): boolean => node.type === "ArrayExpression" || COPYING.has(calledName(node));

/** For an expression whose result is dropped: what it writes to without otherwise reading it. */
export function blindTarget(expression: Node): Node | undefined {
  const node = unwrap(expression);
  if (node.type === "UpdateExpression") return unwrap(node.argument);
  if (node.type === "AssignmentExpression") return unwrap(node.left);
  return node.type === "CallExpression" && WRITING_METHODS.has(calledName(node)) ? unwrap(node.callee) : undefined;
}
