// Keeps scans current at the least cost: stat what was seen before, and walk and read only when something changed.
import type { Stats } from "node:fs";
import { beFrugal, MANY_PATHS } from "../../base/heap.ts";
import { Matcher } from "../../base/patterns.ts";
import { DAY } from "../../base/quantities.ts";
import { stampCheck } from "../fs/raw-stat.ts";
import { isRacy, type Look, STAMP_LENGTH, stampOf } from "../fs/stamp.ts";
import { lookAt, statOf } from "../fs/stat.ts";
import type { Workspace } from "../workspace.ts";
import { Digester } from "./digester.ts";
import { includeOutputs, lieApart } from "./own-outputs.ts";
import { ScanFile } from "./scan-file.ts";
import {
  contentsByStamp,
  contentsOf,
  listingOf,
  patchScan,
  pathOfRead,
  pathsOf,
  type ScanData,
  scanFrom,
  type ScannedPath,
  type ScanRole,
  stampAt,
} from "./scan.ts";
import { type Query, walk, type Walk } from "./walk.ts";

/** A scan that no run has renewed for this long is dropped when the file is next written, unless it is in use. */
const UNUSED_SCAN_AGE = 14 * DAY;

/** Asks for single paths, not for patterns. One scan is kept for each owner and role. */
export interface PathsQuery {
  readonly role: "reads" | "outputs";
  readonly owner: string;
  /** It changes whenever the paths do. */
  readonly subject: string;
  /** Set if `visit` brings looks of its own: the time before which none of them was taken. */
  readonly lookedAt?: number;
  /**
   * Looks at each path with `look`. `earlier` gives the kind and the content that the owner's last scan had for a path,
   * if it had the same stamp. `visit` is called only if the stamps do not prove all of that scan.
   */
  readonly visit: (
    look: (path: string, followLinks?: boolean) => Look | undefined,
    earlier: (path: string, look: Look | undefined) => string | undefined,
  ) => Promise<Walk>;
}

function idOf(query: Query | PathsQuery): string {
  if ("owner" in query) return JSON.stringify([query.role, query.owner]);
  return JSON.stringify([query.role, query.patterns, query.except, query.without, query.sourcesOnly]);
}

export class Scanner {
  readonly #workspace: Workspace;
  readonly #avoided: Record<Query["role"], ReadonlySet<string>>;
  readonly #file: ScanFile;
  readonly #used = new Set<string>();
  /** Scans taken since ntask last ran or restored anything. */
  readonly #current = new Map<string, Promise<ScanData>>();
  /** Looks taken since then. The read sets that are tried for one task have most of their paths in common. */
  readonly #looks = new Map<string, Look | undefined>();
  #looksSince: number | undefined;
  readonly #digester: Digester;
  #written: ReadonlySet<string> | undefined;
  readonly #changed = new Set<string>();

  /** `store` is the store's own folder, which no pattern may reach into. `prefix` keeps these scans in files of their own. */
  constructor(workspace: Workspace, store: string, prefix = "") {
    const folder = workspace.relative(store);
    this.#workspace = workspace;
    this.#avoided = { inputs: new Set([folder]), outputs: new Set([folder, ".git", ".ntask"]) };
    this.#file = new ScanFile(workspace, prefix);
    this.#digester = new Digester(workspace.root);
  }

  /**
   * Call it whenever files may have been written. A watcher passes the paths that changed, and only those inputs are
   * checked again.
   */
  invalidate(written?: ReadonlySet<string>): void {
    this.#written = written;
    this.#current.clear();
    this.#looks.clear();
    this.#looksSince = undefined;
  }

  /** Like `scan`, but the list of files is not loaded, so only the digest may be used. That is all that a hit needs. */
  async scanForDigest(query: Query | PathsQuery): Promise<ScanData> {
    return this.#currentScan(await this.#shared(query));
  }

  async scan(asked: Query | PathsQuery): Promise<ScanData> {
    const query = await this.#shared(asked);
    const scan = await this.#currentScan(query);
    if (scan.contents()) return scan;
    this.#file.scans.delete(idOf(query));
    this.#current.delete(idOf(query) + (scan.subject ?? ""));
    return this.#currentScan(query);
  }

  /**
   * The first input that was written, added or removed since `before`. Stamps count as well as content, because an
   * edit that was undone again may still have been read.
   */
  async changedSince(query: Query, before: ScanData): Promise<string | undefined> {
    const after = await this.scan(query);
    if (after === before) return undefined;
    const [old, now] = [listingOf(before), listingOf(after)];
    const index = new Map(pathsOf(after).map((path, i) => [path, i]));
    const written = pathsOf(before).find((path, i) => {
      if (!old.has(path)) return false;
      if (old.get(path) !== now.get(path)) return true;
      const [was, is] = [stampAt(before, i), stampAt(after, index.get(path) ?? 0)];
      if (was.every((value, field) => value === is[field])) return false;
      // A new hard link to a file changes only its ctime.
      const isOnlyCtime = was[0] === is[0] && was[1] === is[1] && was[3] === is[3];
      return !isOnlyCtime || statOf(`${this.#workspace.root}/${path}`, true)?.nlink === 1;
    });
    return written ?? [...now.keys()].find((path) => !old.has(path));
  }

  save(): void {
    const oldest = Date.now() - UNUSED_SCAN_AGE;
    if (this.#changed.size > 0)
      this.#file.save(this.#changed, (id, scan) => this.#used.has(id) || scan.lookedAt > oldest);
    this.#changed.clear();
  }

  /** The query without the task's own outputs, if its matches are then the same. Other tasks ask for that one too. */
  async #shared(query: Query | PathsQuery): Promise<Query | PathsQuery> {
    if ("owner" in query || !query.except || query.sourcesOnly) return query;
    const { patterns: inputs, except: outputs } = query;
    const shared = { ...query, except: undefined };
    if (lieApart(inputs, outputs)) return shared;
    // A task that has needed a scan of its own keeps it, so its outputs need not be looked through in each run.
    if (this.#file.scans.has(idOf(query))) return query;
    const scanOutputs = (): Promise<ScanData> => this.scan({ role: "outputs", patterns: outputs });
    const needsOwn = await includeOutputs(this.#workspace.root, { inputs, outputs }, scanOutputs).catch(() => true);
    return needsOwn ? query : shared;
  }

  #currentScan(query: Query | PathsQuery): Promise<ScanData> {
    const id = idOf(query);
    const name = "owner" in query ? id + query.subject : id;
    let scan = this.#current.get(name);
    if (scan) return scan;
    scan = "owner" in query ? this.#refreshPaths(id, query) : this.#refresh(id, query);
    this.#current.set(name, scan);
    return scan;
  }

  async #refresh(id: string, query: Query): Promise<ScanData> {
    const previous = this.#file.scans.get(id);
    const unproven = previous && this.#unproven(previous, query, this.#used.has(id) ? this.#written : undefined);
    this.#used.add(id);
    if (previous && unproven?.size === 0) return previous;
    const base = previous?.contents() && previous;

    const lookedAt = this.#workspace.now();
    const scan =
      (base && unproven && query.role === "inputs"
        ? await this.#patch(base, unproven, query.role, lookedAt)
        : undefined) ?? (await this.#walk(query, lookedAt, base, unproven));
    return this.#keep(id, scan);
  }

  async #refreshPaths(id: string, query: PathsQuery): Promise<ScanData> {
    const { role, subject } = query;
    const previous = this.#file.scans.get(id);
    this.#used.add(id);
    const isComparable = previous?.subject === subject && query.lookedAt === undefined;
    const unproven = isComparable ? this.#unproven(previous, query, undefined) : undefined;
    if (previous && unproven?.size === 0) return previous;
    const now = (this.#looksSince ??= this.#workspace.now());
    const lookedAt = Math.min(now, query.lookedAt ?? now);
    if (previous && previous.stamps.length >= MANY_PATHS * STAMP_LENGTH) beFrugal();
    const base = previous?.contents() && previous;
    const patched = base && unproven && role === "reads" && (await this.#patch(base, unproven, role, lookedAt));
    if (patched) return this.#keep(id, patched);
    // With another list of paths, the digests of the last one would be lost.
    if (base && (base.subject !== subject || role === "outputs")) this.#digester.learn(base, role);

    const look = (path: string, followLinks = false): Look | undefined => {
      const name = followLinks ? `${path}/.` : path;
      if (!this.#looks.has(name)) this.#looks.set(name, lookAt(`${this.#workspace.root}/${path}`, followLinks));
      return this.#looks.get(name);
    };
    const found = await query.visit(look, base ? contentsByStamp(base) : () => undefined);
    await this.#digester.fill(found.unread, role, lookedAt);
    return this.#keep(id, { ...scanFrom(found.scanned, lookedAt, []), subject });
  }

  #keep(id: string, scan: ScanData): ScanData {
    this.#file.scans.set(id, scan);
    this.#changed.add(id);
    return scan;
  }

  /**
   * Reads the unproven inputs again without a walk, if they all were and still are matching files.
   * Outputs always get a walk, which notices a folder on the way that has become a link.
   */
  async #patch(
    scan: ScanData,
    unproven: ReadonlySet<number>,
    role: ScanRole,
    lookedAt: number,
  ): Promise<ScanData | undefined> {
    const [paths, contents] = [pathsOf(scan), contentsOf(scan)];
    const files = new Map<number, Walk["unread"][number]>();
    for (const index of unproven) {
      const path = paths[index] ?? "";
      const stats = /^f./.test(contents[index] ?? "")
        ? statOf(`${this.#workspace.root}/${path}`, role === "inputs")
        : undefined;
      // Another .gitignore may mean other matches.
      if (!stats?.isFile() || path.endsWith(".gitignore")) return undefined;
      files.set(index, { stats, item: { path, stamp: stampOf(stats), kind: "f", content: "" } });
    }
    await this.#digester.fill([...files.values()], role, lookedAt);
    if ([...files.values()].some(({ item }) => item.content === "")) return undefined;
    return patchScan(
      scan,
      paths,
      contents,
      [...files].map(([index, { item }]) => [index, item]),
      lookedAt,
    );
  }

  async #walk(query: Query, lookedAt: number, previous?: ScanData, unproven?: ReadonlySet<number>): Promise<ScanData> {
    const known = previous && unproven ? trustedPaths(previous, unproven) : undefined;
    const found = walk(this.#workspace.root, query, this.#avoided[query.role], (path) => known?.get(path));
    await this.#digester.fill(found.unread, query.role, lookedAt);
    return scanFrom(found.scanned, lookedAt, found.unmatched);
  }

  /** The positions of the paths whose stamps do not prove them unchanged. */
  #unproven(scan: ScanData, query: Query | PathsQuery, written: ReadonlySet<string> | undefined): Set<number> {
    const { stamps, lookedAt, isSettled } = scan;
    // A shorter path is less for the kernel to resolve.
    const prefix = process.cwd() === this.#workspace.root ? "" : `${this.#workspace.root}/`;
    const paths = pathsOf(scan);
    const only = written && query.role === "inputs" && this.#areKnownFiles(written, paths, query) ? written : undefined;
    const hasStamp = stampCheck(query.role === "inputs");
    const isReads = query.role === "reads";
    const unproven = new Set<number>();
    for (let index = 0, at = 0; at < stamps.length; index++, at += STAMP_LENGTH) {
      const path = paths[index] ?? "";
      const isSpared = only !== undefined && !only.has(path);
      const isProven =
        isSpared ||
        (isReads && path.endsWith("/.")
          ? stampCheck(true)(prefix + pathOfRead(path), stamps, at)
          : hasStamp(prefix + path, stamps, at));
      if (!isProven || (!isSettled && isRacy(stamps, at, lookedAt))) unproven.add(index);
    }
    return unproven;
  }

  /** Whether each written path is a file that the scan has, or else of no concern to it: out of reach, or gone again. */
  #areKnownFiles(written: ReadonlySet<string>, paths: readonly string[], { patterns }: Query): boolean {
    const look = (path: string): Stats | undefined => statOf(`${this.#workspace.root}/${path}`, true);
    const matcher = new Matcher(patterns, "inputs");
    return [...written].every((path) => {
      if (matcher.follow(path).length === 0) return true;
      return paths.includes(path)
        ? look(path)?.isFile()
        : !look(path) && !paths.some((other) => other.startsWith(`${path}/`));
    });
  }
}

function trustedPaths(scan: ScanData, unproven: ReadonlySet<number>): Map<string, ScannedPath> {
  const contents = contentsOf(scan);
  const scanned = new Map<string, ScannedPath>();
  for (const [i, path] of pathsOf(scan).entries()) {
    if (unproven.has(i)) continue;
    const content = contents[i] ?? "";
    scanned.set(path, { path, stamp: stampAt(scan, i), kind: content.charAt(0), content: content.slice(1) });
  }
  return scanned;
}
