// The types that users write tasks against.

import type { Scalar, Tags } from "./tags.ts";

declare const taskBrand: unique symbol;
declare const membersBrand: unique symbol;
declare const cacheBrand: unique symbol;
declare const seriesBrand: unique symbol;

/** A function whose first parameter, if it has one, is an object of command-line flags. */
export type Body = (flags: never) => unknown;

/** The arguments that a body takes. */
export type ArgsOf<B extends Body> = B extends () => unknown
  ? Parameters<B> extends []
    ? Readonly<Record<string, never>>
    : NonNullable<Parameters<B>[0]>
  : Parameters<B>[0];

/** What is left of a body once it has arguments. Those that it is called with replace them. */
type Bound<B extends Body> = (flags?: Partial<ArgsOf<B>>) => ReturnType<B>;

/** What a task has beyond its body. */
export interface TaskMethods<B extends Body> {
  readonly [taskBrand]: true;
  /**
   * This task with these arguments. Equal arguments run once, and have the key that the command line would give.
   *
   * @example
   * export const bundles = task({ deps: [build.with({ mode: "dev" }), build.with({ mode: "prod" })] });
   */
  with(args: ArgsOf<B>): Task<Bound<B>>;
}

/** A task. Calling it calls its body and nothing else: no dependencies run and no cache is read. */
export type Task<B extends Body = Body> = B & TaskMethods<B>;

interface FamilyMethods<P, B extends Body> {
  readonly [membersBrand]: readonly [P, B];
  /** Every member with these arguments. */
  with(args: ArgsOf<B>): Gathering<P, Bound<B>>;
}

/** A task that gathers tasks of one kind, each made from parameters of the type `P`. */
export type Gathering<P, B extends Body> = FamilyMethods<P, B> & Task<() => void>;

/** Keeps a family out of an overload that is for single tasks. */
export interface NoFamily {
  readonly [membersBrand]?: never;
}

/** What a condition leaves in `deps`, as in `isCi && lint`. It is dropped. */
export type NoTask = undefined | null | false;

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
