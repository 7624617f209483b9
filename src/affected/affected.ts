// --affected: the tasks that the changes since a merge base can reach.
import { realpathSync } from "node:fs";
import { baseOf, candidates, isMatch, Matcher } from "../base/patterns.ts";
import { ifPresent, statOf } from "../cache/fs/stat.ts";
import { lockfilesOf } from "../cache/key/runtime.ts";
import type { ReadPaths } from "../cache/reads/read-set.ts";
import { sourcesQuery } from "../cache/scan/queries.ts";
import { readNote } from "../cache/task-notes.ts";
import { Workspace } from "../cache/workspace.ts";
import type { CacheSettings } from "../define/cache-options.ts";
import { isCached, type Project, type TaskSpec } from "../define/project.ts";
import { select } from "../graph/graph.ts";
import { redefined } from "./definitions.ts";
import { type Change, Repository } from "./git.ts";

export interface Affected {
  /** The ref and the commit of the merge base, as a message shows them. */
  readonly since: string;
  /** Why each affected task is. */
  readonly reasons: ReadonlyMap<string, string>;
}

/** `sources` are the files that the tasks were loaded from. Throws `ChangesUnknown` if git cannot tell. */
export function affectedAmong(
  project: Project,
  sources: readonly string[],
  targets: readonly string[],
  ref: string | undefined,
): Affected {
  const repository = new Repository(project.root);
  const base = repository.mergeBase(ref);
  const order = select(project.tasks, targets);
  const changes = repository.changesSince(base.commit);
  const changed = new ChangedFiles(project.root, changes, repository.links());
  const changedCode = redefined(project, sources, order, { repository, commit: base.commit, changes });
  const lockfiles = lockfilesOf(project.root).patterns;
  const lockfile = changes.find(({ path }) => lockfiles.includes(path))?.path;

  const reasons = new Map<string, string>();
  /** Tasks with declared inputs, their own or a dependency's. */
  const informed = new Set<string>();
  const fileOf = (task: TaskSpec): string | undefined => {
    const { name, cache, body, folder } = task;
    // A fresh clone has no read sets, so "auto" has its wide meaning here.
    const sources = isCached(task) && task.cache.autoInputs ? sourcesQuery(task).patterns : undefined;
    const source =
      (sources && changed.among({ inputs: sources, outputs: cache?.outputs })) ?? (cache && changed.readBy(name));
    if (cache) return source ?? changed.among(cache) ?? (cache.strict === false ? undefined : lockfile);
    if (body && folder !== undefined) return changed.among({ inputs: [`./${folder}/`] }) ?? lockfile;
    return body && targets.includes(name) && !informed.has(name) ? changes[0]?.path : undefined;
  };
  for (const task of order) {
    if (task.cache?.autoInputs || task.cache?.inputs?.length || task.deps.some((name) => informed.has(name)))
      informed.add(task.name);
    const file = fileOf(task);
    const dependency = task.deps.find((name) => reasons.has(name));
    if (file !== undefined) reasons.set(task.name, `${file} changed`);
    else if (changedCode.has(task.name)) reasons.set(task.name, "its definition changed");
    else if (dependency !== undefined) reasons.set(task.name, `it depends on ${dependency}`);
  }
  return { since: `${base.ref} (${base.commit.slice(0, 8)})`, reasons };
}

class ChangedFiles {
  readonly #workspace: Workspace;
  readonly #changes: readonly Change[];
  /** Each change under its own path, and again under every path that reaches it through a tracked link. */
  readonly #reached: Change[];

  constructor(root: string, changes: readonly Change[], links: readonly string[]) {
    this.#workspace = new Workspace(root, true);
    this.#changes = changes;
    const once = links.flatMap((link) => this.#through(link, changes));
    this.#reached = [...changes, ...once, ...links.flatMap((link) => this.#through(link, once))];
  }

  /** The first changed path that is, or was, one of these inputs. */
  among({ inputs = [], outputs = [] }: CacheSettings): string | undefined {
    const exists = (path: string): boolean =>
      statOf(`${this.#workspace.root}/${path}`, true) !== undefined ||
      this.#changes.some((change) => `${change.path}/`.startsWith(`${path}/`));
    const [wanted, own] = [new Matcher(inputs, "inputs", exists), new Matcher(outputs, "outputs", exists)];
    // An input may also be spelt through a link that git ignores, such as one in node_modules.
    const spelt = wanted.rules.flatMap((rule) => (rule.negated ? [] : this.#through(baseOf(rule), this.#changes)));
    return [...this.#reached, ...spelt].find(({ path, isTree }) => {
      const progress = wanted.follow(path);
      return (isMatch(progress, false) || (isTree && candidates(progress).length > 0)) && !own.matches(path);
    })?.path;
  }

  /** The first changed path that the task used when it last executed in this checkout. */
  readBy(task: string): string | undefined {
    const { read = [] } = JSON.parse(readNote(this.#workspace, "paths", task) ?? "{}") as Partial<ReadPaths>;
    const items = new Set(read);
    return this.#changes.find(({ path }) => items.has(path))?.path;
  }

  #through(link: string, changes: readonly Change[]): Change[] {
    const real =
      changes.length > 0 ? ifPresent(() => realpathSync.native(`${this.#workspace.root}/${link}`)) : undefined;
    const target = real === undefined ? link : this.#workspace.relative(real);
    if (target === link) return [];
    const folder = target === "" ? "" : `${target}/`;
    return changes
      .filter(({ path }) => `${path}/`.startsWith(folder))
      .map(({ path, isTree }) => ({ path: path === target ? link : `${link}/${path.slice(folder.length)}`, isTree }));
  }
}
