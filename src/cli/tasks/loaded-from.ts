// For a watch: all that the tasks in this process were loaded from, and whether it has changed.
import { resolve } from "node:path";
import { isInNodeModules } from "../../base/paths.ts";
import { statOf } from "../../cache/fs/stat.ts";
import { lockfilesOf } from "../../cache/key/runtime.ts";
import type { Workspace } from "../../cache/workspace.ts";
import type { LoadRead } from "../../define/project.ts";
import { hasLoadedModules, loadedFiles } from "../../loader/captures/late-modules.ts";
import { PathRead } from "../../loader/captures/load-reads.ts";
import { isTasksFile } from "../../loader/discovery/recognize.ts";
import { SourceSet } from "../../loader/sources.ts";
import type { Change } from "../../runner/watch/self-writes.ts";
import type { Loaded } from "../../runner/watch/watch.ts";
import { lastReads, lastSources } from "../open.ts";

export class LoadedFrom implements Loaded {
  readonly #workspace: Workspace;
  /** They stand for the packages that this process has loaded. */
  readonly #lockfiles: readonly LoadRead[];

  constructor(workspace: Workspace) {
    this.#workspace = workspace;
    const paths = lockfilesOf(workspace.root).patterns.map((name) => resolve(workspace.root, name));
    this.#lockfiles = paths.map((path) => new PathRead({ path, kind: "read", look: statOf(path, true) }));
  }

  needsFreshProcess(): boolean {
    // A fresh process could not find a tasks file that is gone for a moment, or is half written.
    const path = lastSources()[0]?.[0] ?? "";
    return hasLoadedModules() && statOf(path, true) !== undefined && isTasksFile(path);
  }

  mayHoldState(): boolean {
    return loadedFiles().some(({ path }) => !path.endsWith(".json"));
  }

  /** Packages, and folders above the root, are looked at when something else changes, but are not watched. */
  watched(): { files: string[]; folders: string[] } {
    const fromRoot = (path: string): string => this.#workspace.relative(path);
    const sources = lastSources().filter(
      ([path, digest]) => !isInNodeModules(path) && (digest !== "" || !fromRoot(path).startsWith("..")),
    );
    const reads = this.#reads();
    return {
      files: [...sources.map(([path]) => path), ...reads.map(({ path }) => path)],
      folders: reads.flatMap(({ path, kind }) => (kind === "list" ? fromRoot(path) : [])),
    };
  }

  changedSource(): Change | undefined {
    const now = new SourceSet(0);
    const changed = lastSources().find(([path, digest]) => now.digestOf(path) !== digest);
    return changed && { path: this.#workspace.relative(changed[0]), change: changed[1] === "" ? "added" : "modified" };
  }

  changedReads(): Change[] {
    return this.#reads()
      .filter((read) => read.hasChanged())
      .map(({ path, kind, existed }) => ({
        path: this.#workspace.relative(path) + (kind === "list" ? "/" : ""),
        change: !existed ? "added" : statOf(path, true) ? "modified" : "removed",
      }));
  }

  #reads(): LoadRead[] {
    const isWatchable = ({ path, kind }: LoadRead): boolean => {
      const fromRoot = this.#workspace.relative(path);
      return !fromRoot.startsWith("..") || (kind === "read" && !fromRoot.startsWith("../../../"));
    };
    return [...lastReads(), ...loadedFiles(), ...(hasLoadedModules() ? this.#lockfiles : [])].filter(isWatchable);
  }
}
