// Quotes declarations as they were written, for the history.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { digestOf } from "../../cache/fs/digest.ts";
import type { CodeSource } from "../../define/project.ts";
import { decodeSource } from "../sources.ts";

interface Quotable {
  readonly label: string;
  readonly place: string;
  readonly range?: readonly [start: number, end: number];
}

export class Quoter {
  readonly #digests: readonly (readonly [file: string, digest: string])[];
  readonly #root: string;
  readonly #texts = new Map<string, string | undefined>();

  constructor(digests: readonly (readonly [file: string, digest: string])[], root: string) {
    this.#digests = digests;
    this.#root = root;
  }

  /** A file that was edited after it was compiled, and before it was first quoted, is left out. */
  quote(units: readonly Quotable[]): CodeSource[] {
    return units.flatMap(({ label, place, range }) => {
      const text = range && this.#textOf(place.slice(0, place.lastIndexOf(":")))?.slice(...range);
      return text === undefined ? [] : { label, place, text };
    });
  }

  #textOf(file: string): string | undefined {
    if (this.#texts.has(file)) return this.#texts.get(file);
    let text: string | undefined;
    try {
      text = decodeSource(readFileSync(join(this.#root, file)), file);
      if (digestOf(text) !== this.#digests.find(([name]) => name === file)?.[1]) text = undefined;
    } catch {
      // It is gone, or is no longer text.
    }
    this.#texts.set(file, text);
    return text;
  }
}
