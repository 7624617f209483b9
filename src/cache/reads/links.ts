// Follows a path through its links as the kernel did, and says where in the project it ends.
import { readlinkSync } from "node:fs";
import { isAbsolute } from "node:path";
import { parentOf } from "../../base/paths.ts";
import { kindAt } from "../fs/stamp.ts";
import { ifPresent, lookAt } from "../fs/stat.ts";
import { pathOfRead } from "../scan/scan.ts";

/** Linux gives up after this many. */
const MOST_LINKS = 40;

/** Where links end that go round in a circle. The links themselves then say all that there is to say. */
const NOWHERE = "/proc/nowhere";

export const withSlashes = (path: string): string =>
  process.platform === "win32" ? path.replace(/^\\\\\?\\/, "").replaceAll("\\", "/") : path;

/** All paths here are absolute, with forward slashes. */
export class Links {
  readonly #root: string;
  readonly #onPassed: (path: string) => void;
  readonly #folders = new Map<string, string>();
  /** The links that the task has made. They may be gone by the time that their use is reported. */
  readonly #made = new Map<string, string>();
  /** What lies outside the root but is reached through a link in it, such as a linked package, with that link. */
  readonly #aliases = new Map<string, string>();

  /** `onPassed` is called with each link on the way, and each folder that is left again by `..`. */
  constructor(root: string, onPassed: (path: string) => void) {
    this.#root = withSlashes(root).replace(/\/$/, "");
    this.#onPassed = onPassed;
  }

  /** `isLink` says whether the last name is a link to follow. Without it, the disk is asked. */
  resolve(path: string, isLink?: boolean, depth = 0): string {
    const cut = path.lastIndexOf("/");
    if (cut < 0) return path;
    const spelt = path.slice(0, cut);
    const folder = this.#folder(spelt, depth);
    const name = path.slice(cut + 1);
    if (name === "" || name === ".") return folder;
    if (name === "..") {
      this.#onPassed(folder);
      return parentOf(folder);
    }
    // Most paths are real as they are, and then need no second string.
    const real = folder === spelt ? path : `${folder}/${name}`;
    if (depth > MOST_LINKS) return NOWHERE;
    const target = isLink === false ? undefined : this.#targetOf(real);
    if (target === undefined) return real;
    this.#onPassed(real);
    const reached = this.resolve(isAbsolute(target) ? target : `${folder}/${target}`, undefined, depth + 1);
    const link = this.fromRoot(real);
    const isSystem = /^$|^\/(dev|proc|sys)(\/|$)/.test(reached);
    if (link && !isSystem && this.fromRoot(reached) === undefined) this.#aliases.set(reached, pathOfRead(link));
    return reached;
  }

  /** A call has shown where this path leads, so the disk need not be asked when a path in that folder is used. */
  noteFolder(path: string, real: string): void {
    this.#folders.set(path, real);
  }

  /** The path from the root for a resolved one. What a link in the project leads to is `link/.`, or is below `link`. */
  fromRoot(real: string): string | undefined {
    if (this.isInside(real)) return real.slice(this.#root.length + 1);
    for (let above = real; this.#aliases.size > 0 && above !== ""; above = parentOf(above)) {
      const link = this.#aliases.get(above);
      if (link !== undefined) return above === real ? `${link}/.` : link + real.slice(above.length);
    }
    return undefined;
  }

  isInside(real: string): boolean {
    return real.startsWith(this.#root) && (real.length === this.#root.length || real[this.#root.length] === "/");
  }

  /** Whether the path is in a `node_modules` of a folder above the root, or is the map of Plug'n'Play there. */
  isInstalledAbove(real: string): boolean {
    const at = real.endsWith("/.pnp.cjs") ? real.lastIndexOf("/") : real.indexOf("/node_modules/");
    return at >= 0 && this.#root.startsWith(real.slice(0, at + 1));
  }

  /** The task has made, moved or removed a link or a folder. Gives the target of the link that it had made there. */
  noteChange(real: string, target?: string): string | undefined {
    const earlier = this.#made.get(real);
    if (target === undefined) this.#made.delete(real);
    else this.#made.set(real, withSlashes(target));
    this.#folders.clear();
    return earlier;
  }

  #folder(path: string, depth: number): string {
    if (path === this.#root) return path;
    let real = this.#folders.get(path);
    if (real === undefined) this.#folders.set(path, (real = this.resolve(path, undefined, depth)));
    return real;
  }

  #targetOf(real: string): string | undefined {
    // The links in /proc mean something else to each process.
    if (real.startsWith("/proc/")) return undefined;
    const read = (): string | undefined => ifPresent(() => withSlashes(readlinkSync(real)));
    return this.#made.get(real) ?? (kindAt(lookAt(real)) === "l" ? read() : undefined);
  }
}
