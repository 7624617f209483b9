// The task that runs when the command line names none.
import { isUserError, UserError } from "../base/errors.ts";
import type { Tasks } from "../graph/graph.ts";
import { parseRequest } from "./targets.ts";

/** Without a task, these are about the whole project or the last run. */
const GENERAL_OPTIONS = ["list", "help", "why", "against", "graph", "graphFormat", "version"];

/** Puts the default task's name before the words, if there is such a task and they name no other. */
export function withDefaultTask(words: readonly string[], tasks: Tasks): readonly string[] {
  const [task, rival] = [...tasks.values()].filter(({ options, variantOf }) => options.default && !variantOf);
  if (!task || namesTasks(words, tasks)) return words;
  if (!rival) return [task.name, ...words];
  const message = `Both "${task.name}" (${task.place}) and "${rival.name}" have default: true.`;
  throw new UserError(`${message} Remove it from one of them.`, rival.place);
}

function namesTasks(words: readonly string[], tasks: Tasks): boolean {
  try {
    const { targets, options } = parseRequest(words, tasks);
    return targets.size > 0 || GENERAL_OPTIONS.some((name) => options.on(name));
  } catch (error) {
    if (!isUserError(error)) throw error;
    // What follows `--` may be for the default task. Any other mistake is reported as the words were typed.
    const end = words.indexOf("--");
    return end < 0 || namesTasks(words.slice(0, end), tasks);
  }
}
