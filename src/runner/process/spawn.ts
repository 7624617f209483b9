// Starts one command and waits until it has exited and its output has ended.
import { type ChildProcess, spawn, type SpawnOptions, type StdioOptions } from "node:child_process";
import { closeSync } from "node:fs";
import { constants } from "node:os";
import { delimiter, dirname, join, resolve } from "node:path";
import type { Duplex } from "node:stream";
import { now } from "../../base/clock.ts";
import { codeOf } from "../../base/errors.ts";
import { takeStack } from "../../base/stack.ts";
import type { LogSink } from "../../base/streams.ts";
import { statOf } from "../../cache/fs/stat.ts";
import { shellResults } from "../../cache/store/values.ts";
import { type Command, ShellError, type ShellResult } from "./command.ts";
import { reportHeldOutput } from "./held-output.ts";
import { openInput } from "./input.ts";
import { argvFor } from "./shells.ts";
import type { ProcessTrees } from "./trees.ts";

/** How a task's commands are connected. */
export interface CommandIo {
  readonly sink: LogSink;
  /** Tells the user something about the task, outside its log. */
  readonly notice: (message: string) => void;
  readonly trees: ProcessTrees;
  /** `input` shares ntask's standard input; `terminal` its output too; with `none`, reading gives end of file; `held` is an input that stays open and silent. */
  readonly access: "none" | "held" | "input" | "terminal";
  /** Whether the output will be shown in colour. */
  readonly color: boolean;
  readonly env: Readonly<Record<string, string>>;
  readonly seal?: CommandSeal;
  readonly observer?: CommandObserver;
}

export interface CommandSeal {
  /** Gives the part of `env` that the command may have. */
  apply(env: NodeJS.ProcessEnv, command: Command, cwd: string): NodeJS.ProcessEnv;
}

export interface CommandObserver {
  /** It runs the command that it is given as its arguments, and reports on descriptor 3. */
  readonly program: string;
  /** Gives what to call once the command has ended. That gives the error's code if the command could not start. */
  follow(socket: Duplex): () => Promise<string | undefined>;
}

interface Ending {
  readonly code: number | null;
  readonly signal: NodeJS.Signals | null;
}

const WINDOWS = process.platform === "win32";
/** V8 cannot make a much longer string. */
const LONGEST_CAPTURE = 500 << 20;

function environmentFor(command: Command, cwd: string, io: CommandIo | undefined): NodeJS.ProcessEnv {
  // Colour codes must not end up in a file or in another command's input.
  const onlyShown = !command.capture && !/[>|`]|\$\(/.test(command.shown.replaceAll("2>&1", ""));
  const color = io?.color && io.access !== "terminal" && onlyShown ? { FORCE_COLOR: "1" } : {};
  // Windows has no PWD, unless ntask was started from a POSIX shell.
  const ours = { ...((!WINDOWS || process.env.PWD) && { PWD: cwd }), ...io?.env };
  const env: NodeJS.ProcessEnv = { ...color, ...process.env, ...command.env };
  // What `env: { ...process.env }` has only copied does not count as the command's own.
  for (const [name, value] of Object.entries(ours)) if (env[name] === process.env[name]) env[name] = value;
  const bins = new Set<string>();
  for (const start of [cwd, process.cwd()]) {
    for (let folder = start, last = ""; folder !== last; last = folder, folder = dirname(folder)) {
      bins.add(join(folder, "node_modules", ".bin"));
    }
  }
  const name = (WINDOWS && Object.keys(env).findLast((key) => key.toUpperCase() === "PATH")) || "PATH";
  env[name] = [...bins, env[name] ?? []].flat().join(delimiter);
  return io?.seal?.apply(env, command, cwd) ?? env;
}

export async function spawnCommand(command: Command, io?: CommandIo): Promise<ShellResult> {
  // On Windows, most programs in node_modules/.bin are batch files, which Node's spawn refuses.
  const launch = WINDOWS ? (await import("cross-spawn")).default : spawn;
  const began = now();
  const cwd = resolve(command.cwd ?? ".");
  const access = io?.access ?? "terminal";
  const isApart = access === "none" || access === "held";
  const output = command.capture || access !== "terminal" ? "pipe" : "inherit";
  const input = command.input !== undefined || access === "held" ? "pipe" : access === "none" ? "ignore" : "inherit";
  const stdio: StdioOptions = [input, output, output];
  const observer = io?.observer;
  if (observer) stdio.push("pipe");
  // A group of its own lets the whole tree be signalled, but cuts it off from /dev/tty, where prompts read.
  const detached = !WINDOWS && io?.trees.wantsGroup(!isApart) === true;
  const options: SpawnOptions = {
    cwd,
    env: environmentFor(command, cwd, io),
    stdio,
    detached,
    windowsHide: isApart,
  };
  const captured = { stdout: [] as Buffer[], stderr: [] as Buffer[], size: 0 };

  const cleanUps: (() => void)[] = [];
  const inputFile = command.input === undefined ? undefined : openInput(command.input);
  if (inputFile !== undefined) {
    stdio[0] = inputFile;
    cleanUps.push(() => closeSync(inputFile));
  }
  const ending = await new Promise<Ending>((done, fail) => {
    const { run, shell } = command;
    const argv = typeof run === "string" ? argvFor(run, shell) : run;
    const child: ChildProcess = !argv
      ? spawn(String(run), { ...options, shell: shell ?? true })
      : observer
        ? spawn(observer.program, argv, options)
        : launch(argv[0] ?? "", argv.slice(1), options);
    if (io) cleanUps.push(io.trees.add(child, detached));
    // A service may well be started by a command that exits.
    if (io && access !== "held") cleanUps.push(reportHeldOutput(child, command.shown, io.trees, io.notice));
    // A command is free to exit without reading its input.
    if (command.input !== undefined) child.stdin?.on("error", () => {}).end(command.input);
    for (const stream of ["stdout", "stderr"] as const) {
      child[stream]?.on("data", (chunk: Buffer) => {
        if (!command.capture) io?.sink(stream, chunk);
        else if ((captured.size += chunk.length) <= LONGEST_CAPTURE) captured[stream].push(chunk);
      });
    }
    child.once("error", fail);
    if (!observer) child.once("close", (code, signal) => done({ code, signal }));
    else if (child.pid !== undefined) endOfObserved(child, observer).then(done, fail);
  }).catch((error: unknown) => ({ code: 127, signal: null, cannotStart: whyNotStarted(error, command, cwd) }));
  for (const cleanUp of cleanUps) cleanUp();

  if (captured.size > LONGEST_CAPTURE)
    throw new RangeError(`"${command.shown}" printed more than 500 MB to capture. Write it to a file.`);
  const exitCode = ending.code ?? 128 + (ending.signal ? constants.signals[ending.signal] : 0);
  const [stdout, stderr] = [Buffer.concat(captured.stdout).toString(), Buffer.concat(captured.stderr).toString()];
  const result = { stdout, stderr, exitCode, duration: Math.round(now() - began), ok: exitCode === 0 };
  shellResults.add(result);
  if (result.ok || command.check === false) return result;

  const how =
    "cannotStart" in ending
      ? `could not start: ${ending.cannotStart}`
      : ending.signal
        ? `was ended by ${ending.signal}`
        : `exited with code ${exitCode}`;
  const said = stderr.trim() === "" ? "" : `\n${stderr.trimEnd().slice(-2000)}`;
  const error = new ShellError(`\`${command.shown}\` ${how}${said}`, command.shown, result, ending.signal ?? undefined);
  takeStack(error, command.origin);
  throw error;
}

/** The observer's socket stays open for as long as a daemon lives, so the child's `close` cannot be waited for. */
async function endOfObserved(child: ChildProcess, observer: CommandObserver): Promise<Ending> {
  const catchUp = observer.follow(child.stdio[3] as Duplex);
  const closed = [child.stdout, child.stderr].map(
    (stream) => new Promise<void>((done) => (stream ? stream.once("close", done) : done())),
  );
  const ending = await new Promise<Ending>((done) => child.once("exit", (code, signal) => done({ code, signal })));
  await Promise.all(closed);
  const code = await catchUp();
  if (code !== undefined) throw Object.assign(new Error(code), { code });
  return ending;
}

function whyNotStarted(error: unknown, { shell }: Command, cwd: string): string {
  if (!statOf(cwd, true)?.isDirectory()) return `the folder ${cwd} does not exist`;
  const code = codeOf(error);
  const program = shell === undefined ? "the program" : `the shell "${shell}"`;
  if (code === "ENOENT") return `${program} is not installed, or not on the PATH`;
  if (code === "E2BIG") return "its arguments are too long for the system";
  return code === "EACCES" ? `${program} is not executable` : (code ?? String(error));
}
