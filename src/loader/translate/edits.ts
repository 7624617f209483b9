// Replaces parts of a text so that every line keeps its number, and notes how far the columns move.
import type { Syntax } from "../syntax.ts";
import type { PositionMap } from "./translation.ts";

export class Edits {
  /** At one position, what closes goes first, from the inside out, and then the rest in the order of its making. */
  readonly #edits: { start: number; end: number; text: string; order: number }[] = [];

  /** `text` has no line break. */
  replace({ start, end }: { start: number; end: number }, text: string): void {
    this.#edits.push({ start, end, text, order: this.#edits.length + 1 });
  }

  insert(at: number, text: string): void {
    if (text !== "") this.replace({ start: at, end: at }, text);
  }

  /** Inserts the end of something that another edit has opened. */
  close(at: number, text: string): void {
    this.#edits.push({ start: at, end: at, text, order: -this.#edits.length - 1 });
  }

  /** `head` goes before everything. */
  apply(syntax: Syntax, head: string): { text: string; shifts: PositionMap["shifts"] } {
    const shifts: [number, number, number][] = [];
    let [result, copied, line, shift] = ["", 0, 1, 0];
    const edits = this.#edits.sort((a, b) => a.start - b.start || a.order - b.order);
    for (const { start, end, text } of [{ start: 0, end: 0, text: head }, ...edits]) {
      const [from, to] = [syntax.positionOf(start), syntax.positionOf(end)];
      result += syntax.text.slice(copied, start) + text + "\n".repeat(to.line - from.line);
      shift = to.line > from.line ? 1 - to.column : (from.line === line ? shift : 0) + text.length - (end - start);
      [copied, line] = [end, to.line];
      shifts.push([line - 1, to.column - 1 + shift, shift]);
    }
    return { text: result + syntax.text.slice(copied), shifts };
  }
}
