// The options of task(): their types, and the one table that says how each is checked and what it can change.
import {
  aBoolean,
  aFunction,
  aName,
  aString,
  type Check,
  checkOptions,
  isList,
  isRecord,
  wholeNumber,
} from "../base/checks.ts";
import { someTags, type Tags } from "./tags.ts";
import type { Body, Series, Task, TaskEnd } from "./types.ts";

/** When a service is ready: its log has this pattern or text, this port takes connections, or this URL answers. */
export type Ready =
  | RegExp
  | string
  | number
  | { readonly log: RegExp | string }
  | { readonly port: number }
  | { readonly url: string };

export interface TaskOptions {
  /**
   * What must succeed first: tasks, or their names. A function defers the look-up, and may also return decorated
   * static methods.
   */
  readonly deps?: readonly (Task | Series | string)[] | (() => readonly (Body | Series | string)[]);
  /** `false` makes a barrier: everything in flight drains, then this task runs alone. */
  readonly parallel?: boolean;
  /** The name on the command line. It also registers a task that is not exported. */
  readonly name?: string;
  /** Shown by `ntask --list`. By default, the doc comment. */
  readonly description?: string;
  /** Milliseconds after which an attempt fails and its commands are ended. */
  readonly timeout?: number;
  /** How many more attempts a failing task gets. */
  readonly retries?: number;
  /** Tasks of one run that name the same lock never overlap. */
  readonly lock?: string;
  /** Labels for the history. They are no part of the key. */
  readonly tags?: Tags;
  /** Called when the task has run, hit or failed, before its dependents start. */
  readonly onTaskEnd?: (end: TaskEnd) => unknown;
  /** Gives the task the real terminal, for prompts. It runs alone. */
  readonly interactive?: boolean;
  /** Makes it a server that its dependents use: it starts when one of them must execute, and stops after the last. */
  readonly service?: {
    readonly ready?: Ready;
    /** Milliseconds to wait for `ready`. The default is the task's `timeout`, or a minute. */
    readonly timeout?: number;
  };
}

/** For the task that gathers a family of tasks. Its name is part of theirs. */
export type FamilyOptions = Pick<TaskOptions, "name" | "description">;

/** Node fires a longer timer at once. */
const LONGEST_TIMER = 2 ** 31 - 1;

const isPattern = (value: unknown): boolean => value instanceof RegExp || aName.test(value);
const isPort = wholeNumber(1, 65_535).test;
const isUrl = (value: unknown): boolean =>
  typeof value === "string" && /^https?:\/\//.test(value) && URL.canParse(value);

const SERVICE_CHECKS: Record<string, Check> = {
  ready: {
    expected: "a pattern or text from the log, a port, or a URL",
    test: (value) =>
      isPattern(value) ||
      isPort(value) ||
      (isRecord(value) && (isPattern(value.log) || isPort(value.port) || isUrl(value.url))),
  },
  timeout: wholeNumber(1, LONGEST_TIMER),
};

interface TaskOptionRules extends Check {
  /** Whether the option's source text counts as the task's code, so that editing it changes the key. */
  readonly isCode: boolean;
  /** Whether `--affected` compares its value, because it can decide if the task passes and is not in the code. */
  readonly isCompared: boolean;
}

/** The compiler requires a row for each field of `TaskOptions`. */
export const TASK_OPTIONS: Readonly<Record<keyof TaskOptions, TaskOptionRules>> = {
  deps: {
    expected: "an array, or a function that returns one",
    test: (value) => isList(value) || typeof value === "function",
    isCode: false,
    isCompared: false,
  },
  parallel: { ...aBoolean, isCode: false, isCompared: true },
  name: { ...aName, isCode: true, isCompared: false },
  description: { ...aString, isCode: false, isCompared: false },
  timeout: { ...wholeNumber(1, LONGEST_TIMER), isCode: false, isCompared: true },
  retries: { ...wholeNumber(0), isCode: false, isCompared: true },
  lock: { ...aName, isCode: false, isCompared: true },
  tags: { ...someTags, isCode: false, isCompared: false },
  onTaskEnd: { ...aFunction, isCode: false, isCompared: false },
  interactive: { ...aBoolean, isCode: true, isCompared: false },
  service: {
    expected: "an object such as { ready: /listening/ }",
    test: (value) => isRecord(value) && (checkOptions("service", value, SERVICE_CHECKS), true),
    isCode: true,
    isCompared: false,
  },
};
