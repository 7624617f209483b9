// Keeps the digests of a lockfile's importers in a note, so that the file is parsed once for each change.
import { readFileSync } from "node:fs";
import { posix } from "node:path";
import { BUILD_ID } from "../../base/build.ts";
import { codeOf } from "../../base/errors.ts";
import { patternFor } from "../../base/patterns.ts";
import { digestOf } from "../fs/digest.ts";
import { listingOf, type ScanData } from "../scan/scan.ts";
import type { Scanner } from "../scan/scanner.ts";
import { packageFolders } from "../scripts/package-folders.ts";
import { readNote, type SlicesNote, writeNote } from "../task-notes.ts";
import type { Workspace } from "../workspace.ts";

type Digests = ReadonlyMap<string, string | null>;

const NONE: Digests = new Map();

export class NotedDigests {
  readonly #workspace: Workspace;
  readonly #scanner: Pick<Scanner, "scan">;
  readonly #name: string;
  readonly #folders: readonly string[];
  #note: SlicesNote | undefined;
  /** `state` stands for the lockfile and the files beside it, as they were when the digests were last checked. */
  #checked: { readonly state: string; readonly digests: Digests } | undefined;
  #turn: Promise<unknown> = Promise.resolve();

  /** `name` is the lockfile's, and `folders` are those of the importers that will be asked for. */
  constructor(workspace: Workspace, scanner: Pick<Scanner, "scan">, name: string, folders: readonly string[]) {
    [this.#workspace, this.#scanner, this.#name, this.#folders] = [workspace, scanner, name, folders];
    const note = readNote(workspace, "slices", name);
    const noted = new Map(note?.version === BUILD_ID ? note.importers : []);
    // A package may have joined the workspace without a change to the lockfile.
    if (folders.every((folder) => noted.has(folder))) this.#note = note;
  }

  /** By folder, for the lockfile with this digest. Callers take turns, so that only the first of them parses it. */
  of(digest: string): Promise<Digests> {
    const digests = this.#turn.then(() => this.#take(digest));
    this.#turn = digests.catch(() => undefined);
    return digests;
  }

  async #take(digest: string): Promise<Digests> {
    let scan = await this.#scanBeside();
    if (this.#checked?.state === digest + scan?.digest) return this.#checked.digests;
    if (!this.#holds(digest, scan)) {
      this.#note = await this.#parse();
      scan = await this.#scanBeside();
    }
    // If a fresh note does not hold either, a file has changed since it was scanned.
    const digests = this.#holds(digest, scan) ? new Map(this.#note?.importers) : NONE;
    this.#checked = { state: digest + scan?.digest, digests };
    return digests;
  }

  async #scanBeside(): Promise<ScanData | undefined> {
    const patterns = this.#note?.beside.map(([path]) => patternFor(path));
    return patterns?.length ? this.#scanner.scan({ role: "inputs", patterns }) : undefined;
  }

  #holds(digest: string, scan: ScanData | undefined): boolean {
    const now = scan && listingOf(scan);
    const { lockfile, beside = [] } = this.#note ?? {};
    return lockfile === digest && beside.every(([path, was]) => (now?.get(path)?.slice(0, 64) ?? null) === was);
  }

  async #parse(): Promise<SlicesNote> {
    const [{ readLockfile }, { importerDigests }] = await Promise.all([import("./read.ts"), import("./digests.ts")]);
    const { root } = this.#workspace;
    const beside = new Map<string, string | null>();
    const text = (path: string): string | undefined => {
      const bytes = bytesAt(`${root}/${path}`);
      beside.set(posix.normalize(path), bytes ? digestOf(bytes) : null);
      return bytes?.toString();
    };
    const bytes = bytesAt(`${root}/${this.#name}`) ?? Buffer.alloc(0);
    const folders = packageFolders(root);
    const graph = readLockfile(this.#name, bytes.toString(), { text, folders });
    const importers = new Map<string, string | null>([...this.#folders, ...folders].map((folder) => [folder, null]));
    for (const [folder, digest] of graph ? importerDigests(graph) : NONE) importers.set(folder, digest);
    const note = { version: BUILD_ID, lockfile: digestOf(bytes), beside: [...beside], importers: [...importers] };
    this.#workspace.whenWritable(() => writeNote(this.#workspace, "slices", this.#name, note));
    return note;
  }
}

function bytesAt(path: string): Buffer | undefined {
  try {
    return readFileSync(path);
  } catch (error) {
    if (codeOf(error) === undefined) throw error;
    return undefined;
  }
}
