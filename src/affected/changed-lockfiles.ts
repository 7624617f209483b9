// Answers whether a change to a lockfile reaches a task, by comparing the task's slice before and now.
import { posix } from "node:path";
import { smallText } from "../cache/fs/files.ts";
import { lockfilesOf } from "../cache/key/runtime.ts";
import { importerDigests } from "../cache/lockfiles/digests.ts";
import { append, closureOf, type LockGraph } from "../cache/lockfiles/graph.ts";
import { readLockfile, usesFilesBeside } from "../cache/lockfiles/read.ts";
import { foldersOfSlice, hasSlices, ownLockfiles, sliceCoversCode, sliceOf } from "../cache/lockfiles/slice.ts";
import { manifestAt } from "../cache/reads/fields.ts";
import { packageFolders } from "../cache/scripts/package-folders.ts";
import type { TaskSpec } from "../define/project.ts";

type TextAt = (path: string) => string | undefined;

/** A lockfile at one time. One that is absent or not understood has no importers. */
interface Reading {
  readonly nodes: LockGraph["nodes"];
  readonly importers: LockGraph["importers"];
  readonly digests: ReadonlyMap<string, string>;
}

interface Comparison {
  /** The changed file to blame: the lockfile, or else one that its reader uses, such as a patch. */
  readonly path: string;
  readonly before: Reading;
  readonly now: Reading;
  /** The names under which other packages are installed now than before, anywhere in the workspace. */
  readonly changedNames: ReadonlySet<string>;
}

export class ChangedLockfiles {
  readonly #root: string;
  readonly #changed: ReadonlySet<string>;
  readonly #textBefore: TextAt;
  readonly #lockfiles: readonly string[];
  readonly #comparisons = new Map<string, Comparison | undefined>();
  #folders: readonly string[] | undefined;

  constructor(root: string, changed: readonly string[], textBefore: TextAt) {
    [this.#root, this.#changed, this.#textBefore] = [root, new Set(changed), textBefore];
    this.#lockfiles = lockfilesOf(root).patterns;
  }

  has(path: string): boolean {
    return this.#lockfiles.includes(path);
  }

  /** The changed file through which the task may get other packages. `read` are the paths that it was seen to use. */
  reaching(task: TaskSpec, read: readonly string[] = []): string | undefined {
    const folders = foldersOfSlice(task);
    if (folders.length === 0) return this.#lockfiles.find((name) => this.#changed.has(name));
    for (const name of this.#lockfiles) {
      const compared = hasSlices(name) ? this.#compare(name) : undefined;
      if (compared ? this.#differs(compared, task, folders, read) : this.#changed.has(name))
        return compared?.path ?? name;
    }
    return ownLockfiles(folders).find((path) => this.#changed.has(path));
  }

  #differs(compared: Comparison, task: TaskSpec, folders: readonly string[], read: readonly string[]): boolean {
    const [before, now] = [compared.before, compared.now].map(({ digests }) => sliceOf(digests, folders));
    if (before !== now) return true;
    const isWhole = !now || !sliceCoversCode(task, task.code(), () => manifestAt(`${this.#root}/package.json`));
    return isWhole ? this.has(compared.path) : usesUndeclared(compared, folders, read);
  }

  /** Gives nothing if neither the lockfile has changed, nor a file that its reader uses. */
  #compare(name: string): Comparison | undefined {
    if (!this.#comparisons.has(name)) this.#comparisons.set(name, this.#compareAnew(name));
    return this.#comparisons.get(name);
  }

  #compareAnew(name: string): Comparison | undefined {
    if (!this.#changed.has(name) && !usesFilesBeside(name)) return undefined;
    const used = [name];
    const textNow: TextAt = (path) => smallText(`${this.#root}/${path}`, Infinity);
    const now = this.#read(name, (path) => {
      used.push(posix.normalize(path));
      return textNow(path);
    });
    const path = used.find((one) => this.#changed.has(one));
    if (path === undefined) return undefined;
    const before = this.#read(name, (one) =>
      (this.#changed.has(posix.normalize(one)) ? this.#textBefore : textNow)(one),
    );
    const [old, fresh] = [textsByName(before), textsByName(now)];
    const changedNames = new Set([...old.keys(), ...fresh.keys()].filter((one) => old.get(one) !== fresh.get(one)));
    return { path, before, now, changedNames };
  }

  #read(name: string, text: TextAt): Reading {
    const lockfile = text(name);
    const graph =
      lockfile && readLockfile(name, lockfile, { text, folders: (this.#folders ??= packageFolders(this.#root)) });
    return graph
      ? { ...graph, digests: importerDigests(graph) }
      : { nodes: new Map(), importers: new Map(), digests: new Map() };
  }
}

/** For each name, all that is installed under it. */
function textsByName({ nodes }: Reading): Map<string, string> {
  const texts = new Map<string, string[]>();
  for (const { edges } of nodes.values())
    for (const { name, to } of edges) append(texts, name, nodes.get(to ?? "")?.text ?? "");
  return new Map(Array.from(texts, ([name, all]) => [name, [...new Set(all)].sort().join()]));
}

/** Whether a task was seen to use a package that has changed, and that it finds only because another one has hoisted it. */
function usesUndeclared(
  { now, changedNames }: Comparison,
  folders: readonly string[],
  read: readonly string[],
): boolean {
  const used = new Set(read.flatMap((path) => /^(?:.*\/)?node_modules\/((?:@[^/]+\/)?[^/]+)/.exec(path)?.[1] ?? []));
  const changed = [...used].filter((name) => changedNames.has(name));
  if (changed.length === 0) return false;
  const slice = closureOf(
    now.nodes,
    folders.flatMap((folder) => now.importers.get(folder) ?? []),
  );
  const declared = new Set([...slice].flatMap((id) => now.nodes.get(id)?.edges.map(({ name }) => name) ?? []));
  return changed.some((name) => !declared.has(name));
}
