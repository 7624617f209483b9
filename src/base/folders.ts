// The way up from a folder on disk.
import { dirname } from "node:path";

/** The folder and each of its ancestors, nearest first. */
export function* foldersUpFrom(start: string): Generator<string> {
  for (let folder = start; ; folder = dirname(folder)) {
    yield folder;
    if (dirname(folder) === folder) return;
  }
}
