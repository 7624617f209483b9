// Lists folders as a read set counts them: without the task's own outputs, and without folders that hold only those.
import { childOf } from "../../base/paths.ts";
import { ABSENT, describeEntries, type FolderEntry, readEntries } from "./contents.ts";
import type { Unkeyed } from "./unkeyed.ts";

export class Folders {
  readonly #root: string;
  readonly #unkeyed: Unkeyed;
  readonly #onRead: (folder: string) => void;
  readonly #hollow = new Map<string, boolean>();

  /** `onRead` is called just before a folder is read. */
  constructor(root: string, unkeyed: Unkeyed, onRead: (folder: string) => void = () => {}) {
    this.#root = root;
    this.#unkeyed = unkeyed;
    this.#onRead = onRead;
  }

  /** `entries` are by default those that the folder has now. */
  describe(folder: string, entries = this.#read(folder)): string {
    const listed = entries.filter((entry) => this.#isListed(folder, entry));
    return listed.length === 0 && this.#unkeyed.mayBeHollow(folder) ? ABSENT : describeEntries(listed);
  }

  /** With `dist/web/` as the output, `dist` comes and goes with it. The key must be the same either way. */
  isHollow(folder: string): boolean {
    const isHollow =
      this.#hollow.get(folder) ??
      (this.#unkeyed.mayBeHollow(folder) && !this.#read(folder).some((entry) => this.#isListed(folder, entry)));
    this.#hollow.set(folder, isHollow);
    return isHollow;
  }

  #isListed(folder: string, entry: FolderEntry): boolean {
    const [path, isFolder] = [childOf(folder, entry.slice(1)), entry.startsWith("d")];
    return !this.#unkeyed.isUnlisted(path, isFolder) && !(isFolder && this.isHollow(path));
  }

  #read(folder: string): readonly FolderEntry[] {
    this.#onRead(folder);
    return readEntries(`${this.#root}/${folder}`);
  }
}
