// The files that a compilation read or looked for, and the check that they are still the same.
import { readFileSync } from "node:fs";
import { digestOf } from "../cache/fs/digest.ts";
import { isRacy, isStamped, type Stamp, stampOf } from "../cache/fs/stamp.ts";
import { statOf } from "../cache/fs/stat.ts";

/** An absent file has an empty digest. */
export type Source = readonly [path: string, digest: string, stamp: Stamp];

export class SourceSet {
  readonly lookedAt: number;
  readonly #sources = new Map<string, Source>();
  readonly #bytes = new Map<string, Buffer | undefined>();

  constructor(lookedAt: number) {
    this.lookedAt = lookedAt;
  }

  /** Reads a file, once, and notes that the compilation depends on it or on its absence. */
  read(path: string): Buffer | undefined {
    if (this.#bytes.has(path)) return this.#bytes.get(path);
    const stats = fileStats(path);
    const bytes = stats && readFileSync(path);
    this.#sources.set(path, [path, bytes ? digestOf(bytes) : "", stampOf(stats)]);
    this.#bytes.set(path, bytes);
    return bytes;
  }

  has(path: string): boolean {
    return this.read(path) !== undefined;
  }

  /** Takes over what another set has noted of files that this one has not. */
  include(sources: Iterable<Source>): void {
    for (const source of sources) if (!this.#sources.has(source[0])) this.#sources.set(source[0], source);
  }

  digestOf(path: string): string {
    this.read(path);
    return this.#sources.get(path)?.[1] ?? "";
  }

  list(): Source[] {
    return [...this.#sources.values()];
  }
}

function fileStats(path: string): ReturnType<typeof statOf> {
  const stats = statOf(path, true);
  return stats?.isFile() ? stats : undefined;
}

export function stampsHold(sources: readonly Source[], lookedAt: number): boolean {
  return sources.every(([path, , stamp]) => !isRacy(stamp, 0, lookedAt) && isStamped(fileStats(path), stamp));
}

/** The same sources with new stamps, if every one still has its content. */
export function restamp(sources: readonly Source[], lookedAt: number): Source[] | undefined {
  const again = new SourceSet(lookedAt);
  for (const [path] of sources) again.read(path);
  const renewed = again.list();
  return renewed.every(([, digest], i) => digest === sources[i]?.[1]) ? renewed : undefined;
}
