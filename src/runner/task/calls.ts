// The tasks that one body runs with `run()`.
import { kindOf } from "../../base/checks.ts";
import { UserError } from "../../base/errors.ts";
import { isSecretArgument } from "../../base/secrets.ts";
import { argsFrom } from "../../define/arguments.ts";
import { type Definition, definitionOf } from "../../define/definition.ts";
import { type Args, plainName, type TaskRef, type TaskSpec } from "../../define/project.ts";
import { select, taskNamed } from "../../graph/graph.ts";
import { seriesOrder } from "../../graph/series.ts";
import { bodies } from "../body/context.ts";
import { TaskError } from "../body/run-task.ts";
import { argsOf } from "../options.ts";
import { checkNesting } from "../process/callers.ts";
import type { Slot } from "../schedule/scheduler.ts";
import type { Session } from "../session.ts";

export class Calls {
  /** For each task that was called, in that order, whether it has succeeded. */
  readonly #succeeded = new Map<string, boolean>();
  readonly #session: Session;
  readonly #caller: TaskSpec;
  readonly #slot: Slot;

  constructor(session: Session, caller: TaskSpec, slot: Slot) {
    [this.#session, this.#caller, this.#slot] = [session, caller, slot];
  }

  succeeded(): string[] {
    return [...this.#succeeded].flatMap(([name, hasSucceeded]) => (hasSucceeded ? name : []));
  }

  /** The calls as they may be stored, for `--why` and the graph. One with a secret argument is left out. */
  toKeep(): TaskRef[] {
    return [...this.#succeeded.keys()]
      .map((name) => taskNamed(this.#session.project.tasks, name))
      .filter(({ args = {} }) => !Object.entries(args).some(([name, value]) => isSecretArgument(name, value)))
      .map((task) => ({ name: plainName(task), args: task.args }));
  }

  /** Gives the task's value. */
  async run(wanted: unknown, given: unknown, signal: AbortSignal): Promise<unknown> {
    const { definition = definitionOf(wanted), args: bound } = definitionOf(wanted)?.bound ?? {};
    const args = { ...bound, ...argsFrom(given, "run()") };
    const found = this.#find(typeof wanted === "string" ? wanted : definition, wanted);
    const { tasks } = this.#session.project;
    const { name: plain = found.name, args: short } = found.shortFor ?? {};
    const task = taskNamed(tasks, tasks.nameOf({ name: plain, args: { ...short, ...args } }, this.#caller.place));
    if (!this.#succeeded.has(task.name)) this.#succeeded.set(task.name, false);
    await this.#have(task, signal);
    this.#succeeded.set(task.name, true);
    const value = this.#session.results.get(task.name);
    return value && "problem" in value ? value.raw : this.#session.results.copyOf(task.name);
  }

  #find(wanted: Definition | string | undefined, given: unknown): TaskSpec {
    const { tasks } = this.#session.project;
    if (wanted === undefined) {
      const hint =
        given instanceof Promise ? "Pass the task itself: run(build), not run(build())." : "Wrap it in task(…).";
      throw new UserError(
        `run() takes a task or its name, but got ${given instanceof Promise ? "a promise" : kindOf(given)}. ${hint}`,
      );
    }
    const found = tasks.find(wanted) ?? (typeof wanted === "string" ? taskNamed(tasks, wanted) : undefined);
    if (found) return found;
    throw new UserError(
      'The task in run() has no name of its own. Make it at the top level, and export it or give it { name: "…" }.',
    );
  }

  async #have(task: TaskSpec, signal: AbortSignal): Promise<void> {
    const session = this.#session;
    // The body may have changed files and variables, as one that has ended may.
    session.scanner.invalidate();
    bodies.ended++;
    bodies.started++;
    const needed = select(session.project.tasks, [task.name]);
    for (const one of needed) checkRequired(one, task, argsOf(one, session.options));
    checkNesting({ project: session.project, options: session.options, order: needed });
    const after = seriesOrder(session.project.tasks, needed);
    await session.include(needed, this.#caller);
    await this.#slot.call?.(needed, after, signal);
    if (signal.aborted)
      throw new TaskError(`"${task.name}" was stopped, since "${this.#caller.name}" is ending`, task.name);

    const { failures, finished } = session;
    const culprit = needed.find(({ name }) => failures.has(name))?.name;
    const reason = failures.get(culprit ?? "")?.split("\n")[0];
    if (culprit === task.name) throw new TaskError(`"${culprit}" failed: ${reason}`, culprit);
    if (culprit !== undefined)
      throw new TaskError(`"${task.name}" needs "${culprit}", which failed: ${reason}`, culprit);
    if (!finished.has(task.name)) throw new TaskError(`"${task.name}" comes after a task that failed`, task.name);
    const lost = await session.services?.holdFor(this.#caller, task, this.#slot);
    if (lost?.reason instanceof Error) throw new TaskError(lost.reason.message, task.name);
  }
}

function checkRequired(task: TaskSpec, called: TaskSpec, args: Args): void {
  const flag = task.flags.find(({ required, name }) => required && !Object.hasOwn(args, name));
  if (!flag) return;
  const remedy = task === called ? "Pass it to run()." : `Pass it in the deps, with ${plainName(task)}.with(…).`;
  throw new UserError(`"${task.name}" needs the argument "${flag.name}". ${remedy}`);
}
