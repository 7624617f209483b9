// The paths that stay out of a task's read set: its own outputs, what its inputs exclude, and ntask's folders.
import { foldersAbove, isInPackage, nameOf, parentOf } from "../../base/paths.ts";
import { candidates, isExcluded, isMatch, Matcher } from "../../base/patterns.ts";
import type { CacheSettings } from "../../define/cache-options.ts";
import { lookAt } from "../fs/stat.ts";
import { isToolCache, mayHoldToolCache } from "./tool-caches.ts";

/** The options of a task that say so. */
export type PathOptions = Pick<CacheSettings, "inputs" | "outputs">;

/** pnpm makes these folders when it resolves the dependencies anew, and not when it installs from the lockfile. */
const isPackagesOwnBin = (path: string): boolean =>
  path.endsWith("/node_modules/.bin") && isInPackage(parentOf(parentOf(path)));

export class Unkeyed {
  readonly #exclusions: Matcher | undefined;
  readonly #outputs: Matcher | undefined;
  readonly #store: string;
  readonly #own: ReadonlySet<string>;
  readonly #holders = new Set<string>();

  /** `store` is the store's folder, and `own` is from the `ReadPaths`. */
  constructor(root: string, store: string, { inputs = [], outputs = [] }: PathOptions, own: readonly string[] = []) {
    const exists = (path: string): boolean => lookAt(`${root}/${path}`) !== undefined;
    if (inputs.some((pattern) => pattern.startsWith("!"))) this.#exclusions = new Matcher(inputs, "inputs", exists);
    if (outputs.length > 0) this.#outputs = new Matcher(outputs, "outputs", exists);
    this.#store = store;
    this.#own = new Set(own);
    for (const path of [...own, store]) for (const folder of foldersAbove(path)) this.#holders.add(folder);
  }

  isNtask(path: string): boolean {
    const isInStore = path.startsWith(this.#store) && (path[this.#store.length] ?? "/") === "/";
    return isInStore || (path.includes(".ntask") && /(^|\/)\.ntask(\/|$)/.test(path));
  }

  /** A folder is one only if the patterns exclude nothing in it. */
  isDeclaredOutput(path: string, isFolder: boolean): boolean {
    const progress = this.#outputs?.follow(path);
    return (
      progress !== undefined && isMatch(progress, isFolder) && !(isFolder && progress.some(([rule]) => rule.negated))
    );
  }

  isExcludedInput(path: string, isFolder: boolean): boolean {
    return this.#exclusions !== undefined && isExcluded(this.#exclusions.follow(path), isFolder);
  }

  isExcludedOutput(path: string, isFolder: boolean): boolean {
    return this.#outputs !== undefined && isExcluded(this.#outputs.follow(path), isFolder);
  }

  /** Whether the list of its folder leaves the path out. `.git` is a folder in one clone, and a file or absent in another. */
  isUnlisted(path: string, isFolder: boolean): boolean {
    return (
      this.#own.has(path) ||
      nameOf(path) === ".git" ||
      isPackagesOwnBin(path) ||
      this.isNtask(path) ||
      isToolCache(path) ||
      this.isDeclaredOutput(path, isFolder) ||
      this.isExcludedInput(path, isFolder)
    );
  }

  /** Whether the folder may exist only to hold what is unlisted. It then counts as absent while it holds nothing else. */
  mayBeHollow(folder: string): boolean {
    if (folder === "") return false;
    const holdsOutputs = this.#outputs !== undefined && candidates(this.#outputs.follow(folder)).length > 0;
    return holdsOutputs || this.#holders.has(folder) || mayHoldToolCache(folder);
  }

  /** Whether an exclusion may reach into the folder. */
  hasExclusionsIn(folder: string): boolean {
    return this.#exclusions?.follow(folder).some(([rule]) => rule.negated) === true;
  }

  /** Whether the folder lies in an installed package, and holds nothing of the task's. */
  isPlainPackageFolder(folder: string): boolean {
    return isInPackage(folder) && !this.mayBeHollow(folder);
  }
}
