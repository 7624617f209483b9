// SIGINT, SIGTERM and SIGHUP. The first ends the run in good order, and a second skips the grace period.
import { setMaxListeners } from "node:events";

export function abortOnSignals(): AbortController {
  const controller = new AbortController();
  setMaxListeners(0, controller.signal);
  for (const name of ["SIGINT", "SIGTERM", "SIGHUP"] as const) process.on(name, () => interrupt(controller, name));
  return controller;
}

export function interrupt(controller: AbortController, signal: NodeJS.Signals): void {
  if (controller.signal.aborted) void import("../runner/process/trees.ts").then(({ hurry }) => hurry());
  else controller.abort(signal);
}
