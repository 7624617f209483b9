// Finds out when a service is ready: by its log, a port or a URL.
import { connect } from "node:net";
import { StringDecoder } from "node:string_decoder";
import { setTimeout as sleep } from "node:timers/promises";
import { stripVTControlCharacters } from "node:util";
import type { LogSink } from "../../base/streams.ts";
import type { Ready } from "../../define/task-options.ts";

const POLL = 50;
/** A pattern is matched against this much of the end of each stream. */
const WINDOW = 16_384;

export interface Readiness {
  /** What is waited for, as in the message "not ready: no listener on port 3000". */
  readonly awaited: string;
  readonly onOutput?: LogSink;
  /** For a port or a URL: whether something answers now. */
  readonly answers?: (signal: AbortSignal) => Promise<boolean>;
  /** Resolves when the service is ready, or when `signal` aborts. */
  readonly wait: (signal: AbortSignal) => Promise<void>;
}

export function readinessOf(ready: Ready | undefined): Readiness {
  if (ready === undefined) return { awaited: "start", wait: async () => {} };
  if (typeof ready === "number")
    return polled(
      `listener on port ${ready}`,
      async (signal) => (await isOpen(ready, "127.0.0.1", signal)) || isOpen(ready, "::1", signal),
    );
  if (typeof ready === "string" && /^https?:\/\//.test(ready))
    return polled(
      `answer from ${ready.replace(/\/\/[^/]*@|\?.*/g, (part) => (part.startsWith("?") ? "" : "//"))}`,
      (signal) => responds(ready, signal),
    );
  if (typeof ready === "string" || ready instanceof RegExp) return logged(ready);
  return "log" in ready ? logged(ready.log) : readinessOf("port" in ready ? ready.port : ready.url);
}

function logged(pattern: string | RegExp): Readiness {
  const decoders = { stdout: new StringDecoder(), stderr: new StringDecoder() };
  const tails = { stdout: "", stderr: "" };
  let onMatch: (() => void) | undefined;
  const matched = new Promise<void>((resolve) => (onMatch = resolve));
  const occursIn = (text: string): boolean =>
    typeof pattern === "string" ? text.includes(pattern) : text.search(pattern) >= 0;
  return {
    awaited: `output matching ${typeof pattern === "string" ? JSON.stringify(pattern) : String(pattern)}`,
    onOutput(stream, chunk) {
      if (!onMatch) return;
      const raw = tails[stream] + decoders[stream].write(chunk);
      const text = stripVTControlCharacters(raw);
      tails[stream] = raw.slice(-WINDOW);
      if (!occursIn(text) && !text.split(/\r?\n/).some(occursIn)) return;
      onMatch();
      onMatch = undefined;
    },
    wait: (signal) =>
      Promise.race([matched, new Promise<void>((resolve) => signal.addEventListener("abort", () => resolve()))]),
  };
}

function polled(awaited: string, answers: (signal: AbortSignal) => Promise<boolean>): Readiness {
  return {
    awaited,
    answers,
    async wait(signal) {
      while (!signal.aborted && !(await answers(signal))) await sleep(POLL);
    },
  };
}

function isOpen(port: number, host: string, signal: AbortSignal): Promise<boolean> {
  return settle(signal, (done) => connect({ port, host }, () => done(true)));
}

/** A server that asks for a login is up; one that says 404 or 5xx is not yet. */
async function responds(url: string, signal: AbortSignal): Promise<boolean> {
  const { get } = url.startsWith("https:") ? await import("node:https") : await import("node:http");
  // A development server's certificate is often self-signed, and nothing of the answer is used.
  return settle(signal, (done) =>
    get(url, { agent: false, rejectUnauthorized: false }, ({ statusCode = 500 }) => done(statusCode < 404)),
  );
}

function settle(
  signal: AbortSignal,
  open: (done: (answer: boolean) => void) => NodeJS.EventEmitter & { destroy(): unknown },
): Promise<boolean> {
  return new Promise((resolve) => {
    const no = (): void => done(false);
    const connection = open(done).on("error", no);
    signal.addEventListener("abort", no);
    function done(answer: boolean): void {
      signal.removeEventListener("abort", no);
      connection.destroy();
      resolve(answer);
    }
  });
}
