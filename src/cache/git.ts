// What git makes of the project's files: which it tracks, and which it ignores.
import type * as ChildProcess from "node:child_process";
import { readFileSync } from "node:fs";
import { isAbsolute, join, relative } from "node:path";
import type Ignore from "ignore";
import { childOf, foldersAbove, parentOf } from "../base/paths.ts";
import { type Checkout, checkoutOf, gitEnvironment } from "./checkout.ts";
import { type Stamp, stampOf } from "./fs/stamp.ts";
import { lookAt, statOf } from "./fs/stat.ts";

/** It answers from what it read first, so make a new one when files may have changed. */
export class GitFiles {
  /** The files that the answers so far depend on, from the root. */
  readonly consulted = new Set<string>();
  readonly #root: string;
  readonly #checkout: Checkout | undefined;
  /** The way from the repository's top folder down to the root. */
  readonly #wayDown: readonly string[];
  readonly #rules = new Map<string, Ignore.Ignore | undefined>();
  readonly #ignoredFolders = new Map<string, boolean>();
  readonly #repositories = new Map<string, boolean>();
  #tracked: { readonly paths: ReadonlySet<string> | undefined } | undefined;

  constructor(root: string) {
    this.#root = root;
    this.#checkout = checkoutOf(root);
    this.#wayDown = relative(this.#checkout?.top ?? root, root)
      .split(/[\\/]/)
      .filter(Boolean);
  }

  /** A tracked file is never ignored, and neither is a folder that holds one. */
  isIgnored(path: string, isFolder = false): boolean {
    return this.#matchesRule(path, isFolder) && !this.#trackedPaths()?.has(path);
  }

  /** If git cannot be asked, or in a repository inside this one, every file that is not ignored is taken to be tracked. */
  isTracked(path: string): boolean {
    const tracked = this.#trackedPaths();
    if (tracked?.has(path)) return true;
    return (
      (!tracked || foldersAbove(path).some((folder) => this.#isRepository(folder))) && !this.#matchesRule(path, false)
    );
  }

  #isRepository(folder: string): boolean {
    const isRepository = this.#repositories.get(folder) ?? lookAt(`${this.#root}/${folder}/.git`) !== undefined;
    this.#repositories.set(folder, isRepository);
    return isRepository;
  }

  #matchesRule(path: string, isFolder: boolean): boolean {
    const known = isFolder ? this.#ignoredFolders.get(path) : undefined;
    if (known !== undefined || path === "") return known ?? false;
    const isIgnored = this.#matchesRule(parentOf(path), true) || this.#verdict(isFolder ? `${path}/` : path, path);
    if (isFolder) this.#ignoredFolders.set(path, isIgnored);
    return isIgnored;
  }

  /** The nearest .gitignore that says anything about the path decides. */
  #verdict(spelt: string, path: string): boolean {
    const inside = [...foldersAbove(path), ""].map((folder) => [
      folder,
      spelt.slice(folder.length + Number(folder !== "")),
    ]);
    const wayDown = this.#wayDown;
    const above = wayDown.map((_, up) => [`${"../".repeat(up)}..`, [...wayDown.slice(-up - 1), spelt].join("/")]);
    for (const [folder = "", rest = ""] of [...inside, ...above]) {
      const rules = this.#rulesIn(folder);
      // Where a repository ignores the whole project, its rules say nothing about single files.
      if (folder.startsWith("..") && rules?.ignores(rest.slice(0, -spelt.length))) break;
      const { ignored, unignored } = rules?.test(rest) ?? {};
      if (ignored || unignored) return ignored === true;
    }
    return false;
  }

  #rulesIn(folder: string): Ignore.Ignore | undefined {
    if (!this.#rules.has(folder)) {
      const file = childOf(folder, ".gitignore");
      this.consulted.add(file);
      const text = statOf(`${this.#root}/${file}`, true)?.isFile() && readFileSync(`${this.#root}/${file}`, "utf8");
      const parse = (): Ignore.Ignore =>
        (require("ignore") as typeof Ignore)({ ignorecase: false, allowRelativePaths: true });
      this.#rules.set(folder, text ? parse().add(text) : undefined);
    }
    return this.#rules.get(folder);
  }

  #trackedPaths(): ReadonlySet<string> | undefined {
    if (!this.#checkout) return NOTHING;
    if (!this.#tracked) {
      const index = join(this.#checkout.gitFolder, "index");
      const fromRoot = relative(this.#root, index);
      // On Windows, no path leads from the root to another drive.
      if (!isAbsolute(fromRoot)) this.consulted.add(fromRoot.replaceAll("\\", "/"));
      this.#tracked = { paths: trackedIn(this.#root, stampOf(statOf(index, true))) };
    }
    return this.#tracked.paths;
  }
}

const NOTHING: ReadonlySet<string> = new Set();
let lastAnswer: { readonly question: string; readonly paths: ReadonlySet<string> | undefined } | undefined;

/** The tracked files and their folders. Git is asked again only when its index has another stamp. */
function trackedIn(root: string, index: Stamp): ReadonlySet<string> | undefined {
  const question = `${root}\0${index.join()}`;
  if (lastAnswer?.question === question && index[0] >= 0) return lastAnswer.paths;
  const { spawnSync } = require("node:child_process") as typeof ChildProcess;
  const options = {
    cwd: root,
    env: gitEnvironment(root),
    encoding: "utf8",
    maxBuffer: Infinity,
    windowsHide: true,
  } as const;
  const { status, stdout } = spawnSync("git", ["ls-files", "-z", "--recurse-submodules"], options);
  const paths = status === 0 ? new Set(stdout.split("\0").filter(Boolean)) : undefined;
  for (const path of paths ?? []) if (path.includes("/")) paths?.add(parentOf(path));
  lastAnswer = { question, paths };
  return paths;
}
