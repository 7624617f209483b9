// The declared outputs of tasks with `clean: false`. Nothing clears those, so the task's files lie among the user's.
// A note for each task says which ones it made in this checkout, and how it left them. All others are the user's.
import { foldersAbove } from "../../base/paths.ts";
import { Matcher } from "../../base/patterns.ts";
import type { Circumstance } from "../../cache/explain/causes.ts";
import { existsIn } from "../../cache/fs/stat.ts";
import { GitFiles } from "../../cache/git.ts";
import { outputsQuery } from "../../cache/scan/queries.ts";
import { listingOf, pathsOf, stampAt } from "../../cache/scan/scan.ts";
import type { Entry } from "../../cache/store/entry.ts";
import { identityOf, type Output, outputsIn } from "../../cache/store/output.ts";
import { type MadeNote, readNote, writeNote } from "../../cache/task-notes.ts";
import { type CachedTask, ownerName } from "../../define/project.ts";
import { declaredOutputs } from "../caches.ts";
import { type FoundContext, isIgnoredState } from "./found.ts";

type ByPath = ReadonlyMap<string, Output>;

/** What matches a task's output patterns at one moment. */
export interface Snapshot {
  readonly present: ByPath;
  /** The size, mtime and inode of each path. The ctime is left out, since a `chmod` or a new hard link changes it. */
  readonly stamps: ReadonlyMap<string, string>;
}

/** What an execution did to the files that match the task's output patterns. */
export interface Sorted extends Omit<MadeNote, "outputs"> {
  /** What it wrote, and what it left as an earlier execution had. */
  readonly made: readonly Output[];
  /** The rest. */
  readonly beside: readonly Output[];
  /** The paths of the files and links that it wrote. */
  readonly written: ReadonlySet<string>;
}

const byPath = (outputs: readonly Output[]): ByPath => new Map(outputs.map((output) => [output.path, output]));
const isSame = (a: Output, b: Output | undefined): boolean => b !== undefined && identityOf(a) === identityOf(b);
const isNoFolder = ({ type }: Output): boolean => type !== "folder";

/** The user's version that a file rests on: the noted one while the file is as the task left it, and else its own. */
const originOf = (file: Output, left: Output | undefined): string | undefined =>
  isSame(file, left) ? left?.origin : identityOf(file);

export class KeptOutputs {
  readonly #context: FoundContext;
  readonly #sorted = new Map<string, Sorted>();

  constructor(context: FoundContext) {
    this.#context = context;
  }

  /** Read anew each time, since another process may have run the task. Paths that it no longer declares are left out. */
  last(task: CachedTask): MadeNote {
    const { outputs = [], lost = [], isRetried } = readNote(this.#context.workspace, "made", ownerName(task)) ?? {};
    const declared = declaredOutputs(task);
    return {
      outputs: outputs.filter(({ path, type }) => declared.matches(path, type === "folder")),
      lost: lost.filter((path) => task.cache.autoOutputs ?? declared.matches(path)),
      isRetried,
    };
  }

  noteHit(task: CachedTask, { outputs }: Entry): void {
    writeNote(this.#context.workspace, "made", ownerName(task), {
      outputs: outputs.filter(({ found }) => !found),
      lost: [],
    });
  }

  noteExecution(task: CachedTask, sorted: Sorted): void {
    const { made, lost, isRetried } = sorted;
    this.#sorted.set(task.name, sorted);
    writeNote(this.#context.workspace, "made", ownerName(task), { outputs: made, lost, isRetried });
  }

  async snapshot(task: CachedTask): Promise<Snapshot> {
    const scan = await this.#context.scanner.scan(outputsQuery(task.cache));
    const stamps = pathsOf(scan).map((path, index) => {
      const [size, mtime, , inode] = stampAt(scan, index);
      return [path, `${size} ${mtime} ${inode}`] as const;
    });
    return { present: byPath(outputsIn(listingOf(scan))), stamps: new Map(stamps) };
  }

  /** Sorts what is there after an execution, given what was there `before` it and what the task had made by then. */
  async sort(task: CachedTask, before: Snapshot, last: MadeNote): Promise<Sorted> {
    const after = await this.snapshot(task);
    const [left, roles] = [byPath(last.outputs), this.#rolesFor(task)];
    const made = new Map<string, Output>();
    const written = new Set<string>();
    // A file of the user's that the task reads and updates is theirs to delete.
    const isOwed = (own: Output): boolean => isNoFolder(own) && !(own.origin && roles.isInput(own.path));
    const lost = last.outputs.filter((own) => !before.present.has(own.path) && isOwed(own)).map(({ path }) => path);
    for (const now of [...after.present.values()].filter(isNoFolder)) {
      const { path } = now;
      const [old, own] = [before.present.get(path), left.get(path)];
      const isWritten =
        !old || old.type !== now.type || before.stamps.get(path) !== after.stamps.get(path) || !hasSameBytes(old, now);
      if (isWritten) written.add(path);
      if (isWritten || now.type === "special" || isSame(old, own)) {
        // A file that comes out as the task last left it has kept nothing of an edit.
        const origin = !old || old.type === "folder" ? undefined : isSame(now, own) ? own?.origin : originOf(old, own);
        made.set(path, origin === undefined || roles.isDisposable(path) ? now : { ...now, origin });
      } else if (own && !roles.mayBeEdited(path, own)) lost.push(path);
    }

    const holders = new Set([...made.keys()].flatMap(foldersAbove));
    const isOwnFolder = ({ path }: Output): boolean =>
      holders.has(path) || left.has(path) || before.present.get(path)?.type !== "folder";
    const all = [...after.present.values()];
    return {
      made: all.flatMap((now) => made.get(now.path) ?? (now.type === "folder" && isOwnFolder(now) ? now : [])),
      beside: all.filter((now) => (now.type === "folder" ? !isOwnFolder(now) : !made.has(now.path))),
      written,
      lost: [...new Set([...last.lost, ...lost])].filter((path) => !written.has(path)),
    };
  }

  /** How the task's latest execution in this run was sorted. */
  sorted(task: CachedTask): Sorted | undefined {
    return this.#sorted.get(task.name);
  }

  /**
   * Those `present` that a restore of `wanted` may treat as its own. It leaves all others alone, and moves one that is in its way
   * to the trash.
   */
  replaceable(task: CachedTask, present: readonly Output[], wanted: readonly Output[]): Output[] {
    const [left, coming] = [byPath(this.last(task).outputs), byPath(wanted)];
    return present.filter((output) => isSame(output, left.get(output.path)) || isSame(output, coming.get(output.path)));
  }

  /** Why a run could end otherwise than a restore of the entry, given the user's files among the outputs. */
  async obstacleTo(task: CachedTask, { outputs, beside = [] }: Entry): Promise<Circumstance | undefined> {
    const { present } = await this.snapshot(task);
    const [left, wanted, roles] = [byPath(this.last(task).outputs), byPath(outputs), this.#rolesFor(task)];

    // The execution may have left such a file alone only because it was up to date, so the entry is whole only with it.
    const gone = beside.find((file) => !isSame(file, present.get(file.path)));
    if (gone) return { kind: "edited", detail: `${gone.path}, which lay beside the stored outputs` };
    const deleted = outputs.find(({ path, origin }) => origin && !present.has(path) && roles.isInput(path));
    if (deleted) return { kind: "edited", detail: `${deleted.path}, which was deleted` };

    const known = byPath(beside);
    for (const file of [...present.values()].filter(isNoFolder)) {
      const [own, coming] = [left.get(file.path), wanted.get(file.path)];
      if (known.has(file.path) || isSame(file, coming) || originOf(file, own) === coming?.origin) continue;
      // A file of the user's that the task neither reads nor writes makes no difference.
      const matters = coming
        ? roles.mayBeEdited(file.path, own, coming)
        : isSame(file, own) || roles.isInput(file.path);
      if (matters) return { kind: "edited", detail: file.path };
    }
    return undefined;
  }

  #rolesFor({ cache }: CachedTask): Roles {
    const { root } = this.#context.workspace;
    const exists = existsIn(root);
    const { inputs = [], autoInputs } = cache;
    const declared = new Matcher(inputs, "inputs", exists);
    const observed = autoInputs && new Matcher(["**", ...inputs], "inputs", exists);
    const git = new GitFiles(root);
    const isInput: Roles["isInput"] = (path) =>
      declared.matches(path) || (observed?.matches(path) === true && !isIgnoredState(git, path));
    const isDisposable: Roles["isDisposable"] = (path) => !declared.matches(path) && isIgnoredState(git, path);
    return {
      isInput,
      isDisposable,
      mayBeEdited: (path, ...versions) =>
        isInput(path) || (versions.some((version) => version?.origin) && !isDisposable(path)),
    };
  }
}

/** What a path among the outputs may be besides. */
interface Roles {
  /** Whether it would be an input if it were no output. A task with `inputs: "auto"` may read any source. */
  readonly isInput: (path: string) => boolean;
  /** Whether it is only a product, whoever wrote it: git ignores it, and it is no input. */
  readonly isDisposable: (path: string) => boolean;
  /** Whether the task may update it in place, so that an edit belongs in the result. */
  readonly mayBeEdited: (path: string, ...versions: (Output | undefined)[]) => boolean;
}

const hasSameBytes = (a: Output, b: Output): boolean =>
  isSame(a, "mode" in a && "mode" in b ? { ...b, mode: a.mode } : b);
