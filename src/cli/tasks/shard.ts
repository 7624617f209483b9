// --shard: one part of the targets, the same on every machine.
import { UserError } from "../../base/errors.ts";
import { compareText } from "../../cache/scan/scan.ts";

export function shardOf(names: readonly string[], text: string): Set<string> {
  const [index = 0, count = 0] = /^(\d+)\/(\d+)$/.exec(text)?.slice(1).map(Number) ?? [];
  if (index < 1 || index > count)
    throw new UserError(`--shard takes a part and the number of parts, from 1/4 to 4/4, say, and not "${text}".`);
  // Only the names decide. Durations or the cache would differ between machines, and a target could fall between two.
  return new Set(names.toSorted(compareText).filter((_, i) => i % count === index - 1));
}
