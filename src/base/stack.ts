// Describes what a user's code threw, with the user's own stack frames and none of ntask's.
import { relative } from "node:path";
import { fileURLToPath } from "node:url";
import { inspect } from "node:util";

interface Frame {
  /** `file:line`, from the root. */
  readonly place: string;
  readonly text: string;
}

const FRAME = /^\s+at (?:async )?(?:(.*?) \()?((?:file:\/\/|[A-Za-z]:\\|\/).*):(\d+):(\d+)\)?$/;

const isOwnFile = (path: string): boolean => !relative(import.meta.dirname, path).startsWith("..");

/** The present stack, with the functions that await it, and without ntask's and Node's own frames. */
export function callerFrames(): NodeJS.CallSite[] {
  const [format, limit] = [Reflect.get(Error, "prepareStackTrace"), Error.stackTraceLimit];
  Object.assign(Error, { prepareStackTrace: (_: Error, frames: unknown) => frames, stackTraceLimit: 200 });
  const frames = new Error().stack as unknown as NodeJS.CallSite[];
  Object.assign(Error, { prepareStackTrace: format, stackTraceLimit: limit });
  return frames.filter((frame) => {
    const name = frame.getFileName() ?? "node:";
    return !name.startsWith("node:") && !isOwnFile(name.startsWith("file:") ? fileURLToPath(name) : name);
  });
}

/** Gives `error` the frames of `origin`, which was made where the user's code asked for the work that has failed. */
export function takeStack(error: Error, origin: Error): void {
  error.stack = `${error.name}: ${error.message}${origin.stack?.replace(/^.*/, "") ?? ""}`;
}

export function userFrames(error: unknown, root: string): Frame[] {
  const stack = error instanceof Error ? (error.stack ?? "") : "";
  return stack.split("\n").flatMap((text) => {
    const [, name, location, line, column] = FRAME.exec(text) ?? [];
    if (location === undefined) return [];
    const path = location.startsWith("file:") ? fileURLToPath(location) : location;
    if (isOwnFile(path) || /[\\/](\.ntask|node_modules)[\\/]/.test(path)) return [];
    const place = `${relative(root, path).replaceAll("\\", "/")}:${line}`;
    const isNamed = name !== undefined && !/<anonymous>|^null\./.test(name);
    return { place, text: isNamed ? `at ${name} (${place}:${column})` : `at ${place}:${column}` };
  });
}

export function describeThrown(error: unknown, root: string, depth = 0): string {
  if (!(error instanceof Error)) return `threw ${inspect(error, { depth: 2, breakLength: Infinity })}`;
  const isPlain = ["Error", "ShellError", "NtaskError", "TaskError"].includes(error.name);
  const frames = error.name === "ShellError" ? userFrames(error, root).slice(0, 1) : userFrames(error, root);
  const cause =
    error.cause !== undefined && depth < 3 ? [`caused by: ${describeThrown(error.cause, root, depth + 1)}`] : [];
  // V8 quotes the code as it runs, where an imported name is a member of its module.
  const message = error.message.replaceAll(/\(0 ?, ?import_\$\d+\.([\w$]+)\)|import_\$\d+\./g, "$1");
  const head = isPlain && message ? message : `${error.name}: ${message}`;
  return [head, ...frames.map((frame) => `    ${frame.text}`), ...cause].join("\n");
}
