// One captured value: where it is kept, and whether it is still what it was when a key was taken from it.
import { types } from "node:util";
import type { CapturedValue } from "../../define/project.ts";
import type { Encoded, Encoder } from "./encode.ts";
import type { Reached } from "./paths.ts";
import type { Variable } from "./subject.ts";

export interface CellSource {
  readonly label: string;
  readonly variable: Variable;
  readonly keys: readonly string[];
  readonly look: () => Reached;
  readonly encoder: Encoder;
}

const lengthOf = (value: unknown): number | undefined =>
  types.isProxy(value)
    ? undefined
    : Array.isArray(value)
      ? value.length
      : value instanceof Map || value instanceof Set
        ? value.size
        : undefined;

const countOf = (table: object): number => lengthOf(table) ?? (types.isProxy(table) ? 0 : Object.keys(table).length);

export class Cell implements CapturedValue {
  readonly label: string;
  readonly name: string;
  readonly size: number;
  readonly digest: string;
  readonly hidesState: boolean;
  readonly value: unknown;
  readonly encoded: Encoded;
  readonly source: CellSource;
  isRead = true;
  /** The code that uses it plainly writes to it. */
  isWritten = false;
  writer: string | undefined;
  readonly #length: number | undefined;
  /** For a map, a set or an object: how many entries it had, which is counted only if the code writes to it. */
  #count = 0;

  constructor(source: CellSource, value: unknown) {
    [this.source, this.label, this.value] = [source, source.label, value];
    this.encoded = source.encoder.encode(value);
    this.hidesState = this.encoded.isOpaque && !this.encoded.holdsEnv;
    this.digest = this.encoded.digest;
    [this.name, this.size, this.#length] = [source.variable.name, this.encoded.size, lengthOf(value)];
  }

  /** `writer` stands for the code that plainly writes to it. */
  noteWriter(writer: string | undefined): void {
    [this.isWritten, this.writer] = [true, writer];
    if (typeof this.value === "object" && this.value !== null) this.#count = countOf(this.value);
  }

  isReplaced(): boolean {
    const { value } = this.source.look();
    return !Object.is(value, this.value) || lengthOf(value) !== this.#length;
  }

  hasChanged(afresh = false): boolean {
    const [{ encoder }, { value }] = [this.source, this.source.look()];
    if (Object.is(value, this.value) && (typeof value !== "object" || value === null)) return false;
    const [{ digest, functions }, before] = [afresh ? encoder.afresh(value) : encoder.encode(value), this.encoded];
    return digest !== before.digest || functions.some((fn, index) => fn !== before.functions[index]);
  }

  isOnlyFilled(): boolean {
    const { value } = this.source.look();
    const isTable = typeof value === "object" && value !== null && !Array.isArray(value);
    return (
      this.value === undefined ||
      this.value === null ||
      (isTable && value === this.value && countOf(value) > this.#count)
    );
  }

  places(): (readonly [place: unknown, path: readonly string[]])[] {
    const { variable, keys, look } = this.source;
    const { value, holders } = look();
    const path = keys.slice(0, holders.length);
    const objects = typeof value === "object" && value !== null ? [...holders, value] : holders;
    return [[variable.label, path], ...objects.map((object, index) => [object, path.slice(index)] as const)];
  }

  objects(): object[] {
    return this.source.encoder.objectsIn(this.source.look().value);
  }

  /** Each call of a factory has locals of its own, under the same names. Setting one shows who else has that one. */
  isVariableOf(other: CapturedValue): boolean {
    const [own, theirs] = [this.source.variable, (other as Cell).source.variable];
    if (own.binding ?? theirs.binding) return own.binding?.label === theirs.binding?.label;
    if (own.label.startsWith("globalThis.")) return true;
    if (!own.set) return theirs.set !== undefined && other.isVariableOf(this);
    const [value, mark] = [own.read(), {}];
    own.set(mark);
    const isSame = theirs.read() === mark;
    own.set(value);
    return isSame;
  }
}
