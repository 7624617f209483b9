// SIGINT, SIGTERM and SIGHUP. The first ends the run in good order, and a second skips the grace period and all cleanup.
import { setMaxListeners } from "node:events";
import { now } from "../base/clock.ts";

/** One Ctrl-C may arrive twice: from the terminal, and passed on by the npm that started ntask. */
const SAME_SIGNAL_WITHIN = 300;

export function abortOnSignals(): AbortController {
  const controller = new AbortController();
  setMaxListeners(0, controller.signal);
  let abortedAt = -Infinity;
  controller.signal.addEventListener("abort", () => (abortedAt = now()));
  for (const name of ["SIGINT", "SIGTERM"] as const)
    process.on(name, () => now() - abortedAt > SAME_SIGNAL_WITHIN && interrupt(controller, name));
  // A terminal that has closed is no reason to hurry.
  process.on("SIGHUP", () => controller.abort("SIGHUP"));
  return controller;
}

export function interrupt(controller: AbortController, signal: NodeJS.Signals): void {
  if (controller.signal.aborted) void import("../runner/process/hurry.ts").then(({ hurried }) => hurried.abort());
  else controller.abort(signal);
}
