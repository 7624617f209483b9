// Quotes declarations as they were written, for the history.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { decodeSource } from "../../base/text.ts";
import { digestOf } from "../../cache/fs/digest.ts";
import type { CodeSource } from "../../define/project.ts";
import { type CodeGraph, placeOf } from "./graph.ts";

export class Quoter {
  readonly #graph: CodeGraph;
  readonly #root: string;
  readonly #texts = new Map<string, string | undefined>();

  constructor(graph: CodeGraph, root: string) {
    this.#graph = graph;
    this.#root = root;
  }

  /** A file that was edited after it was compiled, and before it was first quoted, is left out. */
  quote(units: Iterable<number>): CodeSource[] {
    return [...units].flatMap((id) => {
      const unit = this.#graph.units[id];
      const text = unit?.range && this.#textOf(unit.file)?.slice(...unit.range);
      return unit && text !== undefined ? { label: unit.label, place: placeOf(unit), text } : [];
    });
  }

  #textOf(file: string): string | undefined {
    if (this.#texts.has(file)) return this.#texts.get(file);
    let text: string | undefined;
    try {
      text = decodeSource(readFileSync(join(this.#root, file)), file);
      if (digestOf(text) !== this.#graph.modules.find((one) => one.file === file)?.digest) text = undefined;
    } catch {
      // It is gone, or is no longer text.
    }
    this.#texts.set(file, text);
    return text;
  }
}
