// Answers which of the changed files are among some inputs, or among the items of a read set.
import { realpathSync } from "node:fs";
import { baseOf, candidates, isMatch, Matcher } from "../base/patterns.ts";
import { ifPresent, statOf } from "../cache/fs/stat.ts";
import { describeField, type Manifest, manifestAt, parseManifest, splitFieldItem } from "../cache/reads/fields.ts";
import { pathOfRead } from "../cache/scan/scan.ts";
import type { Workspace } from "../cache/workspace.ts";
import type { CacheSettings } from "../define/cache-options.ts";
import type { Change, Repository } from "./git.ts";

export class ChangedFiles {
  readonly #workspace: Workspace;
  readonly #changes: readonly Change[];
  /** Each change under its own path, and again under every path that reaches it through a tracked link. */
  readonly #reached: Change[];
  readonly #paths: ReadonlySet<string>;
  readonly #textBefore: (path: string) => string | undefined;
  readonly #manifests = new Map<string, readonly [before: Manifest, now: Manifest]>();

  /** `changes` are those since `commit`. */
  constructor(workspace: Workspace, repository: Repository, commit: string, changes: readonly Change[]) {
    this.#workspace = workspace;
    this.#changes = changes;
    this.#textBefore = (path) => repository.textAt(commit, path);
    const links = repository.links();
    const once = links.flatMap((link) => this.#through(link, changes));
    this.#reached = [...changes, ...once, ...links.flatMap((link) => this.#through(link, once))];
    this.#paths = new Set(this.#reached.map(({ path }) => path));
  }

  /** The first changed path that is, or was, one of these inputs. */
  among(cache: CacheSettings): string | undefined {
    return this.allAmong(cache).next().value;
  }

  *allAmong({ inputs = [], outputs = [] }: CacheSettings): Generator<string, undefined> {
    const exists = (path: string): boolean =>
      statOf(`${this.#workspace.root}/${path}`, true) !== undefined ||
      this.#changes.some((change) => `${change.path}/`.startsWith(`${path}/`));
    const [wanted, own] = [new Matcher(inputs, "inputs", exists), new Matcher(outputs, "outputs", exists)];
    // An input may also be spelt through a link that git ignores, such as one in node_modules.
    const spelt = wanted.rules.flatMap((rule) => (rule.negated ? [] : this.#through(baseOf(rule), this.#changes)));
    for (const { path, isTree } of [...this.#reached, ...spelt]) {
      const progress = wanted.follow(path);
      if ((isMatch(progress, false) || (isTree && candidates(progress).length > 0)) && !own.matches(path)) yield path;
    }
  }

  /** The first of these items of a read set that has changed. */
  amongItems(items: readonly string[]): string | undefined {
    return items.find((item) => {
      const { manifest, field } = splitFieldItem(item) ?? {};
      if (manifest === undefined || field === undefined) return this.#paths.has(pathOfRead(item));
      if (!this.#paths.has(manifest)) return false;
      const [before, now] = this.#manifests.get(manifest) ?? [
        parseManifest(this.#textBefore(manifest)),
        manifestAt(`${this.#workspace.root}/${manifest}`),
      ];
      this.#manifests.set(manifest, [before, now]);
      return describeField(before, field) !== describeField(now, field);
    });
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
