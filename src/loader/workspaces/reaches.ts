// The folders whose files can change the result of a package's task.
import { compareText } from "../../cache/scan/scan.ts";
import { plainName, type TaskSpec } from "../../define/project.ts";

type Reach = NonNullable<TaskSpec["reach"]>;

export class Reaches {
  readonly #tasks: ReadonlyMap<string, TaskSpec>;
  readonly #own = new Map<string, Reach | undefined>();

  /** The map may be filled later. */
  constructor(tasks: ReadonlyMap<string, TaskSpec>) {
    this.#tasks = tasks;
  }

  /** `own` is the reach of the task's package. */
  of(name: string, own: Reach | undefined): Reach {
    this.#own.set(name, own);
    let folders: readonly string[] | undefined;
    return () => (folders ??= this.#withUncached(name));
  }

  /** The key of an uncached task holds none of its files, so a task that uses what it makes must count them itself. */
  #withUncached(start: string): string[] {
    const folders = new Set(this.#own.get(start)?.());
    const names = new Set(this.#tasks.get(start)?.deps);
    for (const name of names) {
      const task = this.#tasks.get(name);
      if (!task || task.cache) continue;
      for (const folder of task.body ? (this.#own.get(plainName(task))?.() ?? ["."]) : []) folders.add(folder);
      for (const next of task.deps) names.add(next);
    }
    return [...folders].toSorted(compareText);
  }
}
