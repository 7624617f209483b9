// When and how often each entry was used: a journal to which a run appends one line.
// A line is a time, then key prefixes, each with `:count` if it stands for several uses. A torn line costs only accuracy.
import { closeSync, fstatSync, openSync, readFileSync, writeSync } from "node:fs";
import { ifPresent } from "../fs/stat.ts";
import type { Store } from "./store.ts";

export interface Use {
  readonly last: number;
  readonly count: number;
}

/** Lines are merged each time the journal grows past a multiple of this. */
const MERGE_EVERY = 1 << 20;

export const usageId = (key: string): string => key.slice(0, 12);
const journalOf = (store: Store): string => `${store.folder.path}/usage`;

export function recordUses(store: Store, keys: readonly string[]): void {
  if (keys.length === 0) return;
  const line = `\n${Date.now()} ${keys.map(usageId).join(" ")}`;
  const fd = openSync(journalOf(store), "a");
  try {
    writeSync(fd, line);
    if (fstatSync(fd).size % MERGE_EVERY >= line.length) return;
  } finally {
    closeSync(fd);
  }
  writeUses(store, readUses(store));
}

export function readUses(store: Store): Map<string, Use> {
  const uses = new Map<string, Use>();
  for (const line of ifPresent(() => readFileSync(journalOf(store), "latin1"))?.split("\n") ?? []) {
    const [time, ...items] = line.split(" ");
    for (const [id = "", count] of items.map((item) => item.split(":"))) {
      const before = uses.get(id) ?? { last: 0, count: 0 };
      uses.set(id, { last: Math.max(before.last, Number(time) || 0), count: before.count + (Number(count) || 1) });
    }
  }
  return uses;
}

export function writeUses(store: Store, uses: Iterable<readonly [string, Use]>): void {
  store.folder.write(
    journalOf(store),
    Array.from(uses, ([id, { last, count }]) => `\n${last} ${id}:${count}`).join(""),
  );
}
