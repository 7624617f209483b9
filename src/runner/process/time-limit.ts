// A time limit that does not count the time for which this process was stopped, as by Ctrl-Z.
// A stop cannot always be seen to begin, so it is taken to have begun when the process last showed that it was running.
import { now } from "../../base/clock.ts";

export interface TimeLimit {
  /** Also true if a blocked thread has kept the callback from being called. */
  readonly isOver: () => boolean;
  readonly clear: () => void;
}

const HEARTBEAT = 100;

const limits = new Set<TimeLimit>();
let heartbeat: NodeJS.Timeout | undefined;
let [lastSeen, stoppedFor] = [0, 0];

const runningTime = (): number => now() - stoppedFor;

export function noteContinued(): void {
  stoppedFor += now() - lastSeen;
  lastSeen = now();
}

/** After a stop, timers fire before SIGCONT is heard of. An immediate comes after both. */
const afterSignals = (action: () => void) => (): void => void setImmediate(action);

export function timeLimit(milliseconds: number, onOver: () => void): TimeLimit {
  if (limits.size === 0) {
    lastSeen = now();
    heartbeat = setInterval(
      afterSignals(() => (lastSeen = now())),
      HEARTBEAT,
    ).unref();
    process.on("SIGCONT", noteContinued);
  }
  const deadline = runningTime() + milliseconds;
  const check = afterSignals(() => {
    if (!limits.has(limit)) return;
    if (!limit.isOver()) return void (timer = setTimeout(check, deadline - runningTime()));
    limit.clear();
    onOver();
  });
  let timer = setTimeout(check, milliseconds);
  const limit: TimeLimit = {
    isOver: () => runningTime() > deadline,
    clear() {
      clearTimeout(timer);
      if (!limits.delete(limit) || limits.size > 0) return;
      clearInterval(heartbeat);
      process.off("SIGCONT", noteContinued);
    },
  };
  limits.add(limit);
  return limit;
}
