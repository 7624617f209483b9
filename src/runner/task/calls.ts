// The tasks that one body runs with `run()`.
import { kindOf } from "../../base/checks.ts";
import { UserError } from "../../base/errors.ts";
import { isSecretArgument } from "../../base/secrets.ts";
import { argsFrom, missingFlag } from "../../define/arguments.ts";
import { type Definition, definitionOf } from "../../define/definition.ts";
import { type Args, plainName, type TaskRef, type TaskSpec } from "../../define/project.ts";
import { isSeries } from "../../define/series.ts";
import { select, taskNamed } from "../../graph/graph.ts";
import { pairsOf, seriesOrder } from "../../graph/series.ts";
import { bodies, type CallOrigin } from "../body/context.ts";
import { TaskError } from "../body/run-task.ts";
import { argsOf } from "../options.ts";
import { checkNesting } from "../process/callers.ts";
import type { Slot } from "../schedule/scheduler.ts";
import type { Session } from "../session.ts";

export class Calls {
  /** Each task that was called, with the signal of the last attempt that called it. */
  readonly #asked = new Map<TaskSpec, AbortSignal>();
  /** Those of them that have had their turn, and for the others, the dependency that failed. */
  readonly #ended = new Set<string>();
  readonly #session: Session;
  readonly #caller: TaskSpec;
  readonly #slot: Slot;

  constructor(session: Session, caller: TaskSpec, slot: Slot) {
    [this.#session, this.#caller, this.#slot] = [session, caller, slot];
  }

  /** A task that failed may have written files too, which a caller that catches the error passes on. */
  ended(): string[] {
    return [...this.#ended].filter((name) => this.#session.finished.has(name));
  }

  /** The calls as they may be stored, for `--why` and the graph. One with a secret argument is left out. */
  toKeep(): TaskRef[] {
    return [...this.#asked.keys()]
      .filter(({ args = {} }) => !Object.entries(args).some(([name, value]) => isSecretArgument(name, value)))
      .map((task) => ({ name: plainName(task), args: task.args }));
  }

  /** Gives the task's value. */
  async run(wanted: unknown, given: unknown, { signal, isCleanup }: CallOrigin): Promise<unknown> {
    const { definition = definitionOf(wanted), args: bound } = definitionOf(wanted)?.bound ?? {};
    const args = { ...bound, ...argsFrom(given, "run()") };
    const found = this.#find(typeof wanted === "string" ? wanted : definition, wanted);
    const { tasks } = this.#session.project;
    const { name: plain = found.name, args: short } = found.shortFor ?? {};
    const task = taskNamed(tasks, tasks.nameOf({ name: plain, args: { ...short, ...args } }, this.#caller.place));
    const needed = select(tasks, [task.name]);
    const again = this.#toRepeat(needed, isCleanup, this.#asked.get(task)?.aborted === true);
    this.#asked.set(task, signal);
    await this.#have(task, needed, again, signal);
    const value = this.#session.results.get(task.name);
    return value && "problem" in value ? value.raw : this.#session.results.copyOf(task.name);
  }

  #find(wanted: Definition | string | undefined, given: unknown): TaskSpec {
    const { tasks } = this.#session.project;
    if (wanted === undefined) {
      const [kind, hint] =
        given instanceof Promise
          ? ["a promise", "Pass the task itself: run(build), not run(build())."]
          : isSeries(given)
            ? ["a series", "Await each step in turn."]
            : [kindOf(given), "Wrap it in task(…)."];
      throw new UserError(`run() takes a task or its name, but got ${kind}. ${hint}`);
    }
    const found = tasks.find(wanted) ?? (typeof wanted === "string" ? taskNamed(tasks, wanted) : undefined);
    if (found) return found;
    throw new UserError(
      'The task in run() has no name of its own. Make it at the top level, and export it or give it { name: "…" }.',
    );
  }

  /**
   * A task runs once in a run, with two exceptions among those that only bodies ask for. Each cleanup undoes work of its
   * own, so its uncached tasks run each time. And a caller's retry would be useless if what failed did not run again.
   */
  #toRepeat(needed: readonly TaskSpec[], isCleanup: boolean, isRetry: boolean): TaskSpec[] {
    const { extras, cleanups, failures } = this.#session;
    const fresh = needed.filter((task) => !this.#session.includes(task));
    const again = needed.filter(
      ({ name }) => extras.has(name) && (isCleanup ? cleanups.has(name) : isRetry && failures.has(name)),
    );
    for (const { name, cache, options } of isCleanup ? fresh : []) if (!cache && !options.service) cleanups.add(name);
    return again;
  }

  async #have(
    task: TaskSpec,
    needed: readonly TaskSpec[],
    again: readonly TaskSpec[],
    signal: AbortSignal,
  ): Promise<void> {
    const session = this.#session;
    // The body may have changed files and variables, as one that has ended may.
    session.scanner.invalidate();
    bodies.ended++;
    bodies.started++;
    for (const one of needed) checkRequired(one, task, argsOf(one, session.options));
    checkNesting({ project: session.project, options: session.options, order: needed });
    const after = seriesOrder(session.project.tasks, needed);
    this.#warnOfSeries(needed);
    await session.include(needed, after, this.#caller);
    await this.#slot.call?.({ tasks: needed, after, again }, signal);
    if (signal.aborted)
      throw new TaskError(`"${task.name}" was stopped, since "${this.#caller.name}" is ending`, task.name);

    const { failures, finished } = session;
    // A dependency that has succeeded may have caught the failure of a task that it ran.
    const hasSucceeded = finished.has(task.name) && !failures.has(task.name);
    const culprit = hasSucceeded ? undefined : needed.find(({ name }) => failures.has(name))?.name;
    this.#ended.add(culprit ?? task.name);
    const reason = failures.get(culprit ?? "")?.split("\n")[0];
    if (culprit === task.name) throw new TaskError(`"${culprit}" failed: ${reason}`, culprit);
    if (culprit !== undefined)
      throw new TaskError(`"${task.name}" needs "${culprit}", which failed: ${reason}`, culprit);
    if (!finished.has(task.name)) throw new TaskError(`"${task.name}" comes after a task that failed`, task.name);
    const lost = await session.services?.holdFor(this.#caller, task, this.#slot);
    if (lost?.reason instanceof Error) throw new TaskError(lost.reason.message, task.name);
  }

  #warnOfSeries(needed: readonly TaskSpec[]): void {
    const { finished, messages } = this.#session;
    for (const [first, next] of needed.flatMap(pairsOf).filter(([a, b]) => !finished.has(a) && finished.has(b)))
      messages.warn(
        `"${next}" has run already, and a task runs once in a run, so it will not follow "${first}".`,
        this.#caller,
      );
  }
}

function checkRequired(task: TaskSpec, called: TaskSpec, args: Args): void {
  const flag = missingFlag(task, args);
  if (!flag) return;
  const remedy = task === called ? "Pass it to run()." : `Pass it in the deps, with ${plainName(task)}.with(…).`;
  throw new UserError(`"${task.name}" needs the argument "${flag.name}". ${remedy}`);
}
