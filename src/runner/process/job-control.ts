// Ctrl-Z and Ctrl-\. The terminal signals only ntask's own process group, so ntask takes the rest along.
import { processTable, send } from "./process-table.ts";
import { dismissStandBy, startStandBy } from "./stand-by.ts";
import { noteContinued } from "./time-limit.ts";

/** Something that must stop, go on and end with this process. Both methods finish their work before they return. */
export interface JobMember {
  /** Gives what to call when this process goes on. */
  readonly pause: () => () => void;
  readonly quit: () => void;
}

const HAS_JOB_CONTROL = process.platform !== "win32";

/** How many milliseconds another process gets to act on a signal, once from the terminal and once from ntask. */
const [FIRST_WAIT, LAST_WAIT] = [200, 1000];

const members = new Set<JobMember>();
let isListening = false;

/** Returns the function that removes the member. */
export function joinJob(member: JobMember): () => void {
  if (HAS_JOB_CONTROL && !isListening) listen();
  members.add(member);
  return () => void members.delete(member);
}

function listen(): void {
  isListening = true;
  // If the thread was blocked, the job may have been continued before the request to stop it is heard.
  let pending: NodeJS.Immediate | undefined;
  const cancel = (): void => {
    clearImmediate(pending);
    pending = undefined;
  };
  process.on("SIGTSTP", () => (pending ??= setImmediate(() => (cancel(), suspend(process.pid)))));
  process.on("SIGCONT", cancel);
  process.on("SIGQUIT", () => quit(process.pid));
  startStandBy();
}

/** For a terminal in raw mode, which sends these keys as bytes: does what the terminal would do otherwise. */
export function actOnKey(sequence: string | undefined): void {
  const action = sequence === "\u001A" ? suspend : sequence === "\u001C" ? quit : undefined;
  if (!HAS_JOB_CONTROL || !action) return;
  // The job may have other processes, such as the npm that started ntask. The shell waits for those.
  const [self] = processTable(process.pid);
  action(self && self.foreground === self.group ? -self.group : process.pid);
}

/** Whether another job has the terminal. Changing its mode or reading from it would then stop this process. */
export function isInBackground(): boolean {
  const [self] = HAS_JOB_CONTROL ? processTable(process.pid) : [];
  return self !== undefined && self.foreground > 0 && self.foreground !== self.group;
}

/**
 * Passes a signal on to processes of ntask's own group, and waits until they have stopped or ended. They may have to
 * restore the terminal, which the user's shell takes as soon as ntask stops. The terminal has usually signalled them
 * too, and a second signal could make one stop twice, so they first get a moment to act on that.
 */
export function passOn(signal: "SIGTSTP" | "SIGQUIT", pids: readonly number[]): void {
  const runningAfter = (wait: number): number[] => {
    for (const deadline = Date.now() + wait; ; Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 5)) {
      const running = pids.filter((pid) => processTable(pid).some(({ isStopped }) => !isStopped));
      if (running.length === 0 || Date.now() > deadline) return running;
    }
  };
  for (const pid of runningAfter(FIRST_WAIT)) send(pid, signal);
  runningAfter(LAST_WAIT);
}

function suspend(target: number): void {
  dismissStandBy();
  const resumers = [...members].map((member) => member.pause());
  // This returns when the job is continued, or at once if there is no shell that could continue it.
  raise(target, "SIGTSTP");
  noteContinued();
  for (const resume of resumers) resume();
  startStandBy();
}

function quit(target: number): void {
  dismissStandBy();
  for (const member of members) member.quit();
  raise(target, "SIGQUIT");
}

/** Lets the signal have its usual effect on this process. */
function raise(target: number, signal: NodeJS.Signals): void {
  const listeners = process.rawListeners(signal) as NodeJS.SignalsListener[];
  process.removeAllListeners(signal).kill(target, signal);
  for (const listener of listeners) process.on(signal, listener);
}
