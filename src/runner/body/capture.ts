// Sends what tasks.ts writes to process.stdout and process.stderr to the task that wrote it.
import type { LogSink } from "../../base/streams.ts";
import { taskContext } from "./context.ts";

type Callback = (error?: Error | null) => void;

/** `fallback` gets what is written outside any task. A stream is patched on first use, since making it takes time. */
export function captureOutput(fallback: LogSink): void {
  for (const name of ["stdout", "stderr"] as const) {
    const original = Object.getOwnPropertyDescriptor(process, name);
    const write = (data: string | Uint8Array, encoding?: BufferEncoding | Callback, callback?: Callback): boolean => {
      const chunk =
        typeof data === "string"
          ? Buffer.from(data, typeof encoding === "string" ? encoding : "utf8")
          : Buffer.from(data);
      const context = taskContext.getStore();
      if (context) context.write(name, chunk);
      else fallback(name, chunk);
      const done = typeof encoding === "function" ? encoding : callback;
      if (done) process.nextTick(done);
      return true;
    };
    Object.defineProperty(process, name, {
      configurable: true,
      enumerable: true,
      get: () => Object.assign(original?.get?.call(process) as object, { write }),
    });
  }
}
