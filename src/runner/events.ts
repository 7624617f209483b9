// The events of a run. Reporters and the history only read them.
import type { Stream } from "../base/streams.ts";
import type { Cause } from "../cache/explain/causes.ts";
import type { Uploads } from "../cache/shared.ts";
import type { Args, TaskSpec } from "../define/project.ts";
import type { Change } from "./watch/self-writes.ts";

export interface TaskReport {
  readonly name: string;
  /**
   * `gathered` is the success of a task without a body. `idle` is a service that nothing needed, or a task that a watch
   * did not repeat.
   */
  readonly status: "ran" | "cached" | "failed" | "skipped" | "gathered" | "idle";
  readonly args: Args;
  /** Milliseconds after the start of the run. */
  readonly started?: number;
  /** Milliseconds in this run. */
  readonly duration: number;
  readonly key?: string;
  /** Why it missed. */
  readonly causes: readonly Cause[];
  /** For a hit: where the entry came from. */
  readonly source?: "local" | "remote";
  /** The worker that executed it. */
  readonly worker?: string;
  /** For a hit: how long the stored execution took. */
  readonly saved?: number;
  /** For a cached task that ran: why its result is not in the store. */
  readonly notStored?: string;
  /** Why it failed or was skipped. */
  readonly error?: string;
}

export interface Summary {
  readonly ran: number;
  readonly cached: number;
  readonly failed: number;
  readonly skipped: number;
  readonly duration: number;
  readonly saved: number;
}

export interface RunResult {
  readonly ok: boolean;
  readonly interrupted: boolean;
  readonly summary: Summary;
  /** Dependencies first. */
  readonly tasks: readonly TaskReport[];
}

export type RunEvent =
  | {
      readonly type: "run-start";
      readonly tasks: readonly TaskSpec[];
      readonly jobs: number;
      /** Whether tasks may execute at the same time, here or on workers. */
      readonly overlaps: boolean;
      readonly expected: (task: string) => number | undefined;
    }
  /** A body's `run()` has brought these tasks into the run, dependencies first. */
  | { readonly type: "tasks-added"; readonly caller: string; readonly tasks: readonly TaskSpec[] }
  /** The task is about to execute. A hit has no start. */
  | {
      readonly type: "task-start";
      readonly task: string;
      readonly causes: readonly Cause[];
      readonly interactive?: boolean;
      readonly worker?: string;
    }
  | { readonly type: "service-ready"; readonly task: string; readonly duration: number }
  | {
      readonly type: "task-output";
      readonly task: string;
      readonly stream: Stream;
      readonly chunk: Buffer;
      readonly replayed: boolean;
    }
  | {
      readonly type: "task-retry";
      readonly task: string;
      readonly attempt: number;
      readonly of: number;
      readonly error: string;
    }
  | { readonly type: "task-end"; readonly report: TaskReport }
  | { readonly type: "notice" | "warning"; readonly task?: string; readonly message: string }
  /** The tasks have ended, and the run waits for uploads. */
  | { readonly type: "uploads"; readonly uploads: Uploads }
  | { readonly type: "run-end"; readonly result: RunResult }
  /** A watch is about to run again. With no changes, the user asked it to. */
  | { readonly type: "watch-change"; readonly changes: readonly Change[] }
  | { readonly type: "watch-error"; readonly message: string }
  | { readonly type: "watch-idle" };

export type Listener = (event: RunEvent) => void;
