// The outputs of other tasks in the folders that a task lists.
// In `ntask build test`, Vitest lists the root with or without `dist`, depending on which task happens to be first. A
// clean run may give either, so a result from one order may be used in the other. The key stays what the task saw.
import { childOf, isInstalled } from "../../base/paths.ts";
import { GitFiles } from "../../cache/git.ts";
import { describeEntries, entriesIn, type FolderEntry } from "../../cache/reads/contents.ts";
import type { Neighbour } from "../../cache/reads/read-set.ts";
import { isBuildInfo } from "../../cache/reads/tool-caches.ts";
import type { Usage } from "../../cache/reads/usage.ts";
import { compareText, type Listing, pathOfRead } from "../../cache/scan/scan.ts";
import type { CachedTask, Project } from "../../define/project.ts";
import { plainUpstreamOf, taskNamed } from "../../graph/graph.ts";
import { declarersOf } from "../../graph/ownership.ts";
import type { Outputs } from "../outputs/outputs.ts";

interface NeighboursContext {
  readonly project: Project;
  readonly outputs: Pick<Outputs, "found">;
}

/** Gives the task whose output an entry of a folder is, if this task does not depend on it. */
async function makerTest(
  { project, outputs }: NeighboursContext,
  task: CachedTask,
): Promise<(folder: string, entry: FolderEntry) => string | undefined> {
  const found = await outputs.found();
  const [git, upstream] = [new GitFiles(project.root), plainUpstreamOf(project.tasks, task)];
  const makersOf = (path: string): string[] => [
    ...declarersOf(project, path).map(({ name }) => name),
    ...found
      .otherMakersOf(path, task)
      .filter((name) => found.last(taskNamed(project.tasks, name)).some((output) => output.path === path)),
  ];
  // Only a whole folder of outputs counts, or a tsbuildinfo. A task that picks up a single file has a missing edge.
  return (folder, entry) => {
    if (!entry.startsWith("d") && !isBuildInfo(entry)) return undefined;
    const path = childOf(folder, entry.slice(1));
    const maker = makersOf(path).find((name) => name !== task.name && name !== task.variantOf && !upstream.has(name));
    return maker !== undefined && !makersOf(folder).includes(maker) && git.isIgnored(path, entry.startsWith("d"))
      ? maker
      : undefined;
  };
}

const isProjectList = (item: string): boolean => item.endsWith("/") && !isInstalled(item);

/** The neighbours that an execution saw. */
export async function neighboursIn(
  context: NeighboursContext,
  task: CachedTask,
  { reads }: Usage,
): Promise<Neighbour[]> {
  const makerOf = await makerTest(context, task);
  const neighbours: Neighbour[] = [];
  reads.forEach(({ lists }, item) => {
    for (const entry of (isProjectList(item) && lists?.[0]?.toSorted(compareText)) || []) {
      const maker = makerOf(pathOfRead(item), entry);
      if (maker !== undefined) neighbours.push([item, entry, maker]);
    }
  });
  return neighbours.sort((a, b) => compareText(a[0], b[0]));
}

/** The listing as it would be if the tasks that are `inRun` had got as far as when the neighbours were `seen`. */
export async function withNeighbours(
  context: NeighboursContext,
  task: CachedTask,
  listing: Listing,
  seen: readonly Neighbour[],
  inRun: (name: string) => boolean,
): Promise<Listing | undefined> {
  const makerOf = await makerTest(context, task);
  let changed: Map<string, string> | undefined;
  listing.forEach((content, item) => {
    const entries = isProjectList(item) ? entriesIn(content) : undefined;
    if (!entries) return;
    const kept = entries.filter((entry) => !inRun(makerOf(pathOfRead(item), entry) ?? ""));
    const then = seen.flatMap(([list, entry, maker]) => (list === item && inRun(maker) ? entry : []));
    const described = describeEntries([...new Set([...kept, ...then])]);
    if (described !== content) (changed ??= new Map(listing)).set(item, described);
  });
  return changed;
}
