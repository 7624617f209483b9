// A binary heap of numbers, smallest first.

export class Heap {
  readonly #items: number[] = [];

  push(value: number): void {
    const items = this.#items;
    let at = items.length;
    for (let parent = (at - 1) >> 1; at > 0 && (items[parent] ?? 0) > value; parent = (at - 1) >> 1) {
      items[at] = items[parent] ?? 0;
      at = parent;
    }
    items[at] = value;
  }

  pop(): number | undefined {
    const items = this.#items;
    const [top, value] = [items[0], items.pop()];
    if (value === undefined || items.length === 0) return top;
    const item = (index: number): number => items[index] ?? Infinity;
    for (let at = 0; ;) {
      const child = item(2 * at + 2) < item(2 * at + 1) ? 2 * at + 2 : 2 * at + 1;
      items[at] = Math.min(value, item(child));
      if (value <= item(child)) return top;
      at = child;
    }
  }
}
