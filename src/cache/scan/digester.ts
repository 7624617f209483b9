// Fills in the content of the files that a scan has found. A file whose stamp is known is not read again.
import { readFileSync } from "node:fs";
import { codeOf } from "../../base/errors.ts";
import { MANY_PATHS } from "../../base/heap.ts";
import { digestFile, digestOf, digestSmallFile, SMALL_FILE } from "../fs/digest.ts";
import { isRacy, isStamped, type Stamp } from "../fs/stamp.ts";
import { isMissing } from "../fs/stat.ts";
import { describeInput, describeOutput, permissionsOf } from "../store/output.ts";
import { contentsOf, pathOfRead, pathsOf, type ScanData, type ScannedPath, type ScanRole, stampAt } from "./scan.ts";
import type { Walk } from "./walk.ts";

/** Hashing yields to the event loop this often, so that signals and the screen are served. */
const SLICE_MS = 25;

export class Digester {
  readonly #root: string;
  readonly #known = new Map<string, { readonly stamp: Stamp; readonly digest: string }>();

  constructor(root: string) {
    this.#root = root;
  }

  /** Takes over the digests of an earlier scan. */
  learn(scan: ScanData, role: ScanRole): void {
    const contents = contentsOf(scan);
    for (const [index, path] of pathsOf(scan).entries()) {
      const [content = "", stamp] = [contents[index], stampAt(scan, index)];
      const digest = role === "outputs" ? content.slice(-64) : content.slice(1, 65);
      if (content.startsWith("f") && content.length > 64 && !isRacy(stamp, 0, scan.lookedAt) && !isShim(path, role))
        this.#known.set(path, { stamp, digest });
    }
  }

  async fill(files: Walk["unread"], role: ScanRole, lookedAt: number): Promise<void> {
    // The digests of a very long read set are not worth their memory a second time.
    const isShared = role !== "reads" || files.length < MANY_PATHS;
    // A file that vanished since it was listed is left without content, like one that was never there.
    const fill = ({ item, stats }: Walk["unread"][number], digest: string | undefined): void => {
      if (digest === undefined) return;
      if (isShared && !isRacy(item.stamp, 0, lookedAt) && !isShim(item.path, role))
        this.#known.set(item.path, { stamp: item.stamp, digest });
      item.content =
        role === "outputs"
          ? describeOutput({ type: "file", mode: permissionsOf(stats), size: stats.size, digest })
          : describeInput(digest, stats.mode);
    };
    const pass = (item: ScannedPath, error: unknown): void => {
      // A task may well ask about a file that it is not allowed to read.
      if (role === "reads" && codeOf(error) === "EACCES") item.content = "unreadable";
      else if (!isMissing(error)) throw error;
    };
    const fullPath = ({ path }: ScannedPath): string => `${this.#root}/${role === "reads" ? pathOfRead(path) : path}`;
    const large: Walk["unread"] = [];
    let pauseAt = Date.now() + SLICE_MS;
    for (const file of files) {
      const { item, stats } = file;
      const known = this.#known.get(item.path);
      try {
        if (stats.size <= SMALL_FILE && isShim(item.path, role)) fill(file, this.#digestWithoutRoot(fullPath(item)));
        else if (known && isStamped(stats, known.stamp)) fill(file, known.digest);
        else if (stats.size > SMALL_FILE) large.push(file);
        else fill(file, digestSmallFile(fullPath(item), stats.size));
      } catch (error) {
        pass(item, error);
      }
      if (Date.now() < pauseAt) continue;
      await new Promise(setImmediate);
      pauseAt = Date.now() + SLICE_MS;
    }
    await Promise.all(
      large.map((file) =>
        digestFile(fullPath(file.item), file.stats.size).then(
          (digest) => fill(file, digest),
          (error: unknown) => pass(file.item, error),
        ),
      ),
    );
  }

  #digestWithoutRoot(path: string): string {
    return digestOf(readFileSync(path, "latin1").replaceAll(Buffer.from(this.#root).toString("latin1"), "\0"));
  }
}

/** pnpm's and Python's starter scripts hold the clone's own path, which must not keep two clones from sharing a hit. */
const isShim = (path: string, role: ScanRole): boolean =>
  role === "reads" && /(^|\/)(node_modules\/\.bin|\.?venv\/bin)\/[^/]+$/.test(path);
