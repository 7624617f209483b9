// Variants of one task with `outputs: "auto"` must write different files. Only their executions can show whether they do.
import { type CachedTask, plainName, type TaskSpec } from "../../define/project.ts";
import { describeSameOutputs } from "../../graph/ownership.ts";
import type { Outputs } from "../outputs/outputs.ts";

interface SameOutputsContext {
  readonly outputs: Pick<Outputs, "found">;
}

export class SameOutputs {
  readonly #context: SameOutputsContext;
  /** By plain name: the tasks that have begun to write in this run, each with the end of that. */
  readonly #writers = new Map<string, Map<CachedTask, Promise<unknown>>>();

  constructor(context: SameOutputsContext) {
    this.#context = context;
  }

  /** Says what is wrong if another variant has written one of the same files. It waits for those that are still writing. */
  async after(task: CachedTask, writing: Promise<unknown>): Promise<string | undefined> {
    if (!task.cache.autoOutputs) return undefined;
    const writers = this.#writers.get(plainName(task)) ?? new Map<CachedTask, Promise<unknown>>();
    this.#writers.set(
      plainName(task),
      writers.set(
        task,
        writing.catch(() => {}),
      ),
    );
    await writers.get(task);
    const others = [...writers].filter(([other]) => other !== task);
    if (others.length === 0) return undefined;
    await Promise.all(others.map(([, ended]) => ended));
    const found = await this.#context.outputs.found();
    const filesOf = (one: TaskSpec): string[] =>
      found.last(one).flatMap((output) => (output.type === "folder" || output.found === "state" ? [] : output.path));
    const own = new Set(filesOf(task));
    for (const [other] of others) {
      const path = filesOf(other).find((one) => own.has(one));
      if (path !== undefined) return describeSameOutputs(other, task, path);
    }
    return undefined;
  }
}
