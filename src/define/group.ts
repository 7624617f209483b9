// group(): puts a prefix on the names of several tasks.
import { aName, isRecord } from "../base/checks.ts";
import { UserError } from "../base/errors.ts";
import { definitionOf, registry } from "./definition.ts";
import type { Task } from "./types.ts";

interface Members {
  readonly [name: string]: Task | Members;
}

/**
 * Names tasks `group.member`: the decorated static methods of a class, or the tasks in an object.
 *
 * @example
 * export const web = group("web", { build: task(() => shell("vite build")) }); // web.build
 */
export function group(name: string): (owner: abstract new (...args: never) => unknown, context?: unknown) => void;
export function group<M extends Members>(name: string, members: M): M;
export function group(name: string, members?: Members): unknown {
  if (!aName.test(name)) throw new UserError('A group needs a name: group("api").');
  if (members === undefined) return (owner: object): void => void registry.groups.set(owner, name);
  adopt(name, members);
  return members;
}

function adopt(name: string, members: unknown): void {
  if (!isRecord(members)) throw new UserError(`"${name}" is not a task or a group. Wrap it in task(…).`);
  for (const [key, member] of Object.entries(members)) {
    const definition = definitionOf(member);
    if (definition) definition.member = { group: name, key };
    else adopt(`${name}.${key}`, member);
  }
}
