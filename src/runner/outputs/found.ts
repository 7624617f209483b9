// The outputs that no pattern declares: a tool's state, and all that a task with `outputs: "auto"` wrote.
// A note for each task says which paths those were last time, since nothing else tells them from the user's files.
import { foldersAbove, isDotenv, isInstalled } from "../../base/paths.ts";
import type { Circumstance } from "../../cache/explain/causes.ts";
import { digestOf } from "../../cache/fs/digest.ts";
import { GitFiles } from "../../cache/git.ts";
import { isBuildInfo } from "../../cache/reads/tool-caches.ts";
import { foundQuery } from "../../cache/scan/queries.ts";
import { listingOf } from "../../cache/scan/scan.ts";
import type { Scanner } from "../../cache/scan/scanner.ts";
import { Damage } from "../../cache/store/damage.ts";
import { identityOf, type Output, outputsIn } from "../../cache/store/output.ts";
import { readNote, writeNote } from "../../cache/task-notes.ts";
import type { Workspace } from "../../cache/workspace.ts";
import { type CachedTask, plainName, type Project, type TaskSpec } from "../../define/project.ts";
import { declaredOutputs } from "../caches.ts";
import { buildInfoOf } from "./build-info.ts";

export interface FoundContext {
  readonly project: Project;
  readonly workspace: Workspace;
  readonly scanner: Scanner;
}

export class FoundOutputs {
  readonly #context: FoundContext;
  readonly #last = new Map<string, readonly Output[]>();
  readonly #owners = new Map<TaskSpec, string>();
  #makers: Map<string, Set<string>> | undefined;

  constructor(context: FoundContext) {
    this.#context = context;
  }

  /** As the task last left them in this checkout. */
  last(task: TaskSpec): readonly Output[] {
    return this.#noted(this.#ownerOf(task));
  }

  note(task: TaskSpec, outputs: readonly Output[]): void {
    this.#write(
      this.#ownerOf(task),
      outputs.filter((output) => output.found),
    );
    if (this.#makers) this.#addMaker(task, this.#makers);
  }

  /** The command line may have made a variant's outputs under the plain name, before the variant was known. */
  takeOver(variant: TaskSpec): void {
    const [own, plain] = [new Set(this.last(variant).map(({ path }) => path)), this.#noted(plainName(variant))];
    const left = plain.filter(({ path, type }) => type === "folder" || !own.has(path));
    if (left.length < plain.length) this.#write(plainName(variant), left);
  }

  /** The other tasks that have this path among their found outputs, or a path in this folder. */
  otherMakersOf(path: string, task: TaskSpec): string[] {
    if (!this.#makers) {
      this.#makers = new Map();
      for (const other of this.#context.project.tasks.values())
        if (other.cache?.autoInputs ?? other.cache?.autoOutputs) this.#addMaker(other, this.#makers);
    }
    return [...(this.#makers.get(path) ?? [])].filter((name) => name !== task.name && name !== this.#ownerOf(task));
  }

  /**
   * The name of the task's note. Arguments from the command line usually share one, so that a new set clears what the
   * last one left. But a set that is also a variant has outputs of its own, however it is asked for.
   */
  #ownerOf(task: TaskSpec): string {
    if (task.variantOf !== undefined || !task.cache?.autoOutputs || task.flags.length === 0) return task.name;
    const { tasks } = this.#context.project;
    const variant = tasks.typedName(task);
    const owner =
      this.#owners.get(task) ?? (tasks.has(variant) || this.#noted(variant).length > 0 ? variant : task.name);
    this.#owners.set(task, owner);
    return owner;
  }

  #noted(owner: string): readonly Output[] {
    const last = this.#last.get(owner) ?? readNote(this.#context.workspace, "found", owner) ?? [];
    this.#last.set(owner, last);
    return last;
  }

  #write(owner: string, found: readonly Output[]): void {
    if (found.length + this.#noted(owner).length > 0) writeNote(this.#context.workspace, "found", owner, found);
    this.#last.set(owner, found);
  }

  /** What is at these paths now. */
  async list(task: TaskSpec, kinds: ReadonlyMap<string, Output["found"]>): Promise<Output[]> {
    if (kinds.size === 0) return [];
    const { workspace, scanner } = this.#context;
    const subject = digestOf([...kinds.keys()].join("\0"));
    const scan = await scanner.scan(foundQuery(workspace.root, task.name, subject, () => kinds.keys()));
    return outputsIn(listingOf(scan)).map((output) => ({ ...output, found: kinds.get(output.path) }));
  }

  /** What has become of those that the task last left. A tool that finds no state starts anew, so that is never `lost`. */
  async sinceLast(task: TaskSpec): Promise<{ lost: string[]; isAnyLeft: boolean }> {
    const last = this.last(task).filter(({ type }) => type !== "folder");
    const present = await this.list(task, new Map(last.map(({ path, found }) => [path, found])));
    const now = new Map(present.map((output) => [output.path, identityOf(output)]));
    const isLost = (output: Output): boolean =>
      output.found === "auto"
        ? now.get(output.path) !== identityOf(output)
        : output.found === "sought" && !now.has(output.path);
    return {
      lost: task.cache?.autoOutputs ? last.filter(isLost).map(({ path }) => path) : [],
      isAnyLeft: now.size > 0,
    };
  }

  /** The paths that are sure to be cleared before the task runs. A folder's ends in a slash. */
  leftovers(task: CachedTask): string[] {
    const outputs = this.#clearable(task, this.last(task)).filter((output) => !mayBeUsers(output));
    return outputs.map(({ path, type }) => (type === "folder" ? `${path}/` : path));
  }

  /** Those on disk that may be removed or replaced, to make room for the `wanted` outputs. */
  async replaceable(task: CachedTask, wanted: readonly Output[]): Promise<Output[]> {
    const { root } = this.#context.project;
    const declared = declaredOutputs(task);
    // A restore brings its own tsbuildinfo along, so only clearing looks for one.
    const buildInfo = wanted.length === 0 && declared.rules.length > 0 ? buildInfoOf(root, declared) : [];
    const earlier = [...this.last(task), ...buildInfo.map((path) => ({ path, type: "file", found: "state" }) as const)];
    const chosen = [...this.#clearable(task, earlier), ...wanted.filter((output) => output.found)];
    const present = await this.list(task, new Map(chosen.map(({ path, found }) => [path, found])));
    const [left, isWanted] = [new Set(this.last(task).map(identityOf)), new Set(wanted.map(({ path }) => path))];
    return present.filter((output) => !mayBeUsers(output) || left.has(identityOf(output)) || isWanted.has(output.path));
  }

  /** Why these outputs of an entry must not be restored. Throws `Damage` for a path that the task cannot have made. */
  async obstacleTo(task: CachedTask, outputs: readonly Output[]): Promise<Circumstance | undefined> {
    const git = new GitFiles(this.#context.project.root);
    const foreign = task.cache.autoOutputs
      ? undefined
      : outputs.find(({ path }) => !isBuildInfo(path) && !(task.cache.autoInputs && isIgnoredState(git, path)));
    if (foreign) throw new Damage(`${JSON.stringify(foreign.path)} is outside the declared outputs`);
    const known = new Set([...outputs, ...this.last(task)].map(identityOf));
    const present = await this.list(task, new Map(outputs.map(({ path, found }) => [path, found])));
    const edited = present.find(
      (output) =>
        output.type !== "folder" &&
        !known.has(identityOf(output)) &&
        (mayBeUsers(output) || git.isTracked(output.path)),
    );
    return edited && { kind: "edited", detail: edited.path };
  }

  #clearable<T extends Pick<Output, "path" | "type" | "found">>(task: CachedTask, outputs: readonly T[]): T[] {
    if (outputs.length === 0) return [];
    const { root, modules } = this.#context.project;
    const [declared, git] = [declaredOutputs(task), new GitFiles(root)];
    return outputs.filter(({ path, type, found }) => {
      // Once the task no longer has `outputs: "auto"`, what it wrote then is the user's.
      if (declared.matches(path, type === "folder") || (found !== "state" && !task.cache.autoOutputs)) return false;
      // Another task may be about to write into a folder that both use.
      if (type === "folder") return this.otherMakersOf(path, task).length === 0;
      return !git.isTracked(path) && !modules.includes(path);
    });
  }

  #addMaker(task: TaskSpec, makers: Map<string, Set<string>>): void {
    const paths = new Set(this.last(task).flatMap(({ path }) => [path, ...foldersAbove(path)]));
    for (const path of paths) makers.set(path, (makers.get(path) ?? new Set()).add(task.name));
  }
}

/**
 * A task may write a file only if there is none, as with a default for a local setting. Once such a file differs from
 * what the task left, it is the user's: it is neither cleared nor replaced, and the task runs.
 */
const mayBeUsers = ({ path, type, found }: Output): boolean =>
  type !== "folder" && found !== "auto" && !isBuildInfo(path);

/** Git ignores `.env*` files and installed packages too, but they are the user's. */
export const isIgnoredState = (git: GitFiles, path: string): boolean =>
  !isDotenv(path) && !isInstalled(path) && git.isIgnored(path);
