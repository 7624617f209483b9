// The long lists of results, such as their inputs or their code, which many results may have in common.
// In a history file each stands once, on a line of its own, and a result names it by its digest.
import { isRecord } from "../base/checks.ts";
import { digestOf } from "../cache/fs/digest.ts";
import { PART_NAMES } from "../cache/key/parts.ts";
import type { ResultRecord } from "./records.ts";

/** The format of a list's line, and of a result that names a list. */
export const LISTS_FORMAT = 2;

/** A list with a shorter text stays in its result. */
const LONG_LIST = 256;
/** A file is searched only for a list with a text this long, since searching a full one takes a few milliseconds. */
const WORTH_A_SEARCH = 32_000;
const DIGEST_LENGTH = 32;

const LINE_START = `{"format":${LISTS_FORMAT},"type":"list","items":`;
/** The digest stands last, so a line that has it is not torn. */
const lineEnd = (digest: string): string => `,"list":"${digest}"}`;
const END_LENGTH = lineEnd("").length + DIGEST_LENGTH;

/** A list, or the digest that names it. */
type StoredList = readonly unknown[] | string;

/** A result in which any list may be a `StoredList`. */
export type StoredResult = Pick<ResultRecord, "type"> & Readonly<Record<string, unknown>>;

/** Puts each of a result's lists through `change`. */
function mapLists(result: StoredResult, change: (list: unknown) => unknown): StoredResult {
  const trace = isRecord(result.trace) ? result.trace : {};
  const fingerprint = isRecord(trace.fingerprint) ? { ...trace.fingerprint } : {};
  for (const name of PART_NAMES) fingerprint[name] &&= change(fingerprint[name]);
  return {
    ...result,
    trace: { fingerprint, keys: change(trace.keys) },
    inputs: change(result.inputs),
    code: change(result.code),
  };
}

/** The lists of the results that wait for one append. */
export class PendingLists {
  /** By digest. */
  readonly #texts = new Map<string, string>();
  readonly #inputs = new Map<string, StoredList>();

  /** The result as it is stored. `inputs` is called only for the first result with the same `inputsId`. */
  store(result: ResultRecord, inputsId: string, inputs: () => readonly unknown[]): StoredResult {
    const stored = this.#inputs.get(inputsId) ?? this.#add(inputs());
    this.#inputs.set(inputsId, stored);
    let namesList = false;
    const record = mapLists({ ...result, inputs: stored }, (list) => {
      const kept = Array.isArray(list) ? this.#add(list) : list;
      namesList ||= typeof kept === "string";
      return kept;
    });
    return namesList ? { format: LISTS_FORMAT, ...record } : record;
  }

  /** The lines that a file needs. `content` gives what it has already, and is asked only when much can be saved. */
  *lines(content: () => Buffer): Generator<string> {
    let known: ReadonlySet<string> | undefined;
    for (const [digest, text] of this.#texts) {
      if (text.length >= WORTH_A_SEARCH) known ??= digestsIn(content());
      if (!known?.has(digest)) yield LINE_START + text + lineEnd(digest);
    }
  }

  #add(list: readonly unknown[]): StoredList {
    const text = JSON.stringify(list);
    if (text.length < LONG_LIST) return list;
    const digest = digestOf(text).slice(0, DIGEST_LENGTH);
    this.#texts.set(digest, text);
    return digest;
  }
}

function digestsIn(content: Buffer): Set<string> {
  const digests = new Set<string>();
  for (let start = 0, end = 0; start < content.length; start = end + 1) {
    end = content.indexOf(10, start);
    if (end < 0) end = content.length;
    if (content.toString("latin1", start, start + LINE_START.length) !== LINE_START) continue;
    digests.add(digestAtEnd(content.toString("latin1", Math.max(start, end - END_LENGTH), end)));
  }
  return digests;
}

/** It is empty for a torn line. */
const digestAtEnd = (line: string): string => /^,"list":"(\w+)"\}$/.exec(line.slice(-END_LENGTH))?.[1] ?? "";

export const isListLine = (line: string): boolean => line.startsWith(LINE_START);

/** Gives a function that puts a file's lists back into a result of that file. It throws if one is lost. */
export function listsIn(lines: readonly string[]): (result: StoredResult) => StoredResult {
  const texts = new Map(lines.filter(isListLine).map((line) => [digestAtEnd(line), line]));
  const parsed = new Map<string, unknown>();
  const listNamed = (digest: string): unknown => {
    if (!parsed.has(digest))
      parsed.set(digest, JSON.parse(texts.get(digest)?.slice(LINE_START.length, -END_LENGTH) ?? ""));
    return parsed.get(digest);
  };
  return (result) => mapLists(result, (list) => (typeof list === "string" ? listNamed(list) : list));
}
