// The `.ntask` folder of one checkout: what ntask remembers about it, its locks and its trash.
import { writeFileSync } from "node:fs";
import { join, relative, resolve } from "node:path";
import type { Config } from "../define/config.ts";
import { inFolder, OwnedFolder, removeFile } from "./fs/files.ts";
import { statOf } from "./fs/stat.ts";

/** The folder's name carries the format version of everything in it. */
const STATE = "state-v1";

export class Workspace {
  readonly root: string;
  readonly folder: OwnedFolder;
  #readOnly: boolean;
  readonly #putOff: (() => unknown)[] = [];
  #clockLag: number | undefined;

  constructor(root: string, readOnly: boolean) {
    this.root = root;
    this.folder = new OwnedFolder(join(root, ".ntask"));
    this.#readOnly = readOnly;
  }

  /** Set for `--why` and `--dry-run`, which leave no trace. */
  get readOnly(): boolean {
    return this.#readOnly;
  }

  /** Writes now. In a read-only workspace the write is put off, and happens only if `allowWrites` is called. */
  whenWritable<T>(write: () => T): T | undefined {
    if (!this.#readOnly) return write();
    this.#putOff.push(write);
    return undefined;
  }

  /** For a command line whose `--dry-run` has turned out to be a task's own flag, once the tasks have loaded. */
  async allowWrites(): Promise<void> {
    this.#readOnly = false;
    for (const write of this.#putOff.splice(0)) await write();
  }

  statePath(name = ""): string {
    return join(this.folder.path, STATE, name);
  }

  /** The absolute path of the folder that holds the store. */
  cacheDir(config: Config): string {
    return resolve(this.root, process.env.NTASK_CACHE_DIR || config.cacheDir || ".ntask");
  }

  /** A path from the root, with forward slashes. */
  relative(path: string): string {
    return relative(this.root, path).replaceAll("\\", "/");
  }

  /** The time by the clock that stamps the project's files, which on a network drive is not this machine's. */
  now(): number {
    return Date.now() - this.clockLag();
  }

  /** How far that clock is behind. Measuring it takes a write. */
  clockLag(): number {
    return this.#readOnly ? 0 : (this.#clockLag ??= this.#measureLag());
  }

  /** The time that a file would get if it were written now. It takes a write, and gives nothing if that fails. */
  stampedNow(): number | undefined {
    if (this.#readOnly) return undefined;
    try {
      const probe = this.folder.temporary();
      inFolder(probe, () => writeFileSync(probe, ""));
      const stamped = statOf(probe, false)?.ctimeMs;
      removeFile(probe);
      return stamped;
    } catch {
      return undefined;
    }
  }

  #measureLag(): number {
    // No stamp can be saved in a folder that cannot be written, so the lag does not matter there.
    const stamped = this.stampedNow() ?? Infinity;
    return Math.max(0, Date.now() - stamped);
  }
}
