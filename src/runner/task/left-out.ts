// A package that `each` has left out has no task to speak for it, so its sources enter the key of the task that stands in.
import { patternFor } from "../../base/patterns.ts";
import { digestOf } from "../../cache/fs/digest.ts";
import { uniqueName } from "../../cache/fs/files.ts";
import { listingOf, type ScanData } from "../../cache/scan/scan.ts";
import type { Scanner } from "../../cache/scan/scanner.ts";
import type { Query } from "../../cache/scan/walk.ts";
import { packageFolders } from "../../cache/scripts/package-folders.ts";
import type { Project, TaskSpec } from "../../define/project.ts";
import { upstreamOf } from "../../graph/graph.ts";
import type { RunOptions } from "../options.ts";
import type { Inputs } from "./keyed.ts";

/** The files in the folder that git does not ignore, without what tasks make there. */
export function leftOutQuery({ root, tasks }: Pick<Project, "root" | "tasks">, folder: string): Query {
  const except: string[] = [];
  const isInside = (pattern: string): boolean => folder === "." || pattern.startsWith(`${folder}/`);
  for (const { cache } of tasks.values()) {
    // Outputs that are never cleared may be sources, as those of a formatter are.
    if (cache?.clean !== false && cache?.outputs?.some(isInside)) except.push(...cache.outputs);
  }
  // The root's own sources are those outside every package.
  const packages = folder === "." ? packageFolders(root).map((one) => `!${patternFor(`${one}/`)}`) : undefined;
  const patterns = packages ? ["**", ...packages] : [patternFor(`${folder}/`)];
  return { role: "inputs", patterns, except, sourcesOnly: true };
}

interface LeftOutContext {
  readonly project: Project;
  readonly options: Pick<RunOptions, "watch">;
  readonly scanner: Scanner;
}

export class LeftOut {
  readonly #context: LeftOutContext;
  readonly #keyed = new Map<string, readonly [Query, ScanData]>();

  constructor(context: LeftOutContext) {
    this.#context = context;
  }

  /** `name` is that of the task that stands in. If the sources cannot be read, no dependent hits. */
  async inputsOf(name: string, folder: string): Promise<Inputs> {
    const { project, options, scanner } = this.#context;
    const query = leftOutQuery(project, folder);
    const scan = await scanner.scan(query).catch(() => undefined);
    if (!scan) return { digest: digestOf(uniqueName()), listing: () => new Map() };
    options.watch?.onKeyed(name, scan);
    this.#keyed.set(name, [query, scan]);
    return { digest: scan.digest, listing: () => listingOf(scan) };
  }

  /** A source of such a package behind the task that has been written since it entered the key. */
  async changedFor(task: TaskSpec): Promise<string | undefined> {
    const { project, scanner } = this.#context;
    for (const name of this.#keyed.size > 0 ? upstreamOf(project.tasks, task) : []) {
      const keyed = this.#keyed.get(name);
      const changed = keyed && (await scanner.changedSince(...keyed));
      if (changed !== undefined) return changed;
    }
    return undefined;
  }
}
