// The files that keep scans between runs. A run appends the scans that changed, and the last one of each id counts.
// `scans` has what every run checks: a header line, the stamps, the paths, and a digest of the three.
// `scan-contents` has the files' digests, which only a run that found a change reads.
// Damage, or a race between two writers, fails a digest and costs a new scan.
import { closeSync, fstatSync, openSync, readSync, writeFileSync } from "node:fs";
import { codeOf } from "../../base/errors.ts";
import { digestOf } from "../fs/digest.ts";
import { isRacy, STAMP_LENGTH } from "../fs/stamp.ts";
import { statOf } from "../fs/stat.ts";
import type { Workspace } from "../workspace.ts";
import type { ScanData } from "./scan.ts";

/** A file with records of another version is written anew, like a damaged one. */
const VERSION = 2;

type Contents = [offset: number, length: number, digest: string];
type Header = [
  version: typeof VERSION,
  id: string,
  digest: string,
  lookedAt: number,
  unmatched: readonly string[],
  stampBytes: number,
  pathBytes: number,
  contents: Contents,
  isSettled?: boolean,
  subject?: string | null,
];

const DIGEST_LENGTH = 64;

/** Stamps are read in place as 64-bit floats, so everything before them is padded to a multiple of eight. */
const padded = (length: number): number => length + (-length & 7);

/** Gives `undefined` for a file that cannot be read. */
function readPart(path: string, offset = 0, length?: number): Buffer | undefined {
  let fd: number | undefined;
  try {
    fd = openSync(path, "r");
    const bytes = Buffer.allocUnsafeSlow(length ?? fstatSync(fd).size);
    return readSync(fd, bytes, 0, bytes.length, offset) === bytes.length ? bytes : undefined;
  } catch (error) {
    if (codeOf(error) === undefined) throw error;
    return undefined;
  } finally {
    if (fd !== undefined) closeSync(fd);
  }
}

export class ScanFile {
  readonly scans = new Map<string, ScanData>();
  readonly #workspace: Workspace;
  readonly #paths: { readonly scans: string; readonly contents: string };
  /**
   * How many records the file has, outdated ones included. It is infinite for a missing or damaged file, which is then
   * written anew.
   */
  #records = Infinity;

  constructor(workspace: Workspace, prefix: string) {
    this.#workspace = workspace;
    this.#paths = {
      scans: workspace.statePath(`${prefix}scans`),
      contents: workspace.statePath(`${prefix}scan-contents`),
    };
    const bytes = readPart(this.#paths.scans);
    let [at, records] = [0, 0];
    for (; bytes && at < bytes.length; records++) at = this.#readRecord(bytes, at) ?? Infinity;
    if (at === bytes?.length) this.#records = records;
  }

  /** `isWanted` tells which of the unchanged scans to keep when the file is written anew. */
  save(changed: ReadonlySet<string>, isWanted: (id: string, scan: ScanData) => boolean): void {
    const appends = this.#records + changed.size <= 1.25 * this.scans.size + 2;
    const chosen = [...this.scans].filter(([id, scan]) => changed.has(id) || (!appends && isWanted(id, scan)));
    let offset = appends ? (statOf(this.#paths.contents, false)?.size ?? 0) : 0;
    const parts = { scans: [] as Uint8Array[], contents: [] as Uint8Array[] };
    for (const [id, scan] of chosen) {
      const contents = scan.contents();
      if (!contents) continue;
      parts.scans.push(recordOf(id, scan, [offset, contents.length, digestOf(contents)]));
      parts.contents.push(contents);
      offset += contents.length;
    }
    for (const file of ["contents", "scans"] as const) {
      if (appends) writeFileSync(this.#paths[file], Buffer.concat(parts[file]), { flag: "a" });
      else this.#workspace.folder.write(this.#paths[file], Buffer.concat(parts[file]));
    }
    this.#records = (appends ? this.#records : 0) + parts.scans.length;
  }

  /** Gives the start of the next record. */
  #readRecord(bytes: Buffer, start: number): number | undefined {
    const stampsAt = bytes.indexOf(10, start) + 1;
    let header: Header;
    try {
      header = JSON.parse(bytes.toString("utf8", start, stampsAt)) as Header;
      if (!Array.isArray(header) || header[0] !== VERSION) return undefined;
    } catch {
      return undefined;
    }
    const [, id, digest, lookedAt, unmatched, stampBytes, pathBytes, where, isSettled, subject] = header;
    const end = stampsAt + stampBytes + padded(pathBytes);
    if (!(end > start) || bytes.toString("latin1", end, end + DIGEST_LENGTH) !== digestOf(bytes.subarray(start, end)))
      return undefined;
    let contents: Buffer | undefined;
    this.scans.set(id, {
      digest,
      subject: subject ?? undefined,
      lookedAt,
      isSettled,
      unmatched,
      stamps: new Float64Array(bytes.buffer, stampsAt, stampBytes / 8),
      paths: bytes.subarray(stampsAt + stampBytes, stampsAt + stampBytes + pathBytes),
      contents: () => {
        const read = contents ?? readPart(this.#paths.contents, where[0], where[1]);
        return (contents ??= read && digestOf(read) === where[2] ? read : undefined);
      },
    });
    return end + DIGEST_LENGTH;
  }
}

function recordOf(id: string, scan: ScanData, contents: Contents): Buffer {
  const { digest, subject, lookedAt, unmatched, stamps, paths } = scan;
  let isSettled = true;
  for (let at = 0; at < stamps.length; at += STAMP_LENGTH) isSettled &&= !isRacy(stamps, at, lookedAt);
  const header = JSON.stringify([
    VERSION,
    id,
    digest,
    lookedAt,
    unmatched,
    stamps.byteLength,
    paths.length,
    contents,
    isSettled,
    subject,
  ] satisfies Header);
  const stampsAt = padded(Buffer.byteLength(header) + 1);
  const end = stampsAt + stamps.byteLength + padded(paths.length);
  const record = Buffer.alloc(end + DIGEST_LENGTH, " ");
  record.write(header);
  record[stampsAt - 1] = 10;
  record.set(new Uint8Array(stamps.buffer, stamps.byteOffset, stamps.byteLength), stampsAt);
  record.set(paths, stampsAt + stamps.byteLength);
  record.write(digestOf(record.subarray(0, end)), end, "latin1");
  return record;
}
