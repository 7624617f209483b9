// What the recording of a body or a statement learns from the commands that it starts without `shell`.
import type { ChildProcess } from "node:child_process";
import { fieldsOf } from "../../base/jsonc.ts";
import type { Recording } from "../body/context.ts";

/** `args` are those of `execSync`, `execFileSync` or `spawnSync`. */
export function noteText(recording: Recording, name: string, [program, ...rest]: readonly unknown[]): void {
  const words = [program, ...(Array.isArray(rest[0]) ? (rest[0] as unknown[]) : [])].map(String);
  const { cwd, shell } = fieldsOf(rest.findLast((one) => typeof one === "object" && !Array.isArray(one)));
  const shown = words.join(" ");
  const run = name === "execSync" || shell ? shown : words;
  recording.noteCommand?.({ run, shown, cwd: typeof cwd === "string" ? cwd : undefined, origin: new Error() });
}

/** How a synchronous command has ended, from what it returned or threw. */
export function describeEnding(ended: unknown): string {
  const { stdout = ended, status = 0 } = Buffer.isBuffer(ended) ? {} : fieldsOf(ended);
  return `${String(status)} ${typeof stdout === "string" || Buffer.isBuffer(stdout) ? stdout.toString() : ""}`;
}

/** The child has been made, and is about to be started. */
export function followChild(child: ChildProcess, recording: Recording): void {
  const start = Reflect.get(child, "spawn") as (options: object) => unknown;
  Reflect.set(child, "spawn", (options: { args?: string[]; cwd?: unknown }) => {
    const [program, ...args] = options.args ?? [];
    noteText(recording, "spawn", [program, args, { cwd: options.cwd }]);
    const result = start.call(child, options);
    const { stdout } = child;
    if (!recording.noteOutput) return result;
    child.once("exit", (code) => code && recording.noteOutput?.(`exit code ${code}`));
    if (!stdout) return result;
    // Listening for the output would take it from a reader that comes later, so it is seen as it enters the stream.
    const [push, chunks] = [stdout.push.bind(stdout), [] as Buffer[]];
    stdout.push = (chunk: unknown, encoding): boolean => {
      if (Buffer.isBuffer(chunk)) chunks.push(chunk);
      else if (chunk === null) recording.noteOutput?.(Buffer.concat(chunks.splice(0)));
      return push(chunk, encoding);
    };
    return result;
  });
}
