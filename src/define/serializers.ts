// How instances of classes become part of a stored value.
import { aFunction, type Check, checkOptions, isRecord } from "../base/checks.ts";

/** Turns the instances of one class into data that ntask can store, and back. */
export interface Serializer<T = unknown, Data = unknown> {
  /** An instance of a subclass needs a serializer of its own. */
  readonly type: abstract new (...args: never) => T;
  encode(value: T): Data;
  decode(data: Data): T;
}

/** By a name of your choice, which is stored with the data. */
export type Serializers = Readonly<Record<string, Serializer>>;

const PARTS = { type: aFunction, encode: aFunction, decode: aFunction };

export const someSerializers: Check = {
  expected: "an object such as { Point: { type: Point, encode, decode } }",
  test: (value) =>
    isRecord(value) &&
    Object.entries(value).every(([name, serializer]) => {
      checkOptions(`the serializer "${name}"`, serializer, PARTS);
      return isRecord(serializer) && Object.keys(PARTS).every((part) => serializer[part]);
    }),
};
