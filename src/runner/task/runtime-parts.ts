// Takes the `runtime` part of each task's key, with its slice of the lockfile where it has one.
import { patternFor } from "../../base/patterns.ts";
import { lookAt } from "../../cache/fs/stat.ts";
import type { Part } from "../../cache/key/fingerprint.ts";
import { lockfilesOf, runtimePart } from "../../cache/key/runtime.ts";
import { NotedDigests } from "../../cache/lockfiles/noted-digests.ts";
import { foldersOfSlice, hasSlices, needsOwnLockfiles, ownLockfiles } from "../../cache/lockfiles/slice.ts";
import { sliceCoversCode, sliceOf } from "../../cache/lockfiles/slice.ts";
import { type Manifest, manifestAt } from "../../cache/reads/fields.ts";
import { type Listing, listingOf } from "../../cache/scan/scan.ts";
import type { Scanner } from "../../cache/scan/scanner.ts";
import type { Query } from "../../cache/scan/walk.ts";
import type { Workspace } from "../../cache/workspace.ts";
import type { CodeIdentity, TaskSpec } from "../../define/project.ts";

interface RuntimeContext {
  readonly workspace: Workspace;
  readonly scanner: Scanner;
  readonly order: readonly TaskSpec[];
}

export class RuntimeParts {
  readonly #context: RuntimeContext;
  readonly #noted = new Map<string, NotedDigests>();
  #lockfiles: Query | undefined;
  #ownLockfiles: Query | undefined;
  #folders: ReadonlySet<string> = new Set();
  /** The part for all tasks of no package, while the lockfiles have this digest. */
  #whole: { readonly digest: string; readonly part: Part } | undefined;
  #isPnpm: boolean | undefined;
  #manifest: Manifest | undefined;

  constructor(context: RuntimeContext) {
    this.#context = context;
  }

  /** `needsWhole` is for a task that is known to use packages that no slice holds. */
  async of(task: TaskSpec, code: CodeIdentity, needsWhole = false): Promise<Part> {
    const { workspace, scanner } = this.#context;
    const scan = await scanner.scan((this.#lockfiles ??= lockfilesOf(workspace.root)));
    const whole = listingOf(scan);
    if (this.#whole?.digest !== scan.digest) this.#whole = { digest: scan.digest, part: runtimePart(whole) };
    if (!task.reach) return this.#whole.part;

    const folders = foldersOfSlice(task);
    if (!folders.every((folder) => this.#folders.has(folder))) this.#coverRun();
    const items = new Map(whole);
    const manifest = (): Manifest => (this.#manifest ??= manifestAt(`${workspace.root}/package.json`));
    for (const [name, content] of !needsWhole && sliceCoversCode(task, code, manifest) ? whole : []) {
      const slice = hasSlices(name) && sliceOf(await this.#digests(name).of(content.slice(0, 64)), folders);
      if (slice) items.set(name, slice);
    }
    this.#isPnpm ??= lookAt(`${workspace.root}/pnpm-workspace.yaml`) !== undefined;
    const own = needsOwnLockfiles(this.#isPnpm, items) ? await this.#scanOwnLockfiles() : undefined;
    for (const path of own?.size ? ownLockfiles(folders) : []) {
      const content = own?.get(path);
      if (content !== undefined) items.set(path, content);
    }
    return runtimePart(items);
  }

  /** Takes in the folders in the slices of all the run's tasks. That is needed again when `run()` has added some. */
  #coverRun(): void {
    this.#folders = new Set(this.#context.order.flatMap(foldersOfSlice));
    this.#noted.clear();
    this.#ownLockfiles = undefined;
  }

  #digests(name: string): NotedDigests {
    const { workspace, scanner } = this.#context;
    const noted = this.#noted.get(name) ?? new NotedDigests(workspace, scanner, name, [...this.#folders]);
    this.#noted.set(name, noted);
    return noted;
  }

  async #scanOwnLockfiles(): Promise<Listing> {
    this.#ownLockfiles ??= { role: "inputs", patterns: ownLockfiles([...this.#folders]).map(patternFor) };
    return listingOf(await this.#context.scanner.scan(this.#ownLockfiles));
  }
}
