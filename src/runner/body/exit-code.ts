// Gives each task a `process.exitCode` of its own, although all bodies share one process.
// Node does not let that property be intercepted. So whenever the thread passes from one task's callback to another's,
// the value is put away for the first task, and the second task's value takes its place.
import { createHook } from "node:async_hooks";
import { type TaskContext, taskContext } from "./context.ts";
import { reportStrayError } from "./guards.ts";

export interface ExitCode {
  /** What the task's own code has set. */
  value: typeof process.exitCode;
  /** Whether the task was running when a task that had ended set it. That callback may have been doing its work. */
  isInDoubt: boolean;
}

const running = new Map<TaskContext, ExitCode>();
/** The task whose value `process.exitCode` holds now. */
let current: TaskContext | undefined;
/** Callbacks can be nested. These are the tasks to return to. */
const interrupted: (TaskContext | undefined)[] = [];
let isFollowing = false;

const hook = createHook({ before: () => enter(taskContext.getStore()), after: leave });

function enter(context: TaskContext | undefined): void {
  interrupted.push(current);
  switchTo(context);
}

function leave(): void {
  switchTo(interrupted.pop());
}

function switchTo(next: TaskContext | undefined): void {
  if (next === current) return;
  const previous = current;
  const { exitCode } = process;
  const wanted = next && running.get(next)?.value;
  current = next;
  if (exitCode !== wanted) process.exitCode = wanted;
  const own = previous && running.get(previous);
  if (own) own.value = exitCode;
  else if (exitCode) reportUnowned(previous, exitCode);
}

/** The code was set by a task that has ended, or by a callback that belongs to no task. */
function reportUnowned(ended: TaskContext | undefined, code: number | string): void {
  const by = ended ? "a task that had ended" : "code outside any task";
  const error = new Error(`process.exitCode was set to ${code} by ${by}`);
  if (ended) {
    for (const state of running.values()) state.isInDoubt = true;
    if (!ended.fail(error)) reportStrayError(error);
  } else if (running.size === 0) reportStrayError(error);
  // Something made while tasks.ts loaded, such as a pool of workers, may have done it for any of these.
  else for (const context of running.keys()) context.fail(`${error.message} while this one ran`);
}

/** Follows the exit code of a task until `forgetExitCode`. The value is up to date once its callback has returned. */
export function followExitCode(context: TaskContext): ExitCode {
  if (!isFollowing) {
    isFollowing = true;
    hook.enable();
    // From then on the value is the process's own.
    process.prependListener("exit", () => hook.disable());
  }
  if (!current && process.exitCode) {
    reportUnowned(undefined, process.exitCode);
    process.exitCode = undefined;
  }
  const state = { value: undefined, isInDoubt: false };
  running.set(context, state);
  return state;
}

export function forgetExitCode(context: TaskContext): void {
  running.delete(context);
}

/** Starts a task's body. What it does before its first `await` is in no callback of its own. */
export function startBody(context: TaskContext, body: () => unknown): unknown {
  enter(context);
  try {
    return taskContext.run(context, body);
  } finally {
    leave();
  }
}
