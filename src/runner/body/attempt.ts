// One attempt at a task's body: it lasts until the body and every command that it started have ended.
import { now } from "../../base/clock.ts";
import { secretsIn } from "../../base/secrets.ts";
import { describeThrown } from "../../base/stack.ts";
import type { LogSink } from "../../base/streams.ts";
import { realEnv } from "../observe/variables.ts";
import type { Command, ShellResult } from "../process/command.ts";
import { type CommandIo, type CommandObserver, spawnCommand } from "../process/spawn.ts";
import { ProcessTrees } from "../process/trees.ts";
import {
  currentRecording,
  type Recording,
  taskContext,
  type TaskContext,
  type TaskScope,
  unrecorded,
} from "./context.ts";
import { followExitCode, forgetExitCode, startBody } from "./exit-code.ts";
import { followFileRequests, hasFileRequests } from "./file-requests.ts";
import { guardTask, ownPromise } from "./guards.ts";

export interface AttemptOptions extends Pick<CommandIo, "access" | "color" | "seal"> {
  readonly observer?: { onBehalfOf(caller: Recording | undefined): CommandObserver };
  readonly env: () => CommandIo["env"];
  readonly root: string;
  readonly body: () => unknown;
  readonly scope?: TaskScope;
  readonly timeout: number | undefined;
  /**
   * Its abort reason is the name of a signal to pass on to the commands, or an `Error` that says why the task fails.
   */
  readonly signal: AbortSignal;
  readonly sink: LogSink;
  readonly notice?: CommandIo["notice"];
  /** Is called with the secrets in a command's environment, so that they are masked. */
  readonly hide: (secrets: readonly string[]) => void;
}

export type AttemptResult =
  /** `doubt` is a reason not to store the result. */
  | { readonly ok: true; readonly value: unknown; readonly doubt: string | undefined }
  /** JavaScript cannot be stopped, so the body of a failed attempt may still be running. */
  | { readonly ok: false; readonly error: string; readonly isStillRunning: () => boolean };

/** How long a failed body gets to run its `finally` blocks, once its commands have ended. */
const UNWIND = 200;

const nextTurn = (): Promise<void> => new Promise((resolve) => void setImmediate(resolve));

const outsideBody = <T>(action: () => T): T => unrecorded(() => taskContext.exit(action));

export function attempt(options: AttemptOptions): Promise<AttemptResult> {
  return new Attempt(options).runToEnd();
}

class Attempt implements TaskContext {
  readonly scope: TaskScope | undefined;
  readonly #options: AttemptOptions;
  readonly #commands = new Set<Promise<unknown>>();
  readonly #unhandled = new Map<Promise<unknown>, unknown>();
  #trees: ProcessTrees | undefined;
  #state: "running" | "failing" | "succeeded" | "failed" = "running";
  #onFailure: ((error: string) => void) | undefined;

  constructor(options: AttemptOptions) {
    this.#options = options;
    this.scope = options.scope;
  }

  async runToEnd(): Promise<AttemptResult> {
    const { root, body, timeout, signal } = this.#options;
    const began = now();
    const failure = new Promise<string>((resolve) => (this.#onFailure = resolve));
    const timeOut = (): boolean => this.fail(`it timed out after ${timeout} ms`);
    const interrupt = (): boolean => this.fail(signal.reason instanceof Error ? signal.reason.message : "interrupted");
    const timer = timeout === undefined ? undefined : setTimeout(timeOut, timeout);
    followFileRequests();
    const unguard = guardTask(this);
    const checkExitCode = (): void => {
      if (exitCode.value) this.fail(`it set process.exitCode to ${exitCode.value}`);
    };
    // A service has no end at which to check.
    const exitCode = followExitCode(this, this.#options.access === "held" ? checkExitCode : undefined);
    signal.addEventListener("abort", interrupt);
    if (process.cwd() !== root) process.chdir(root);

    let value: unknown;
    let settled = false;
    const work = (async (): Promise<void> => {
      try {
        if (this.#state === "running") value = await startBody(this, body);
        await this.#drain();
        // A service that has started no command runs its server in this process, so it stays up until it is stopped.
        if (this.#options.access === "held" && !this.#trees) await failure;
        for (const error of this.#unhandled.values()) this.#throw(error);
        // A body that blocks the thread keeps the timer from firing.
        if (timeout !== undefined && now() - began > timeout) timeOut();
        checkExitCode();
        if (this.#state === "running") this.#state = "succeeded";
      } catch (error) {
        this.#throw(error);
      }
      settled = true;
    })();

    await Promise.race([work, failure]);
    clearTimeout(timer);
    signal.removeEventListener("abort", interrupt);
    unguard();
    if (this.#state === "succeeded") {
      forgetExitCode(this);
      const doubt = exitCode.isInDoubt ? "process.exitCode was set while it ran, perhaps on its behalf" : undefined;
      return { ok: true, value, doubt };
    }

    await this.#trees?.end(typeof signal.reason === "string" ? (signal.reason as NodeJS.Signals) : "SIGTERM");
    await Promise.all(this.#commands);
    if (!settled) await Promise.race([work, new Promise((resolve) => void setTimeout(resolve, UNWIND))]);
    this.#state = "failed";
    forgetExitCode(this);
    return { ok: false, error: await failure, isStillRunning: () => !settled };
  }

  run(command: Command): Promise<ShellResult> {
    if (this.#state !== "running")
      return Promise.reject(new Error(`\`${command.shown}\` was started after its task had ended`));
    const { access, color, seal, env, sink, notice = () => {}, hide } = this.#options;
    const observer = this.#options.observer?.onBehalfOf(currentRecording());
    currentRecording()?.noteStart();
    const trees = (this.#trees ??= new ProcessTrees());
    hide([...secretsIn(realEnv), ...secretsIn(command.env ?? {})]);
    const marks = { NTASK_ATTEMPT: (process.env.NTASK_ATTEMPT ?? "") + trees.mark };
    const spawned = outsideBody(() =>
      spawnCommand(command, { access, color, seal, observer, sink, notice, trees, env: { ...env(), ...marks } }),
    );
    const forget = (): boolean => this.#commands.delete(ended);
    const ended: Promise<unknown> = spawned.then(forget, forget);
    this.#commands.add(ended);
    // The caller gets a promise of its own, so that a failure which it never looks at shows up as unhandled.
    const result = spawned.then((value) => value);
    ownPromise(result, this);
    return result;
  }

  write(...output: Parameters<LogSink>): void {
    outsideBody(() => this.#options.sink(...output));
  }

  /** A string is ntask's own description of the failure. Anything else is a value that was thrown. */
  fail(error: unknown): boolean {
    if (this.#state !== "running") return this.#state !== "succeeded";
    this.#state = "failing";
    this.#onFailure?.(typeof error === "string" ? error : describeThrown(error, this.#options.root));
    return true;
  }

  rejected(promise: Promise<unknown>, error: unknown): boolean {
    this.#unhandled.set(promise, error);
    return this.#state !== "succeeded";
  }

  handled(promise: Promise<unknown>): void {
    this.#unhandled.delete(promise);
  }

  #throw(error: unknown): void {
    this.fail(describeThrown(error, this.#options.root));
  }

  /** Waits for commands and file operations that were not awaited, and for those that they start in turn. */
  async #drain(): Promise<void> {
    do {
      if (this.#commands.size > 0) await Promise.all(this.#commands);
      await nextTurn();
      if (hasFileRequests(this)) await new Promise((resolve) => void setTimeout(resolve, 1));
      else if (this.#commands.size === 0) return;
    } while (this.#state === "running");
  }
}
