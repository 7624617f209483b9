// Sends a run's events, and its warnings once each.
import { codeOf, messageOf } from "../base/errors.ts";
import type { TaskSpec } from "../define/project.ts";
import type { Listener } from "./events.ts";

export class Messages {
  readonly emit: Listener;
  readonly #warned = new Set<string>();

  constructor(emit: Listener) {
    this.emit = emit;
  }

  /** Warns once for each `topic`. */
  warn(message: string, task?: TaskSpec, topic = `${task?.name}\0${message}`): void {
    if (!this.#warned.has(topic)) this.emit({ type: "warning", task: task?.name, message });
    this.#warned.add(topic);
  }

  /** A cache that cannot be written costs a run one warning. An error that no system call gave is thrown on. */
  warnUnwritable(error: unknown): void {
    if (codeOf(error) === undefined) throw error;
    const remedy = codeOf(error) === "ENOSPC" ? "Free some disk space" : "Check the folder and its permissions";
    const message = `The cache cannot be written (${messageOf(error)}). ${remedy}; until then tasks run again.`;
    this.warn(message, undefined, "unwritable");
  }
}
