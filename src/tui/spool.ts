// Holds a task's whole output for later, in memory while it is small and in a temporary file after that.
import { closeSync, openSync, readSync, unlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { uniqueName } from "../cache/fs/files.ts";

/** This much of the end always stays in memory, and up to twice as much. */
const TAIL = 128 << 10;

export class Spool {
  /** Counts the bytes, so that a reader can tell whether there are new ones. */
  size = 0;
  #chunks: Buffer[] = [];
  #held = 0;
  #fd: number | undefined;
  #spilled = 0;
  #lost = false;

  push(chunk: Buffer): void {
    this.#chunks.push(chunk);
    this.size += chunk.length;
    if ((this.#held += chunk.length) <= 2 * TAIL) return;
    const all = Buffer.concat(this.#chunks);
    [this.#chunks, this.#held] = [[Buffer.from(all.subarray(-TAIL))], TAIL];
    try {
      if (this.#lost) return;
      writeFileSync((this.#fd ??= openUnnamed()), all.subarray(0, -TAIL));
      this.#spilled += all.length - TAIL;
    } catch {
      this.#lost = true;
    }
  }

  tail(): Buffer {
    return Buffer.concat(this.#chunks);
  }

  /** Gives all of it, and empties it. */
  drain(sink?: (chunk: Buffer) => void): void {
    for (let at = 0; sink && this.#fd !== undefined && at < this.#spilled;) {
      const chunk = Buffer.allocUnsafe(Math.min(TAIL, this.#spilled - at));
      at += readSync(this.#fd, chunk, 0, chunk.length, at) || chunk.length;
      sink(chunk);
    }
    if (this.#lost) sink?.(Buffer.from("\n[part of this log is missing: no temporary file could be written]\n"));
    if (this.#held > 0) sink?.(this.tail());
    if (this.#fd !== undefined) closeSync(this.#fd);
    [this.#chunks, this.#held, this.#fd, this.#spilled, this.#lost, this.size] = [[], 0, undefined, 0, false, 0];
  }
}

/** The name is removed at once, so the file goes with the process however that ends. */
function openUnnamed(): number {
  const path = join(tmpdir(), `ntask-log-${uniqueName()}`);
  const fd = openSync(path, "wx+", 0o600);
  unlinkSync(path);
  return fd;
}
