// What each task left when it last succeeded in a watch, so that an uncached one is not repeated for nothing.
import type { CodeIdentity, TaskSpec } from "../../define/project.ts";
import { realEnv, resetEnv } from "../observe/variables.ts";
import type { Finished } from "../task/outcome.ts";

export class Done {
  readonly byName: Map<string, Finished>;
  #codes = new Map<string, CodeIdentity>();
  #env: NodeJS.ProcessEnv = {};
  #services: readonly string[] = [];

  constructor(earlier: readonly (readonly [string, Finished])[] = []) {
    this.byName = new Map(earlier);
  }

  noteLoaded(order: readonly TaskSpec[]): void {
    this.#codes = new Map(order.map((task) => [task.name, task.code()]));
    this.#env = { ...realEnv };
    this.#services = order.flatMap(({ name, options }) => (options.service ? name : []));
  }

  /** For tasks that `run()` brings in, before they start. */
  noteCalled(tasks: readonly TaskSpec[]): void {
    for (const task of tasks) if (!this.#codes.has(task.name)) this.#codes.set(task.name, task.code());
    this.#services = [
      ...new Set([...this.#services, ...tasks.flatMap(({ name, options }) => (options.service ? name : []))]),
    ];
  }

  /** Whether a task has changed a value that a task reads, or may have. What a service has set stays right while it runs. */
  hasChangedState(): boolean {
    const cellsOf = (name: string): CodeIdentity["cells"] => this.#codes.get(name)?.cells ?? [];
    const ofServices = new Set(
      this.#services.flatMap((name) => cellsOf(name).flatMap((cell) => (cell.isWritten ? cell.name : []))),
    );
    return [...this.#codes.keys()].some((name) =>
      cellsOf(name).some((cell) => cell.isRead && !ofServices.has(cell.name) && (cell.hidesState || cell.hasChanged())),
    );
  }

  /** Undoes what tasks have put into the environment, unless a service that is still running may have done so. */
  restoreEnv(): void {
    if (this.#services.length > 0 || !this.#hasSetEnv()) return;
    resetEnv(this.#env);
    this.byName.clear();
  }

  #hasSetEnv(): boolean {
    return Object.keys({ ...this.#env, ...realEnv }).some((name) => realEnv[name] !== this.#env[name]);
  }

  /** A reload undoes what tasks have put into variables, so those tasks must run again. Gives their names. */
  forgetChanges(): Set<string> {
    const changers = [...this.#codes].flatMap(([name, { cells }]) =>
      cells.some((cell) => cell.hasChanged(true)) ? name : [],
    );
    for (const name of this.#hasSetEnv() ? this.#codes.keys() : changers) this.byName.delete(name);
    return new Set(changers);
  }

  /** As far as it can be sent to another process. */
  toList(): [string, Finished][] {
    return [...this.byName].flatMap(([name, { key, value }]) =>
      value && "problem" in value ? [] : [[name, { key, value }]],
    );
  }
}
