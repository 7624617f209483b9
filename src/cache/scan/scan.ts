// A scan: what a list of patterns matched at one moment, with the stamps that can prove it still holds.
import { digestOf } from "../fs/digest.ts";
import { isRacy, isStamped, type Look, type Stamp, STAMP_LENGTH } from "../fs/stamp.ts";

/** Paths from the root, in order, each with a description of its content. */
export type Listing = ReadonlyMap<string, string>;

/** `reads` are the paths that a task was seen to use. */
export type ScanRole = "inputs" | "outputs" | "reads";

export interface ScannedPath {
  readonly path: string;
  readonly stamp: Stamp;
  /** As `kindAt` gives it. */
  readonly kind: string;
  /** Empty for a path that is no match, but whose change could alter the matches. */
  content: string;
}

export interface ScanData {
  readonly digest: string;
  /** For a scan of single paths: which list of them it was taken for. */
  readonly subject?: string;
  readonly lookedAt: number;
  /** Whether every stamp was old enough to be trusted when the scan was taken. `isRacy` need not be called then. */
  readonly isSettled?: boolean;
  /** Patterns that matched nothing. */
  readonly unmatched: readonly string[];
  readonly stamps: Float64Array;
  /** NUL-separated, like `contents`. They stay bytes until someone asks, since most runs only check stamps. */
  readonly paths: Buffer;
  /** For each path, its kind followed by its content. `undefined` if the file that kept them is damaged. */
  readonly contents: () => Buffer | undefined;
}

const split = (bytes: Buffer): string[] => (bytes.length === 0 ? [] : bytes.toString().split("\0"));

export function encodeListing(listing: Listing | readonly (readonly [string, string])[]): string {
  const fields: string[] = [];
  if ("get" in listing) listing.forEach((content, path) => fields.push(path, content));
  else listing.forEach((pair) => fields.push(pair[0], pair[1]));
  fields.push("");
  return fields.join("\0");
}

export function decodeListing(text: string): Listing {
  const fields = text.split("\0");
  const listing = new Map<string, string>();
  for (let i = 0; i + 1 < fields.length; i += 2) listing.set(fields[i] ?? "", fields[i + 1] ?? "");
  return listing;
}

/** By code unit, so that no locale enters a key. */
export const compareText = (a: string, b: string): number => (a < b ? -1 : a > b ? 1 : 0);

export const pathsOf = (scan: ScanData): string[] => split(scan.paths);

export function contentsOf(scan: ScanData): string[] {
  const contents = scan.contents();
  if (!contents) throw new Error("the contents of a scan were used without having been checked");
  return split(contents);
}

const held = (contents: readonly string[]): ScanData["contents"] => {
  const bytes = Buffer.from(contents.join("\0"));
  return () => bytes;
};

function listingFrom(paths: readonly string[], contents: readonly string[]): Listing {
  const listing = new Map<string, string>();
  contents.forEach((content, i) => content.length > 1 && listing.set(paths[i] ?? "", content.slice(1)));
  return listing;
}

const listings = new WeakMap<ScanData["contents"], Listing>();

export function listingOf(scan: ScanData): Listing {
  const listing = listings.get(scan.contents) ?? listingFrom(pathsOf(scan), contentsOf(scan));
  listings.set(scan.contents, listing);
  return listing;
}

export function scanFrom(scanned: ScannedPath[], lookedAt: number, unmatched: readonly string[]): ScanData {
  scanned.sort((a, b) => compareText(a.path, b.path));
  const stamps = new Float64Array(scanned.length * STAMP_LENGTH);
  scanned.forEach(({ stamp }, i) => stamps.set(stamp, i * STAMP_LENGTH));
  return {
    digest: digestOf(encodeListing(scanned.filter((s) => s.content !== "").map((s) => [s.path, s.content]))),
    lookedAt,
    unmatched,
    stamps,
    // The root is written as "." so that a scan of an empty root still has a path.
    paths: Buffer.from(scanned.map(({ path }) => path || ".").join("\0")),
    contents: held(scanned.map(({ kind, content }) => kind + content)),
  };
}

/** A scan with some of its files read again. `paths` and `contents` are the old scan's. */
export function patchScan(
  scan: ScanData,
  paths: readonly string[],
  contents: string[],
  files: readonly (readonly [index: number, file: ScannedPath])[],
  lookedAt: number,
): ScanData {
  const stamps = scan.stamps.slice();
  let isSame = true;
  for (const [index, { stamp, kind, content }] of files) {
    stamps.set(stamp, index * STAMP_LENGTH);
    isSame &&= contents[index] === kind + content;
    contents[index] = kind + content;
  }
  if (isSame) return { ...scan, stamps, lookedAt, isSettled: false };
  const listing = listingFrom(paths, contents);
  const patched = {
    ...scan,
    stamps,
    lookedAt,
    isSettled: false,
    digest: digestOf(encodeListing(listing)),
    contents: held(contents),
  };
  listings.set(patched.contents, listing);
  return patched;
}

export function stampAt({ stamps }: ScanData, index: number): Stamp {
  const field = (offset: number): number => stamps[index * STAMP_LENGTH + offset] ?? 0;
  return [field(0), field(1), field(2), field(3)];
}

/** The path that an item of a read set is about. `src/` is the list of that folder, and `link/.` what a link leads to. */
export const pathOfRead = (read: string): string =>
  read === "./" ? "" : read.endsWith("/") ? read.slice(0, -1) : read.endsWith("/.") ? read.slice(0, -2) : read;

export function mergeListings(...listings: readonly Listing[]): Listing {
  const [first = new Map<string, string>(), ...others] = listings.filter((listing) => listing.size > 0);
  return others.length === 0
    ? first
    : new Map([first, ...others].flatMap((one) => [...one]).sort(([a], [b]) => compareText(a, b)));
}

/** Gives the kind and the content that a scan has for a path, if `look` proves that they still hold. */
export function contentsByStamp(scan: ScanData): (path: string, look: Look | undefined) => string | undefined {
  let known: { readonly contents: string[]; readonly indexes: Map<string, number> } | undefined;
  return (path, look) => {
    if (!known) {
      known = { contents: contentsOf(scan), indexes: new Map() };
      pathsOf(scan).forEach((one, index) => known?.indexes.set(one, index));
    }
    const index = known.indexes.get(path) ?? -1;
    const [content = "", at] = [known.contents[index], index * STAMP_LENGTH];
    return content.length > 1 && isStamped(look, scan.stamps, at) && !isRacy(scan.stamps, at, scan.lookedAt)
      ? content
      : undefined;
  };
}
