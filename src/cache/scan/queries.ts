// What to scan for the inputs and the outputs of a task.
import { foldersAbove } from "../../base/paths.ts";
import { patternFor } from "../../base/patterns.ts";
import type { CacheSettings } from "../../define/cache-options.ts";
import type { CachedTask } from "../../define/project.ts";
import { kindAt, stampOf } from "../fs/stamp.ts";
import type { PathsQuery } from "./scanner.ts";
import { describeOther, type Query, type Walk } from "./walk.ts";

export const inputsQuery = (cache: CacheSettings): Query => ({
  role: "inputs",
  patterns: cache.inputs ?? [],
  except: cache.outputs,
});
export const outputsQuery = (cache: CacheSettings): Query => ({ role: "outputs", patterns: cache.outputs ?? [] });

/** What stands for `inputs: "auto"` where a task's reads are not known. `own` is from its `ReadPaths`. */
export function sourcesQuery({ cache, reach }: CachedTask, own: readonly string[] = []): Query {
  const folders = reach?.().map((folder) => (folder === "." ? "**" : patternFor(`${folder}/`)));
  const exclusions = cache.inputs?.filter((pattern) => pattern.startsWith("!")) ?? [];
  return {
    role: "inputs",
    patterns: [...(folders ? [...folders, ...SHARED_BY_PACKAGES] : ["**"]), ...exclusions],
    except: cache.outputs,
    without: own,
    sourcesOnly: true,
  };
}

/** The files in the root that the packages of a workspace usually build on. */
const SHARED_BY_PACKAGES = ["tsconfig*.json", ".env*"];

/** Outputs that no pattern declares. `subject` must change whenever their `paths` do. */
export function foundQuery(root: string, owner: string, subject: string, paths: () => Iterable<string>): PathsQuery {
  const visit: PathsQuery["visit"] = (look) => {
    const found: Walk = { scanned: [], unread: [], unmatched: [] };
    for (const path of new Set(paths())) {
      // Outputs are not followed through links.
      const stats = foldersAbove(path).every((folder) => kindAt(look(folder)) === "d") ? look(path) : undefined;
      const item = { path, stamp: stampOf(stats), kind: kindAt(stats), content: "" };
      found.scanned.push(item);
      if (stats && item.kind === "f") found.unread.push({ item, stats });
      else if (stats) item.content = describeOther(root, path, stats);
    }
    return Promise.resolve(found);
  };
  return { role: "outputs", owner, subject, visit };
}
