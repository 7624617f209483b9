// Reads the records that the observer sends. native/records.h has their layout and the meaning of each event.
import { kindAt, type Look } from "../../cache/fs/stamp.ts";
import type { Access } from "../../cache/reads/touches.ts";

export interface ObserverRecord {
  readonly event: string;
  readonly endsInLink: boolean;
  readonly look: Look | undefined;
  /** For an event without a path: its error number. */
  readonly number: number;
  readonly text: string;
}

const HEADER = 40;

export class RecordReader {
  readonly #onRecord: (record: ObserverRecord) => void;
  #chunks: Buffer[] = [];
  #size = 0;
  /** The size of the next record, as far as it is known. */
  #needed = HEADER;

  constructor(onRecord: (record: ObserverRecord) => void) {
    this.#onRecord = onRecord;
  }

  push(chunk: Buffer): void {
    this.#chunks.push(chunk);
    if ((this.#size += chunk.length) < this.#needed) return;
    const bytes = this.#chunks.length === 1 ? chunk : Buffer.concat(this.#chunks);
    const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    for (let at = 0; ; at += this.#needed) {
      const left = bytes.length - at;
      this.#needed = HEADER + (left < HEADER ? 0 : view.getUint32(at + 4, true));
      if (left >= this.#needed) this.#onRecord(recordAt(bytes, view, at, at + this.#needed));
      else return void ([this.#chunks, this.#size] = [left > 0 ? [bytes.subarray(at)] : [], left]);
    }
  }
}

function recordAt(bytes: Buffer, view: DataView, at: number, end: number): ObserverRecord {
  const mode = view.getUint16(at + 2, true);
  const size = view.getFloat64(at + 8, true);
  return {
    event: String.fromCharCode(bytes[at] ?? 0),
    endsInLink: bytes[at + 1] !== 0,
    look:
      mode === 0
        ? undefined
        : {
            mode,
            size,
            mtimeMs: view.getFloat64(at + 16, true),
            ctimeMs: view.getFloat64(at + 24, true),
            ino: view.getFloat64(at + 32, true),
          },
    number: size,
    text: bytes.toString(undefined, at + HEADER, end),
  };
}

const KINDS: Readonly<Record<string, Access["kind"]>> = {
  a: "ask",
  r: "read",
  x: "read",
  d: "list",
  w: "replace",
  p: "extend",
  c: "create",
  s: "symlink",
  m: "move",
  t: "move-to",
  e: "remove",
};

/** Gives nothing for a record that is not about a file. */
export function accessIn({ event, endsInLink, look, text }: ObserverRecord): Access | undefined {
  const kind = KINDS[event];
  if (kind !== "list" && kind !== "symlink") return kind && { kind, path: text, endsInLink, look };
  const [path, rest] = [text.slice(0, text.indexOf("\0")), text.slice(text.indexOf("\0") + 1)];
  if (kind === "symlink") return { kind, path, endsInLink, look, target: rest };
  const entries = rest
    .split("/")
    .filter((entry) => !/^.?\.{0,2}$/s.test(entry))
    .map((entry) => kindAt({ mode: entry.charCodeAt(0) << 12 }) + entry.slice(1));
  return { kind, path, endsInLink, look, entries };
}
