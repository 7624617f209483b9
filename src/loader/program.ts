// The compiled tasks, kept between runs for as long as their sources stay the same.
import { rmSync } from "node:fs";
import { BUILD_ID } from "../base/build.ts";
import { codeOf } from "../base/errors.ts";
import { readJsonState, seal } from "../cache/fs/files.ts";
import { ifPresent } from "../cache/fs/stat.ts";
import type { Workspace } from "../cache/workspace.ts";
import type { Flag } from "../define/project.ts";
import type { CodeGraph } from "./identity/graph.ts";
import { restamp, type Source, stampsHold } from "./sources.ts";

export interface Compiled {
  readonly format: "cjs" | "esm";
  readonly code: string;
  /** Its source map, as JSON. */
  readonly map: string;
  readonly graph: CodeGraph;
  /** Absolute paths, the tasks file first. */
  readonly modules: readonly string[];
  /** The calls of `import()` that lead into the bundle, each as its module's path, a NUL and its specifier. */
  readonly bundledImports: readonly string[];
  readonly reusable: boolean;
}

/** A task's flags, or why they cannot be read. */
export type ReadFlags = readonly Flag[] | { readonly message: string; readonly place: string | undefined };

export interface Program extends Compiled {
  /** By the numbers of the functions that a task's flags were read from. */
  readonly flags: Readonly<Record<string, ReadFlags>>;
  readonly sources: readonly Source[];
  readonly lookedAt: number;
}

/** `name` is that of the state file. */
export function readProgram(workspace: Workspace, entryPath: string, name = "program"): Program | undefined {
  const kept = readJsonState<Program & { build: string }>(workspace.statePath(name));
  if (kept?.build !== BUILD_ID || kept.modules[0] !== entryPath) return undefined;
  if (stampsHold(kept.sources, kept.lookedAt)) return kept;
  const lookedAt = workspace.now();
  const sources = restamp(kept.sources, lookedAt);
  if (sources) keepProgram(workspace, { ...kept, sources, lookedAt }, name);
  return sources && kept;
}

export function keepProgram(workspace: Workspace, program: Program, name = "program"): void {
  if (!program.reusable) return;
  const lacksLag = workspace.readOnly;
  workspace.whenWritable(() => {
    const lookedAt = program.lookedAt - (lacksLag ? workspace.clockLag() : 0);
    try {
      workspace.folder.write(
        workspace.statePath(name),
        seal(JSON.stringify({ ...program, lookedAt, build: BUILD_ID })),
      );
    } catch (error) {
      // The next run compiles again. A run warns once about a folder that it cannot write, when it saves its state.
      if (codeOf(error) === undefined) throw error;
    }
  });
}

export function forgetProgram(workspace: Workspace): void {
  workspace.whenWritable(() => {
    for (const name of ["program", "modules"]) ifPresent(() => rmSync(workspace.statePath(name), { recursive: true }));
  });
}
