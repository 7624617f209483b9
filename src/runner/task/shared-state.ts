// Tasks share one process, so one may change a variable that another has captured. A hit would not make that change.
import { nameTest } from "../../cache/key/env.ts";
import type { StateUse } from "../../cache/reads/read-set.ts";
import type { CapturedValue, CodeIdentity, Project, TaskSpec } from "../../define/project.ts";
import { upstreamOf } from "../../graph/graph.ts";
import { isAmbient } from "../env/lists.ts";
import { realEnv } from "../observe/variables.ts";

const ENV = "process.env.";
/** Stands before the label of a cache that an execution has only filled. */
const FILLED = "filled ";

interface Changes {
  /** The environment variables that it has set, with their earlier values. */
  readonly set: ReadonlyMap<string, string | undefined>;
  /** The labels of the values that it changed before anything else could run. */
  readonly ownFills: ReadonlySet<string>;
  /** No other body ran between the taking of its key and its end. */
  readonly wasAlone: boolean;
}

interface User {
  readonly task: string;
  readonly cell: CapturedValue;
  /** All that the task has captured. */
  readonly cells: readonly CapturedValue[];
  readonly path: readonly string[];
}

const startsAlike = (a: readonly string[], b: readonly string[]): boolean =>
  a.every((key, index) => index >= b.length || b[index] === key);

/** The values that are no longer as they were. A promise that is new gets a moment to show that it has the same outcome. */
export async function changedAmong({ cells }: CodeIdentity): Promise<CapturedValue[]> {
  const changed = cells.filter((cell) => cell.hasChanged());
  if (changed.length > 0) await new Promise(setImmediate);
  return changed.filter((cell) => cell.hasChanged());
}

export class SharedState {
  readonly #project: Project;
  #index: Index | undefined;

  constructor(project: Project) {
    this.#project = project;
  }

  /** What an execution has done to the values in `before`, and to the environment. */
  async after(
    task: TaskSpec,
    before: CodeIdentity,
    { set, ownFills, wasAlone }: Changes,
  ): Promise<{ state?: StateUse; doubt?: string }> {
    const cells = await changedAmong(before);
    const variables = [...set].flatMap(([name, value]) =>
      realEnv[name] === value || name.startsWith("NTASK_") ? [] : ENV + name,
    );
    // A task that needs what is in a cache fills it itself, so that no other task has to run for it.
    const fills = cells.filter(
      (cell) => cell.isWritten && cell.isOnlyFilled() && !this.#otherUser(task, cell, "readers", true),
    );
    const isFill = ({ label }: CapturedValue): boolean =>
      fills.some(
        (fill) =>
          `${label}.`.startsWith(`${fill.label}.`) ||
          label.startsWith(`${fill.label}[`) ||
          fill.label.startsWith(`${label}[`),
      );
    const labels = cells.map((cell) => (isFill(cell) ? FILLED : "") + cell.label);
    const changed = [...new Set([...labels, ...variables])].sort();
    const idle = before.cells.filter(
      (cell) => !cell.isRead && !cells.includes(cell) && this.#otherUser(task, cell, "readers"),
    );
    const kept = [...new Set(idle.map(({ label }) => label))].sort();
    const raced = cells.find(
      (cell) => cell.isRead && !wasAlone && !ownFills.has(cell.label) && this.#otherUser(task, cell, "writers"),
    );
    const doubt = this.whyUnskippable(task, before, changed) ?? (raced && `${raced.label} changed while the task ran`);
    return { state: changed.length + kept.length > 0 ? { changed, kept } : undefined, doubt };
  }

  /** `changed` are the labels of what an execution of the task changes. */
  whyUnskippable(task: TaskSpec, { cells }: CodeIdentity, changed: readonly string[]): string | undefined {
    for (const item of changed) {
      const isFill = item.startsWith(FILLED);
      const label = isFill ? item.slice(FILLED.length) : item;
      const isVariable = label.startsWith(ENV);
      const readers = isVariable
        ? [this.#readerOfVariable(task, label.slice(ENV.length))]
        : cells
            .filter((cell) => cell.label === label && (cell.isWritten || !isFill))
            .map((cell) => this.#otherUser(task, cell, "readers", isFill));
      const reader = readers.find((name) => name !== undefined);
      if (reader === undefined) continue;
      const remedy = isVariable
        ? "Set it at the top level, or give it to shell() in env"
        : "Return the value, and read it with resultOf()";
      return `${label} changed while it ran, and "${reader}" may read that, so a hit could not stand in for it. ${remedy}`;
    }
    return undefined;
  }

  /** The commands of a dependent may read any variable. */
  #readerOfVariable(task: TaskSpec, variable: string): string | undefined {
    const { tasks } = this.#project;
    const earlier = upstreamOf(tasks, task);
    return [...tasks.values()].find((other) => {
      if (other === task || !other.body || earlier.has(other.name)) return false;
      const isSpelt = nameTest([...(other.cache?.env ?? []), ...other.code().env])(variable);
      return isSpelt || (!isAmbient(variable) && upstreamOf(tasks, other).has(task.name));
    })?.name;
  }

  /**
   * The task's dependencies have ended before it starts, so what they do with the value is no matter. `unlessFiller`
   * also passes over tasks that reach the code which writes to it.
   */
  #otherUser(
    task: TaskSpec,
    cell: CapturedValue,
    role: "readers" | "writers",
    unlessFiller = false,
  ): string | undefined {
    const { users, holders } = (this.#index ??= indexOf(this.#project));
    let earlier: ReadonlySet<string> | undefined;
    const inside = cell.objects().flatMap((object) => [object, ...(holders.get(object) ?? [])]);
    const own = cell.places();
    const around = own.flatMap(([place]) => holders.get(place) ?? []);
    const places = [...own, ...[...new Set([...inside, ...around])].map((object) => [object, []] as const)];
    for (const [place, path] of places) {
      const user = users
        .get(place)
        ?.[role].find(
          (one) =>
            one.task !== task.name &&
            !(unlessFiller && one.cells.some(({ writer }) => writer !== undefined && writer === cell.writer)) &&
            startsAlike(path, one.path) &&
            (typeof place !== "string" || cell.isVariableOf(one.cell)) &&
            !(earlier ??= upstreamOf(this.#project.tasks, task)).has(one.task),
        );
      if (user) return user.task;
    }
    return undefined;
  }
}

interface Index {
  /** By variable or object. */
  readonly users: Map<unknown, { readers: User[]; writers: User[] }>;
  /** For each object: the captured values that have it inside them. */
  readonly holders: Map<unknown, unknown[]>;
}

/** It covers the whole project, since a result may be used in a run with other targets. */
function indexOf({ tasks }: Project): Index {
  const { users, holders }: Index = { users: new Map(), holders: new Map() };
  const opened = new Set<unknown>();
  for (const { name: task, body, code } of tasks.values()) {
    const cells = body ? code().cells : [];
    for (const cell of cells) {
      for (const [place, path] of cell.places()) {
        const known = users.get(place) ?? { readers: [], writers: [] };
        users.set(place, known);
        if (cell.isRead) known.readers.push({ task, cell, cells, path });
        if (cell.isWritten) known.writers.push({ task, cell, cells, path });
      }
      if (opened.has(cell.value)) continue;
      opened.add(cell.value);
      const [whole, ...parts] = cell.objects();
      for (const part of parts) holders.set(part, [...(holders.get(part) ?? []), whole]);
    }
  }
  return { users, holders };
}
