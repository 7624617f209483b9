// Sums up, path by path, what an execution has done inside the project.
import { beFrugal, MANY_PATHS } from "../../base/heap.ts";
import { LIMITS } from "../../base/limits.ts";
import { childOf, foldersAbove, isInPackage } from "../../base/paths.ts";
import { kindAt, type Look } from "../fs/stamp.ts";
import { lookAt } from "../fs/stat.ts";
import { isInArchive, isVirtual } from "../packages/plug-and-play.ts";
import { type FolderEntry, packageOf } from "./contents.ts";
import { Links, withSlashes } from "./links.ts";
import { isToolCache } from "./tool-caches.ts";

/** One use of a path by a command or a body. */
export interface Access {
  /**
   * `ask` looks only at what is there, and `read` at its content. After `replace` the old content is gone, and after
   * `extend` it stays. `create` fails if something is there. `move` is followed by the `move-to` of the same call.
   */
  readonly kind: "ask" | "read" | "list" | "replace" | "extend" | "create" | "symlink" | "move" | "move-to" | "remove";
  /** Absolute, and as the program spelt it. */
  readonly path: string;
  /** Whether its last name is a link that the call follows. */
  readonly endsInLink: boolean;
  /** What was there just before the call. */
  readonly look: Look | undefined;
  /** For `list`: the entries. */
  readonly entries?: readonly FolderEntry[];
  /** For `symlink`: the link's target. */
  readonly target?: string;
}

export interface Touch {
  /** What was there when the task first came to it. */
  readonly before: Look | undefined;
  /** How much of that it has used: nothing, whether and when it was written, or its content. */
  used: "nothing" | "stamp" | "content";
  written: "no" | "extended" | "replaced";
  /** The entries that it saw when it first listed the folder, and when it last did. */
  lists: (readonly FolderEntry[])[] | undefined;
  /** In place of `lists`: the names that it looked for in the folder, in vain. */
  readonly lacks?: readonly string[];
  /** Set if it has seen the path in two states without writing to it. */
  isUnsteady: boolean;
  isByBody: boolean;
}

export const newTouch = (before: Look | undefined, isByBody: boolean): Touch => ({
  before,
  used: "nothing",
  written: "no",
  lists: undefined,
  isUnsteady: false,
  isByBody,
});

/** The ctime is left out, since a new hard link changes it. */
export function isSameLook(a: Look | undefined, b: Look | undefined): boolean {
  if (!a || !b || kindAt(a) === "d") return kindAt(a) === kindAt(b);
  return a.size === b.size && a.mtimeMs === b.mtimeMs && a.ino === b.ino && (a.mode & ~0o677) === (b.mode & ~0o677);
}

export class Touches {
  /** By path from the root. */
  readonly all = new Map<string, Touch>();
  /** Folders that the task moved into place. It made all that is in them. */
  readonly movedIn = new Set<string>();
  /** Those that were written through a link that leads out of the root. */
  readonly outside = new Set<Touch>();
  /**
   * By folder in an installed package: the names that commands looked for in vain. A compiler looks for thousands, so
   * they get no `Touch` each. It is absent once the task has written to a package.
   */
  missing: Map<string, Set<string>> | undefined = new Map();
  usesPackagesAbove = false;
  /** Set if some paths could not be noted. */
  gap: string | undefined;
  readonly #links: Links;
  readonly #avoided: string;
  /** The sets of `missing`, by absolute path. */
  readonly #missingAt = new Map<string, Set<string>>();
  #moving: { readonly isFolder: boolean; readonly target: string | undefined } | undefined;

  /** `avoided` is the folder of ntask's own code. */
  constructor(root: string, avoided: string) {
    this.#avoided = `${withSlashes(avoided)}/`;
    this.#links = new Links(root, (real) =>
      this.#noteUse(this.#touchAt(real, lookAt(real), true), "stamp", lookAt(real)),
    );
  }

  note(access: Access, isByBody: boolean): void {
    const { kind, path } = access;
    const onlyLooks = kind === "ask" || kind === "read";
    // A command that uses such a path reads the real file behind it too. For a body, the lockfile stands in.
    if (onlyLooks && (isInArchive(path) || (!isByBody && isVirtual(path)))) {
      this.usesPackagesAbove ||= isByBody;
      return;
    }
    const real = this.#links.resolve(path, access.endsInLink);
    // With `missing/../a` or `file/`, the call failed on the way. That says nothing about the path that it spells.
    const failedOnTheWay = !access.look && onlyLooks && real !== path && /\/\.\.(\/|$)|\/\.?$/.test(path);
    const look = failedOnTheWay ? lookAt(real) : access.look;
    const found = kindAt(look);
    if (onlyLooks) {
      if (!look && !isByBody && this.#noteMissing(real)) return;
      if (found === "d" && !failedOnTheWay) this.#links.noteFolder(path, real);
      // A program may read a link and then follow it by itself, as `realpath` does.
      if (found === "l") this.#links.resolve(real);
      return this.#noteUse(this.#touchAt(real, look, isByBody), kind === "ask" ? "stamp" : "content", look);
    }
    if (kind !== "list" && packageOf(real) !== undefined && !isToolCache(real)) this.#spellOutMissing();
    this.#followChange(access, real);
    // To make sure that a folder exists is no use of it.
    const touch = kind === "create" && found === "d" ? undefined : this.#touchAt(real, look, isByBody);
    if (!touch) return;

    const fails = kind === "create" || kind === "symlink" ? look : !look && (kind === "remove" || kind === "move");
    if (kind === "move") this.#noteUse(touch, "content", look);
    if (fails) this.#noteUse(touch, "stamp", look);
    if (access.entries) touch.lists = touch.lists ? [touch.lists[0] ?? [], access.entries] : [access.entries];
    if (fails || kind === "list") return;
    touch.written = kind === "extend" && look && touch.written !== "replaced" ? "extended" : "replaced";
    if (!this.#links.isInside(real)) this.outside.add(touch);
  }

  /** Gives a path from `missing` a touch of its own. */
  noteAbsent(path: string): void {
    const touch = this.all.get(path) ?? newTouch(undefined, false);
    this.all.set(path, touch);
    this.#noteUse(touch, "stamp", undefined);
  }

  #noteMissing(real: string): boolean {
    const cut = real.lastIndexOf("/");
    const spelt = real.slice(0, cut);
    let names = this.#missingAt.get(spelt);
    if (
      !names &&
      this.missing &&
      spelt.includes("/node_modules/") &&
      this.#links.isInside(real) &&
      !real.startsWith(this.#avoided)
    ) {
      const folder = this.#links.fromRoot(spelt) ?? "";
      if (isInPackage(folder) && !isToolCache(folder)) {
        this.missing.set(folder, (names = new Set()));
        this.#missingAt.set(spelt, names);
      }
    }
    return names !== undefined && names.size < MANY_PATHS && Boolean(names.add(real.slice(cut + 1)));
  }

  #spellOutMissing(): void {
    for (const [folder, names] of this.missing ?? []) for (const name of names) this.noteAbsent(childOf(folder, name));
    this.missing = undefined;
    this.#missingAt.clear();
  }

  #followChange({ kind, look, target }: Access, real: string): void {
    const isLink = kindAt(look) === "l";
    if (kind === "symlink" && !look) this.#links.noteChange(real, target);
    else if (kind === "remove" && isLink) this.#links.noteChange(real);
    else if (kind === "move") {
      const isFolder = kindAt(look) === "d";
      this.#moving = isFolder || isLink ? { isFolder, target: this.#links.noteChange(real) } : undefined;
    } else if (kind === "move-to" && (this.#moving || isLink)) {
      this.#links.noteChange(real, this.#moving?.target);
      if (this.#moving?.isFolder && this.#links.isInside(real)) this.movedIn.add(this.#links.fromRoot(real) ?? "");
    }
  }

  #touchAt(real: string, look: Look | undefined, isByBody: boolean): Touch | undefined {
    if (real.startsWith(this.#avoided)) return undefined;
    const path = this.#links.fromRoot(real);
    if (path === undefined) {
      this.usesPackagesAbove ||= look !== undefined && this.#links.isInstalledAbove(real);
      return undefined;
    }
    let touch = this.all.get(path);
    if (!touch && this.all.size >= LIMITS.paths) this.gap ??= `it used more than ${LIMITS.paths} paths`;
    else if (!touch) {
      if (path.includes("\uFFFD")) this.gap ??= `the name of ${path} is not valid UTF-8`;
      const isMade = this.movedIn.size > 0 && foldersAbove(path).some((folder) => this.movedIn.has(folder));
      touch = isMade ? { ...newTouch(undefined, isByBody), written: "replaced" } : newTouch(look, isByBody);
      if (this.all.set(path, touch).size === MANY_PATHS) beFrugal();
    }
    if (touch) touch.isByBody ||= isByBody;
    return touch;
  }

  #noteUse(touch: Touch | undefined, used: "stamp" | "content", look: Look | undefined): void {
    if (!touch || touch.written === "replaced") return;
    if (touch.used !== "content") touch.used = used;
    if (touch.written === "no" && touch.before !== look && !isSameLook(touch.before, look)) touch.isUnsteady = true;
  }
}
