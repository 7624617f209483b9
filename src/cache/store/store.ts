// The local store: key → entry → blobs named by digest, and base key → read sets.
// Any number of processes may share it without locks. Blobs are written before the entry that lists them, every file
// appears by rename, and whatever is read is checked against its digest, so a race or a crash costs at most a miss.
import { chmodSync, mkdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { codeOf, messageOf } from "../../base/errors.ts";
import { digestFile, digestOf, SMALL_FILE } from "../fs/digest.ts";
import { copyLargeFile, OwnedFolder, removeFile, seal, unseal } from "../fs/files.ts";
import { ifPresent, statOf } from "../fs/stat.ts";
import { decodeList, encodeList, type FoundSet, type ReadList, type ReadSet, withNewest } from "../reads/read-set.ts";
import { Damage } from "./damage.ts";
import { type Entry, parseEntry } from "./entry.ts";
import type { BlobRef } from "./output.ts";

/** The folder's name carries the format version. */
const STORE = "store-v1";

export class Store {
  readonly folder: OwnedFolder;
  /** The bytes that this process has written. */
  added = 0;

  constructor(cacheDir: string) {
    this.folder = new OwnedFolder(join(cacheDir, STORE));
  }

  entryPath(key: string): string {
    return `${this.folder.path}/entries/${key}`;
  }

  /** The folder's name carries the format version of the lists. */
  listPath(base: string): string {
    return `${this.folder.path}/read-sets-v1/${base}`;
  }

  blobPath(digest: string): string {
    return `${this.folder.path}/blobs/${digest}`;
  }

  /** The ledger holds the time and the size of the last trim, and then the bytes that each later run added. */
  ledgerPath(): string {
    return `${this.folder.path}/ledger`;
  }

  /** Throws `Damage` for an entry that is there but cannot be used. */
  readEntry(key: string): Entry | undefined {
    // Checking that the file exists is much cheaper than catching the error from reading one that does not.
    const path = this.entryPath(key);
    const sealed = readOrDamage("it", () => statOf(path, true) && readFileSync(path, "utf8"));
    if (sealed === undefined) return undefined;
    const text = unseal(sealed);
    if (text === undefined) throw new Damage("its checksum is wrong");
    return parseEntry(text, key);
  }

  /** Like `readEntry`, for callers to whom a damaged entry is as good as none. */
  usableEntry(key: string): Entry | undefined {
    try {
      return this.readEntry(key);
    } catch (error) {
      if (error instanceof Damage) return undefined;
      throw error;
    }
  }

  writeEntry(entry: Entry): void {
    this.#write(this.entryPath(entry.key), seal(JSON.stringify(entry)));
    if (!entry.reads) return;
    // Of two processes that do this at once, one may lose its read set. That costs a miss.
    const { base, set } = entry.reads;
    this.#write(this.listPath(base), encodeList(withNewest(this.readList(base), set)));
  }

  readList(base: string): ReadList {
    const path = this.listPath(base);
    try {
      return statOf(path, true) ? decodeList(readFileSync(path, "utf8")) : [];
    } catch (error) {
      if (codeOf(error) === undefined) throw error;
      return [];
    }
  }

  withPaths(set: ReadSet): FoundSet {
    return { set, text: () => this.readBlob(set.paths, "its read set").toString() };
  }

  removeEntry(key: string): void {
    removeFile(this.entryPath(key));
  }

  hasBlob(digest: string): boolean {
    return statOf(this.blobPath(digest), false) !== undefined;
  }

  /** Whether the store holds exactly these bytes. */
  async holds(blob: BlobRef): Promise<boolean> {
    const path = this.blobPath(blob.digest);
    try {
      return statOf(path, false)?.size === blob.size && (await digestFile(path, blob.size)) === blob.digest;
    } catch (error) {
      if (codeOf(error) === undefined) throw error;
      return false;
    }
  }

  /** Throws `Damage`, which calls the blob `what`, unless the store holds exactly these bytes. */
  async checkBlob(blob: BlobRef, what: string): Promise<void> {
    if (!(await this.holds(blob))) throw this.damageTo(blob, what);
  }

  /** Reads a blob whole. Throws `Damage`, which calls the blob `what`. */
  readBlob(blob: BlobRef, what: string): Buffer {
    const bytes = readOrDamage(what, () => readFileSync(this.blobPath(blob.digest)));
    if (bytes?.length !== blob.size || digestOf(bytes) !== blob.digest) throw this.damageTo(blob, what);
    return bytes;
  }

  damageTo(blob: BlobRef, what: string): Damage {
    return new Damage(`the blob of ${what} is ${this.hasBlob(blob.digest) ? "corrupt" : "missing"}`);
  }

  async putBytes(bytes: Uint8Array): Promise<BlobRef> {
    const blob = { digest: digestOf(bytes), size: bytes.length };
    if (!(await this.holds(blob))) this.#write(this.blobPath(blob.digest), bytes);
    return blob;
  }

  /** Copies a file in. Returns false if it no longer has the expected content. A damaged blob is replaced. */
  async putFile(path: string, blob: BlobRef): Promise<boolean> {
    if (await this.holds(blob)) return true;
    if (blob.size <= SMALL_FILE) {
      const bytes = readFileSync(path);
      if (digestOf(bytes) !== blob.digest) return false;
      this.#write(this.blobPath(blob.digest), bytes);
      return true;
    }
    const temporary = this.folder.temporary();
    try {
      mkdirSync(dirname(temporary), { recursive: true });
      await copyLargeFile(path, temporary);
      chmodSync(temporary, 0o644);
      if ((await digestFile(temporary, blob.size)) !== blob.digest) return false;
      this.adoptBlob(temporary, blob);
      return true;
    } finally {
      removeFile(temporary);
    }
  }

  /** Moves a temporary file in, whose content the caller has checked. */
  adoptBlob(temporary: string, blob: BlobRef): void {
    this.folder.adopt(temporary, this.blobPath(blob.digest));
    this.added += blob.size;
  }

  #write(path: string, data: string | Uint8Array): void {
    this.folder.write(path, data);
    this.added += Buffer.byteLength(data);
  }
}

function readOrDamage<T>(what: string, read: () => T): T | undefined {
  try {
    return ifPresent(read);
  } catch (error) {
    throw new Damage(`${what} cannot be read (${codeOf(error) ?? messageOf(error)})`);
  }
}
