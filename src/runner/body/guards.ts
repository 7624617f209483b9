// Turns the ways in which a body can take down or silently end the process into failures of its task.
import { taskContext, type TaskContext } from "./context.ts";

const running = new Set<TaskContext>();
const owners = new WeakMap<Promise<unknown>, TaskContext>();
let onStray: ((error: unknown) => void) | undefined;
let installed = false;

/** Thrown out of `process.exit`, so that the code after it does not run. */
class ExitCalled extends Error {}

/** Sets the listener for errors that no running task can be blamed for. */
export function onStrayError(listener: (error: unknown) => void): void {
  onStray = listener;
}

export function reportStrayError(error: unknown): void {
  onStray?.(error);
}

/** Records which task a promise belongs to. That is surer than looking at the context when it is rejected. */
export function ownPromise(promise: Promise<unknown>, context: TaskContext): void {
  owners.set(promise, context);
}

/** Returns the function that ends the guard. */
export function guardTask(context: TaskContext): () => void {
  if (!installed) install();
  installed = true;
  running.add(context);
  return () => void running.delete(context);
}

function install(): void {
  const exit = process.exit.bind(process);
  process.exit = (code): never => {
    const context = taskContext.getStore();
    if (!context) return exit(code);
    const error = new ExitCalled(`it called process.exit(${code ?? ""}). Return to succeed, or throw to fail.`);
    if (!context.fail(error)) onStray?.(new Error("process.exit() was called by a task that had ended"));
    throw error;
  };
  process.on("uncaughtException", (error) => {
    if (!(error instanceof ExitCalled) && !taskContext.getStore()?.fail(error)) onStray?.(error);
  });
  process.on("unhandledRejection", (error, promise) => {
    if (error instanceof ExitCalled) return;
    const context = owners.get(promise) ?? taskContext.getStore();
    if (context?.rejected(promise, error)) owners.set(promise, context);
    else onStray?.(error);
  });
  process.on("rejectionHandled", (promise) => owners.get(promise)?.handled(promise));
  process.on("beforeExit", () => {
    for (const context of running) context.fail("it awaits a promise that can never settle");
  });
}
