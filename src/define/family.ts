// A family: tasks that one function makes from data, and the task without a body that gathers them.
import { type Check, kindOf } from "../base/checks.ts";
import { UserError } from "../base/errors.ts";
import { type Definition, definitionOf, registry } from "./definition.ts";
import { type FamilyOptions, TASK_OPTIONS } from "./task-options.ts";
import { task } from "./task.ts";
import type { Task } from "./types.ts";

export const FAMILY_CHECKS: Record<keyof FamilyOptions, Check> = {
  name: TASK_OPTIONS.name,
  description: TASK_OPTIONS.description,
  aliases: TASK_OPTIONS.aliases,
  default: TASK_OPTIONS.default,
  hidden: TASK_OPTIONS.hidden,
};

export interface Gatherer {
  readonly handle: Task;
  readonly definition: Definition;
}

/** `members` may be filled later. */
export function gatherer(members: readonly Task[], options: FamilyOptions = {}): Gatherer {
  const { name, description, aliases, hidden } = options;
  const handle = task({ name, description, aliases, default: options.default, hidden, deps: members });
  const definition = definitionOf(handle) as Definition;
  definition.members = members;
  return { handle, definition };
}

/** Calls `make`. The code's analysis cannot see `data`, so it enters the key of every task that is made meanwhile. */
export function withData<T>(data: NonNullable<Definition["data"]>, make: () => T): T {
  const outer = registry.data;
  registry.data = outer ? [...outer, ...data] : data;
  try {
    return make();
  } finally {
    registry.data = outer;
  }
}

/**
 * Checks that the user's function returned a new task, and makes it a member. `maker` and `subject` are for the error.
 */
export function adopt(made: unknown, kin: NonNullable<Definition["kin"]>, maker: string, subject: string): Task {
  const definition = definitionOf(made);
  if (definition?.bound) {
    const remedy = "Return a task that depends on it: task({ deps: [build.with(…)] }).";
    throw new UserError(`The function in ${maker} gave another task with arguments for ${subject}. ${remedy}`);
  }
  if (!definition || definition.kin || definition.statement !== kin.family.statement) {
    const given = definition ? "a task that was made elsewhere" : made instanceof Promise ? "a promise" : kindOf(made);
    throw new UserError(`The function in ${maker} gave ${given} for ${subject}. Return a new task(…) from it.`);
  }
  definition.kin = kin;
  return made as Task;
}
