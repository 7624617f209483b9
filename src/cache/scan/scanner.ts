// Keeps scans current at the least cost: stat what was seen before, and walk and read only when something changed.
import type { Stats } from "node:fs";
import { Matcher } from "../../base/patterns.ts";
import { DAY } from "../../base/quantities.ts";
import { digestFile, digestSmallFile, SMALL_FILE } from "../fs/digest.ts";
import { stampCheck } from "../fs/raw-stat.ts";
import { isRacy, isStamped, type Stamp, STAMP_LENGTH, stampOf } from "../fs/stamp.ts";
import { ifPresent, isMissing, statOf } from "../fs/stat.ts";
import { describeInput, describeOutput, permissionsOf } from "../store/output.ts";
import type { Workspace } from "../workspace.ts";
import { ScanFile } from "./scan-file.ts";
import { contentsOf, listingOf, patchScan, pathsOf, type ScanData, scanFrom, type ScannedPath } from "./scan.ts";
import { type Query, walk, type Walk } from "./walk.ts";

/** A scan that no run has renewed for this long is dropped when the file is next written, unless it is in use. */
const UNUSED_SCAN_AGE = 14 * DAY;
/** Hashing yields to the event loop this often, so that signals and the screen are served. */
const SLICE_MS = 25;

const idOf = ({ role, patterns, except }: Query): string => JSON.stringify([role, patterns, except]);

export class Scanner {
  readonly #workspace: Workspace;
  readonly #avoided: Record<Query["role"], ReadonlySet<string>>;
  readonly #file: ScanFile;
  readonly #used = new Set<string>();
  /** Scans taken since ntask last ran or restored anything. */
  readonly #current = new Map<string, Promise<ScanData>>();
  /** Files read by this process, for other scans that share them. */
  readonly #digests = new Map<string, { readonly stamp: Stamp; readonly digest: string }>();
  #written: ReadonlySet<string> | undefined;
  readonly #changed = new Set<string>();

  /** `store` is the store's own folder, which no pattern may reach into. `prefix` keeps these scans in files of their own. */
  constructor(workspace: Workspace, store: string, prefix = "") {
    const folder = workspace.relative(store);
    this.#workspace = workspace;
    this.#avoided = { inputs: new Set([folder]), outputs: new Set([folder, ".git", ".ntask"]) };
    this.#file = new ScanFile(workspace, prefix);
  }

  /**
   * Call it whenever files may have been written. A watcher passes the paths that changed, and only those inputs are
   * checked again.
   */
  invalidate(written?: ReadonlySet<string>): void {
    this.#written = written;
    this.#current.clear();
  }

  /** Like `scan`, but the list of files is not loaded, so only the digest may be used. That is all that a hit needs. */
  scanForDigest(query: Query): Promise<ScanData> {
    const id = idOf(query);
    let scan = this.#current.get(id);
    if (!scan) this.#current.set(id, (scan = this.#refresh(id, query)));
    return scan;
  }

  async scan(query: Query): Promise<ScanData> {
    const scan = await this.scanForDigest(query);
    if (scan.contents()) return scan;
    for (const scans of [this.#file.scans, this.#current]) scans.delete(idOf(query));
    return this.scanForDigest(query);
  }

  /**
   * The first input that was written, added or removed since `before`. Stamps count as well as content, because an
   * edit that was undone again may still have been read.
   */
  async changedSince(query: Query, before: ScanData): Promise<string | undefined> {
    const after = await this.scan(query);
    if (after === before) return undefined;
    const [old, now] = [listingOf(before), listingOf(after)];
    const index = new Map(pathsOf(after).map((path, i) => [path, i * STAMP_LENGTH]));
    const written = pathsOf(before).find((path, i) => {
      if (!old.has(path)) return false;
      const at = index.get(path) ?? 0;
      const stamp = before.stamps.subarray(i * STAMP_LENGTH, (i + 1) * STAMP_LENGTH);
      return old.get(path) !== now.get(path) || stamp.some((value, field) => value !== after.stamps[at + field]);
    });
    return written ?? [...now.keys()].find((path) => !old.has(path));
  }

  save(): void {
    const oldest = Date.now() - UNUSED_SCAN_AGE;
    if (this.#changed.size > 0)
      this.#file.save(this.#changed, (id, scan) => this.#used.has(id) || scan.lookedAt > oldest);
    this.#changed.clear();
  }

  async #refresh(id: string, query: Query): Promise<ScanData> {
    const previous = this.#file.scans.get(id);
    const unproven = previous && this.#unproven(previous, query, this.#used.has(id) ? this.#written : undefined);
    this.#used.add(id);
    if (previous && unproven?.size === 0) return previous;
    const base = previous?.contents() && previous;

    const lookedAt = this.#workspace.now();
    const scan =
      (base && unproven && query.role === "inputs" ? await this.#patch(base, unproven, lookedAt) : undefined) ??
      (await this.#walk(query, lookedAt, base, unproven));
    this.#file.scans.set(id, scan);
    this.#changed.add(id);
    return scan;
  }

  /**
   * Reads the unproven inputs again without a walk, if they all were and still are matching files.
   * Outputs always get a walk, which notices a folder on the way that has become a link.
   */
  async #patch(scan: ScanData, unproven: ReadonlySet<number>, lookedAt: number): Promise<ScanData | undefined> {
    const [paths, contents] = [pathsOf(scan), contentsOf(scan)];
    const files = new Map<number, Walk["unread"][number]>();
    for (const index of unproven) {
      const path = paths[index] ?? "";
      const stats = /^f./.test(contents[index] ?? "") ? statOf(`${this.#workspace.root}/${path}`, true) : undefined;
      if (!stats?.isFile()) return undefined;
      files.set(index, { stats, item: { path, stamp: stampOf(stats), kind: "f", content: "" } });
    }
    await this.#read([...files.values()], "inputs", lookedAt);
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
    await this.#read(found.unread, query.role, lookedAt);
    return scanFrom(found.scanned, lookedAt, found.unmatched);
  }

  /** The positions of the paths whose stamps do not prove them unchanged. */
  #unproven(scan: ScanData, query: Query, written: ReadonlySet<string> | undefined): Set<number> {
    const { stamps, lookedAt, isSettled } = scan;
    // A shorter path is less for the kernel to resolve.
    const prefix = process.cwd() === this.#workspace.root ? "" : `${this.#workspace.root}/`;
    const paths = pathsOf(scan);
    const only = written && query.role === "inputs" && this.#areKnownFiles(written, paths, query) ? written : undefined;
    const hasStamp = stampCheck(query.role === "inputs");
    const unproven = new Set<number>();
    for (let index = 0, at = 0; at < stamps.length; index++, at += STAMP_LENGTH) {
      const path = paths[index] ?? "";
      const isSpared = only !== undefined && !only.has(path);
      if ((!isSettled && isRacy(stamps, at, lookedAt)) || !(isSpared || hasStamp(prefix + path, stamps, at)))
        unproven.add(index);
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

  async #read(files: Walk["unread"], role: Query["role"], lookedAt: number): Promise<void> {
    // A file that vanished since it was listed is left without content, like one that was never there.
    const fill = (item: ScannedPath, stats: Stats, digest: string | undefined): void => {
      if (digest === undefined) return;
      if (!isRacy(item.stamp, 0, lookedAt)) this.#digests.set(item.path, { stamp: item.stamp, digest });
      item.content =
        role === "inputs"
          ? describeInput(digest, stats.mode)
          : describeOutput({ type: "file", mode: permissionsOf(stats), size: stats.size, digest });
    };
    const large: Walk["unread"] = [];
    let pauseAt = Date.now() + SLICE_MS;
    for (const file of files) {
      const { item, stats } = file;
      const shared = this.#digests.get(item.path);
      if (shared && isStamped(stats, shared.stamp)) fill(item, stats, shared.digest);
      else if (stats.size > SMALL_FILE) large.push(file);
      else
        fill(
          item,
          stats,
          ifPresent(() => digestSmallFile(`${this.#workspace.root}/${item.path}`, stats.size)),
        );
      if (Date.now() < pauseAt) continue;
      await new Promise(setImmediate);
      pauseAt = Date.now() + SLICE_MS;
    }
    await Promise.all(
      large.map(async ({ item, stats }) => {
        try {
          fill(item, stats, await digestFile(`${this.#workspace.root}/${item.path}`, stats.size));
        } catch (error) {
          if (!isMissing(error)) throw error;
        }
      }),
    );
  }
}

function trustedPaths(scan: ScanData, unproven: ReadonlySet<number>): Map<string, ScannedPath> {
  const contents = contentsOf(scan);
  const scanned = new Map<string, ScannedPath>();
  for (const [i, path] of pathsOf(scan).entries()) {
    if (unproven.has(i)) continue;
    const field = (offset: number): number => scan.stamps[i * STAMP_LENGTH + offset] ?? 0;
    const content = contents[i] ?? "";
    const stamp: Stamp = [field(0), field(1), field(2), field(3)];
    scanned.set(path, { path, stamp, kind: content.charAt(0), content: content.slice(1) });
  }
  return scanned;
}
