// Node cannot load a module a second time. So a watch that needs to goes on in a fresh process: the first process starts
// one, and another each time that one asks, and does nothing else from then on.
import { type ChildProcess, fork } from "node:child_process";
import { once } from "node:events";
import { Server } from "node:net";
import { join } from "node:path";
import { type JobMember, joinJob, passOn } from "../../runner/process/job-control.ts";
import type { Handover } from "../../runner/watch/watch.ts";
import { EXIT } from "../exit.ts";

type Message = { readonly handover: Handover } | { readonly stop: NodeJS.Signals };

/** The way back to the first process. */
export interface Parent {
  readonly handover: Handover;
  /** Asks for yet another process. This one must then end. */
  readonly replace: (handover: Handover) => Promise<unknown>;
  readonly stopOn: (controller: AbortController) => void;
}

/** Takes the channel away from the user's code, for which it would mean that a parent is waiting for messages. */
export async function connectToParent(): Promise<Parent> {
  const send = process.send?.bind(process);
  delete process.send;
  process.argv.splice(2, 1);
  const stopped = new AbortController();
  process.on("message", (message: Message) => "stop" in message && stopped.abort(message.stop));
  process.on("disconnect", () => stopped.abort("SIGTERM"));
  const [{ handover }] = (await once(process, "message")) as [{ handover: Handover }];
  return {
    handover,
    replace: (next) => new Promise((resolve) => send?.({ handover: next }, resolve)),
    stopOn(controller): void {
      const stop = (): void => controller.abort(stopped.signal.reason);
      if (stopped.signal.aborted) stop();
      else stopped.signal.addEventListener("abort", stop);
    },
  };
}

export interface Start {
  readonly argv: readonly string[];
  readonly cwd: string;
  readonly env: NodeJS.ProcessEnv;
}

function asMember(child: ChildProcess): JobMember {
  const pids = child.pid === undefined ? [] : [child.pid];
  return {
    pause() {
      passOn("SIGTSTP", pids);
      return () => void child.kill("SIGCONT");
    },
    quit: () => passOn("SIGQUIT", pids),
  };
}

export async function goOnInFreshProcesses(
  { argv, cwd, env }: Start,
  first: Handover,
  signal: AbortSignal,
): Promise<number> {
  // A server that a body has started in this process would keep its port from the next one.
  for (const handle of (process as { _getActiveHandles?: () => unknown[] })._getActiveHandles?.() ?? [])
    if (handle instanceof Server) handle.close();
  for (let handover: Handover | undefined = first; handover && !signal.aborted;) {
    const child = fork(join(import.meta.dirname, "bin.cjs"), ["--fresh-watch", ...argv], { cwd, env });
    const tell = (message: Message): void => void child.send(message, () => {});
    const stop = (): void => tell({ stop: signal.reason as NodeJS.Signals });
    tell({ handover });
    handover = undefined;
    child.on("message", (message: { handover: Handover }) => (handover = message.handover));
    signal.addEventListener("abort", stop);
    const leaveJob = joinJob(asMember(child));
    const [code] = (await once(child, "close")) as [number | null];
    leaveJob();
    signal.removeEventListener("abort", stop);
    if (code !== EXIT.ok && !signal.aborted) return code ?? EXIT.failed;
  }
  return EXIT.ok;
}
