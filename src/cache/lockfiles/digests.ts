// Gives each importer a digest of all that it depends on. Each node is hashed once, however many importers reach it.
import { digestOf } from "../fs/digest.ts";
import type { LockGraph, LockNode } from "./graph.ts";

/** The groups of nodes that depend on each other in a cycle, dependencies first, by Tarjan's algorithm. */
function* cyclesIn({ nodes, importers }: LockGraph): Generator<string[]> {
  const positions = new Map<string, number>();
  const open: string[] = [];
  // A chain of dependencies may be longer than the call stack is deep.
  const path: { readonly id: string; readonly position: number; lowest: number; edge: number }[] = [];
  const enter = (id: string): void => {
    positions.set(id, open.length);
    path.push({ id, position: open.length, lowest: open.length, edge: 0 });
    open.push(id);
  };
  for (const start of importers.values()) {
    if (!positions.has(start)) enter(start);
    for (let step; (step = path.at(-1));) {
      const edge = nodes.get(step.id)?.edges[step.edge++];
      if (edge?.to !== undefined) {
        const position = positions.get(edge.to);
        if (position === undefined) enter(edge.to);
        else step.lowest = Math.min(step.lowest, position);
      }
      if (edge) continue;
      path.pop();
      const parent = path.at(-1);
      if (parent) parent.lowest = Math.min(parent.lowest, step.lowest);
      if (step.lowest < step.position) continue;
      const group = open.splice(step.position);
      for (const id of group) positions.set(id, Infinity);
      yield group;
    }
  }
}

/**
 * Within a cycle no member has a digest yet, so they name each other by their texts. An id may be a path, which changes
 * when a package is hoisted, so it is used only to tell equal texts apart.
 */
function namesWithin(group: readonly string[], nodes: LockGraph["nodes"]): Map<string, string> {
  if (group.length === 1) return new Map(group.map((id) => [id, "itself"]));
  const names = group.map((id) => digestOf(nodes.get(id)?.text ?? ""));
  const counts = new Map<string, number>();
  for (const name of names) counts.set(name, (counts.get(name) ?? 0) + 1);
  return new Map(names.map((name, i) => [group[i] ?? "", `member ${name} ${counts.get(name) === 1 ? "" : group[i]}`]));
}

/** By folder. An importer is left out if anything that it depends on is missing from the lockfile. */
export function importerDigests(graph: LockGraph): Map<string, string> {
  const digests = new Map<string | undefined, string>();
  for (const group of cyclesIn(graph)) {
    const members: ReadonlyMap<string | undefined, string> = namesWithin(group, graph.nodes);
    const describe = (id: string, { text, edges }: LockNode): string | undefined => {
      const targets = edges.map(({ to }) => members.get(to) ?? digests.get(to));
      if (targets.includes(undefined)) return undefined;
      const uses = edges.map(({ name, note }, i) => `${name}\0${note}\0${targets[i]}`);
      return [members.get(id), text, ...uses.sort()].join("\0\0");
    };
    const texts = group.flatMap((id) => {
      const node = graph.nodes.get(id);
      return (node && describe(id, node)) ?? [];
    });
    if (texts.length < group.length) continue;
    const digest = digestOf(texts.sort().join("\0\0\0"));
    for (const id of group) digests.set(id, group.length === 1 ? digest : digestOf(digest + members.get(id)));
  }
  const global = digestOf(graph.global);
  return new Map(
    [...graph.importers].flatMap(([folder, id]) => {
      const digest = digests.get(id);
      return digest === undefined ? [] : [[folder, digestOf(global + digest)]];
    }),
  );
}
