// Tags: labels on a task, a run or a memoized call, by which the history finds it again.
import { type Check, isRecord } from "../base/checks.ts";

export type Scalar = string | number | boolean;
export type Tags = Readonly<Record<string, Scalar>>;

export const isScalar = (value: unknown): value is Scalar =>
  typeof value === "string" || typeof value === "boolean" || Number.isFinite(value);

export const someTags: Check = {
  expected: "an object of strings, numbers and booleans",
  test: (value) => isRecord(value) && Object.values(value).every(isScalar),
};
