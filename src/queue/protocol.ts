// What a run and its workers say to each other. The queue's name carries the version of all of it.
import type { Stream } from "../base/streams.ts";
import type { Trace } from "../cache/explain/causes.ts";
import type { ReadSet } from "../cache/reads/read-set.ts";
import type { BlobRef } from "../cache/store/output.ts";
import type { Args } from "../define/project.ts";
import type { Delivery, WorkersReads } from "../runner/task/delegate.ts";

/** A task as the run saw it. */
export interface Step {
  readonly name: string;
  /** For a task that has its arguments from `with` or `run`: its name without them. */
  readonly variantOf?: string;
  readonly args: Args;
  /** For the job's own task, this is the base key, since what it will read is not known yet. */
  readonly key: string;
  /** For a cached dependency: the read set in its key. */
  readonly reads?: ReadSet;
  /** For a cached dependency: a digest of its outputs and its value. */
  readonly content?: string;
  /** For an uncached dependency: the tasks that its body has run. They are among the steps. */
  readonly called?: readonly string[];
  /** For an uncached dependency: its value. */
  readonly value?: BlobRef;
}

export interface Job {
  /** The same for all jobs of one run. */
  readonly run: string;
  readonly task: Step;
  /** Everything that it depends on. */
  readonly upstream: readonly Step[];
  readonly force: boolean;
  readonly color: boolean;
  /** The ids of the workers that need not try again. */
  readonly declinedBy: readonly string[];
  readonly cancelled?: boolean;
}

/** The first task whose key the worker computes differently, as the worker sees it. */
export interface Mismatch {
  readonly name: string;
  readonly key: string;
  readonly trace: Trace;
  /** Absent if there are too many. */
  readonly files?: readonly (readonly [path: string, content: string])[];
}

interface Used {
  /** Set if the task's key has a read set. The run checks that its own files give the same key. */
  readonly used?: WorkersReads;
}

export type Answer =
  | ({ readonly status: "ran" | "cached"; readonly duration: number } & Used)
  | (Omit<Extract<Delivery, { status: "failed" }>, "worker"> & Used)
  | { readonly status: "declined"; readonly reason: string; readonly mismatch?: Mismatch }
  /** The task ran, but its result could not be stored or uploaded. Another worker would do no better. */
  | { readonly status: "stranded"; readonly reason: string };

export type JobEvent =
  | { readonly type: "start" }
  | { readonly type: "output"; readonly stream: Stream; readonly base64: string }
  | { readonly type: "retry"; readonly attempt: number; readonly of: number; readonly error: string }
  | { readonly type: "notice" | "warning"; readonly message: string };

/** A job's progress, and its return value. `worker` is an id. */
export interface Progress {
  readonly worker: string;
  readonly news: readonly JobEvent[];
}
export interface Reply {
  readonly worker: string;
  readonly answer: Answer;
}

export const queueName = (namespace: string): string => `ntask-v1-${encodeURIComponent(namespace)}`;

/** An id is a name and a random ending, since two workers may be given one name. */
export const workerId = (name: string): string => `${name}~${Math.random().toString(36).slice(2, 8)}`;
export const workerName = (id: string): string => id.replace(/~\w*$/, "");

/**
 * BullMQ takes a job back when its lock has lapsed. The process that renews the lock runs no task, so it is late only
 * if its machine is. A job that loses a third worker is given up.
 */
export const RECOVERY = { lockDuration: 8000, stalledInterval: 1000, maxStalledCount: 2 };
