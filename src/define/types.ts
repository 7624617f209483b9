// The types that users write tasks against.

import type { Scalar, Tags } from "./tags.ts";

declare const taskBrand: unique symbol;
declare const membersBrand: unique symbol;
declare const cacheBrand: unique symbol;
declare const seriesBrand: unique symbol;

/** A function whose first parameter, if it has one, is an object of command-line flags. */
export type Body = (flags: never) => unknown;

/** A task. Calling it calls its body and nothing else: no dependencies run and no cache is read. */
export type Task<B extends Body = Body> = B & { readonly [taskBrand]: true };

/** A task that gathers tasks of one kind, each made from parameters of the type `P`. */
export type Gathering<P, B extends Body> = Task<() => void> & { readonly [membersBrand]: readonly [P, B] };

/** What `series()` returns: an item for `deps`. */
export interface Series {
  readonly [seriesBrand]: true;
}

/** What an `onTaskEnd` hook learns. */
export interface TaskEnd {
  readonly name: string;
  /** What the body returned, in this run or in the one that was stored. */
  readonly value: unknown;
  /** Milliseconds in this run. */
  readonly duration: number;
  /** Whether it was a hit. */
  readonly cached: boolean;
  readonly ok: boolean;
  /** Why it failed. */
  readonly error: string | undefined;
  /** Only for a cached task. */
  readonly key: string | undefined;
  readonly args: Readonly<Record<string, Scalar | readonly Scalar[]>>;
  /** The run's and the task's. */
  readonly tags: Tags;
}

/** Decorates a static method, as a standard decorator or under `experimentalDecorators`. */
export interface TaskDecorator {
  (method: Body, context: { readonly kind: "method"; readonly static: true }): void;
  (owner: abstract new (...args: never) => unknown, key: string, descriptor: PropertyDescriptor): void;
}

/** What `cached()` returns: pass it to `task()`, or put it on a static method beside `@task()`. */
export type Cached = TaskDecorator & { readonly [cacheBrand]: true };
