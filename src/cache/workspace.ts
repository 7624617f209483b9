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
  /** Set for `--why` and `--dry-run`, which leave no trace. */
  readonly readOnly: boolean;
  #clockLag: number | undefined;

  constructor(root: string, readOnly: boolean) {
    this.root = root;
    this.folder = new OwnedFolder(join(root, ".ntask"));
    this.readOnly = readOnly;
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
    this.#clockLag ??= this.#measureLag();
    return Date.now() - this.#clockLag;
  }

  #measureLag(): number {
    if (this.readOnly) return 0;
    try {
      const probe = this.folder.temporary();
      inFolder(probe, () => writeFileSync(probe, ""));
      const stamped = statOf(probe, false)?.ctimeMs ?? Infinity;
      removeFile(probe);
      return Math.max(0, Date.now() - stamped);
    } catch {
      // No stamp can be saved in a folder that cannot be written, so the lag does not matter.
      return 0;
    }
  }
}
