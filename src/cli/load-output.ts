// Passes on what tasks.ts prints while it loads, or from no task. With --json that goes to standard error.
import type { LogSink, Stream } from "../base/streams.ts";
import { captureOutput } from "../runner/body/capture.ts";
import { write } from "../tui/terminal.ts";

/**
 * After a task's name, `--json` may be that task's own flag, which only the loaded tasks can tell. So with `mayBeJson`
 * the output is held until the returned function is told.
 */
export function routeLoadOutput(mayBeJson: boolean): (isJson?: boolean) => void {
  let toStderr = mayBeJson;
  let held: [Stream, Buffer][] | undefined = mayBeJson ? [] : undefined;
  const pass: LogSink = (stream, chunk) => {
    if (held) held.push([stream, chunk]);
    else write(toStderr ? "stderr" : stream, chunk);
  };
  const release = (isJson = toStderr): void => {
    const earlier = held ?? [];
    [toStderr, held] = [isJson, undefined];
    for (const [stream, chunk] of earlier) pass(stream, chunk);
  };
  captureOutput(pass);
  // tasks.ts may end the process while it loads.
  if (held) process.prependListener("exit", () => release());
  return release;
}
