// Gives each task a `process.exitCode` of its own, although all bodies share one process.
// Node does not let that property be intercepted. So whenever the thread passes from one task's callback to another's,
// the value is put away for the first task, and the second task's value takes its place.
// A shared queue or worker can run one task's work in another's callback, so whose value it is stays a good guess.
import { createHook } from "node:async_hooks";
import { type TaskContext, taskContext } from "./context.ts";
import { reportStrayError } from "./guards.ts";

export interface ExitCode {
  /** What the task's callbacks have set. */
  value: typeof process.exitCode;
  /** Whether another task's callback set it while this task ran. That callback may have been doing this one's work. */
  isInDoubt: boolean;
  /** Is called whenever the value becomes a failure. */
  readonly onFailure: (() => void) | undefined;
}

const running = new Map<TaskContext, ExitCode>();
/** The running tasks whose callbacks have set it. Setting the same value again leaves no sign, so the doubt lasts. */
const setters = new Set<ExitCode>();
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
  if (own) noteOwned(own, exitCode);
  else if (exitCode) reportUnowned(previous, exitCode);
}

function noteOwned(own: ExitCode, code: typeof process.exitCode): void {
  const isNewFailure = Boolean(code) && code !== own.value;
  own.value = code;
  if (!isNewFailure) return;
  setters.add(own);
  for (const other of running.values()) other.isInDoubt ||= other !== own;
  own.onFailure?.();
}

/**
 * The code was set by a callback of a task that has ended, or of no task. It may belong to a pool of workers that was
 * made earlier and is now working for any of the running tasks, so they all fail.
 */
function reportUnowned(ended: TaskContext | undefined, code: number | string): void {
  const by = ended ? "code that an earlier task or attempt had started" : "code outside any task";
  const message = `process.exitCode was set to ${code} by ${by}`;
  for (const context of running.keys()) context.fail(message);
  if (running.size === 0 && !ended?.fail(message)) reportStrayError(new Error(message));
}

/** Follows the exit code of a task until `forgetExitCode`. The value is up to date once its callback has returned. */
export function followExitCode(context: TaskContext, onFailure?: () => void): ExitCode {
  if (!isFollowing) {
    isFollowing = true;
    hook.enable();
    // From then on the value is the process's own.
    process.prependListener("exit", () => hook.disable());
  }
  const state = { value: undefined, isInDoubt: setters.size > 0, onFailure };
  running.set(context, state);
  if (!current && process.exitCode) {
    reportUnowned(undefined, process.exitCode);
    process.exitCode = undefined;
  }
  return state;
}

export function forgetExitCode(context: TaskContext): void {
  const own = running.get(context);
  if (own) setters.delete(own);
  running.delete(context);
}

/** Starts a task's body. What it does before its first `await` is in no callback of its own. */
export function startBody(context: TaskContext, body: () => unknown): unknown {
  enter(context);
  try {
    return taskContext.run(context, body);
  } finally {
    // So far only the body has run, and its value casts no doubt on the other tasks.
    const own = running.get(context);
    if (own && !own.onFailure) own.value = process.exitCode;
    leave();
  }
}
