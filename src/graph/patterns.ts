// Patterns over the names of tasks. `*` stands for any text, and nothing else is special.
import { UserError } from "../base/errors.ts";
import { taskNamed, type Tasks } from "./graph.ts";

export function namePattern(word: string): RegExp {
  return new RegExp(`^${word.replaceAll(/[$()+.?[\\\]^{|}]/g, "\\$&").replaceAll(/\*+/g, ".*")}$`, "s");
}

/** The task of this name, or else the listed tasks that it matches as a pattern. There may be none. */
export function findNames(tasks: Tasks, word: string): string[] {
  if (tasks.has(word)) return [taskNamed(tasks, word).name];
  const pattern = namePattern(word);
  return [...tasks.values()].filter(({ name, hidden }) => !hidden && pattern.test(name)).map(({ name }) => name);
}

/** Like `findNames`, but it is an error if there are none. */
export function namesMatching(tasks: Tasks, word: string): string[] {
  if (!word.includes("*")) return [taskNamed(tasks, word).name];
  const names = findNames(tasks, word);
  if (names.length === 0) throw new UserError(`No task matches "${word}". Run "ntask --list" to see them.`);
  return names;
}
