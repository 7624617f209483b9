// What each task left when it last succeeded in a watch, so that an uncached one is not repeated for nothing.
import type { CodeIdentity, TaskSpec } from "../../define/project.ts";
import { realEnv } from "../observe/variables.ts";
import type { Finished } from "../task/outcome.ts";

export class Done {
  readonly byName: Map<string, Finished>;
  #codes = new Map<string, CodeIdentity>();
  #env = "";

  constructor(earlier: readonly (readonly [string, Finished])[] = []) {
    this.byName = new Map(earlier);
  }

  noteLoaded(order: readonly TaskSpec[]): void {
    this.#codes = new Map(order.map((task) => [task.name, task.code()]));
    this.#env = JSON.stringify(realEnv);
  }

  /** A reload undoes what tasks have put into variables, so those tasks must run again. Gives their names. */
  forgetChanges(): Set<string> {
    const hasSetEnv = JSON.stringify(realEnv) !== this.#env;
    const changers = [...this.#codes].flatMap(([name, { cells }]) =>
      cells.some((cell) => cell.hasChanged(true)) ? name : [],
    );
    for (const name of hasSetEnv ? this.#codes.keys() : changers) this.byName.delete(name);
    return new Set(changers);
  }

  /** As far as it can be sent to another process. */
  toList(): [string, Finished][] {
    return [...this.byName].flatMap(([name, { key, value }]) =>
      value && "problem" in value ? [] : [[name, { key, value }]],
    );
  }
}
