// Modules that are loaded while code runs. Each is evaluated once in a process, so only the first task that asks for
// one is seen to read it. This file remembers what that took, and tells it to each task that asks later.
import { isInstalled } from "../../base/paths.ts";
import { singleton } from "../../base/singleton.ts";
import { withSlashes } from "../../cache/reads/links.ts";
import type { Workspace } from "../../cache/workspace.ts";
import type { LoadRead } from "../../define/project.ts";
import { currentRecording, type Recording, recording } from "../../runner/body/context.ts";
import { digestAt, unseen } from "../modules/codes.ts";
import type { EarlyState } from "./early-state.ts";
import { StatementReads } from "./load-reads.ts";

/** What one call of `import()` or `require()` depends on. */
export interface Behind {
  /** All the modules that it needed. */
  readonly modules: ReadonlySet<string>;
  /** The project files among them whose code no key has yet, each with its digest as it was loaded. */
  readonly files: ReadonlyMap<string, string>;
  /** The other paths that decide what it got, each with the function of `node:fs` that would show that. */
  readonly calls: ReadonlyMap<string, string>;
  readonly hasPackages: boolean;
  /** The path of the module that made the call. */
  readonly from?: string;
}

/** One call that has evaluated modules, and what they used meanwhile. */
interface Load extends Pick<Behind, "modules"> {
  readonly reads: StatementReads;
}

class LoadedFile implements LoadRead {
  readonly path: string;
  readonly kind = "read";
  readonly existed = true;
  readonly #digest: string;

  constructor(path: string, digest: string) {
    [this.path, this.#digest] = [withSlashes(path), digest];
  }

  hasChanged(): boolean {
    return digestAt(this.path) !== this.#digest;
  }
}

const state = singleton("loaded-modules", () => ({ files: new Map<string, LoadRead>(), isChanged: false }));

const OWN_FOLDER = `${withSlashes(import.meta.dirname)}/`;
const isNoProjectFile = (path: string): boolean =>
  isInstalled(path) || path.startsWith(OWN_FOLDER) || path.includes("/.ntask/");

/** The tasks import packages, or change what is built in. Loading them again would not undo that. */
export function noteLastingChange(): void {
  state.isChanged = true;
}

/** Whether the tasks have loaded any module that their program does not account for, apart from Node's own. */
export const hasLoadedModules = (): boolean => state.isChanged || state.files.size > 0;

/** The project files among those. */
export const loadedFiles = (): LoadRead[] => [...state.files.values()];

/** Collects into `reads`, and passes everything on. */
function tee(reads: StatementReads, outer: Recording | undefined): Recording {
  return new Proxy(reads, {
    get:
      (_, method: keyof Recording) =>
      (...args: unknown[]): void => {
        for (const one of [reads, outer] as (
          | Partial<Record<keyof Recording, (...all: unknown[]) => void>>
          | undefined
        )[])
          one?.[method]?.(...args);
      },
  });
}

export class LateLoads {
  readonly #workspace: Workspace;
  readonly #earlyState: (behind: Behind) => EarlyState;
  readonly #loads: Load[] = [];
  /** What the calls that have not ended have used so far. */
  readonly #unfinished = new Set<StatementReads>();

  /** For each recording, the modules that it uses and whose code no key has. What they go on to load counts for it. */
  readonly #users = new Map<Recording, Set<string>>();

  constructor(workspace: Workspace, earlyState: (behind: Behind) => EarlyState) {
    [this.#workspace, this.#earlyState] = [workspace, earlyState];
  }

  /** Runs a call of `require`. With `collects`, what it uses is kept for later calls. */
  track<T>(load: () => T, collects: boolean, describe: () => Behind): T {
    const call = this.#begin(collects, describe);
    try {
      return call.run(load);
    } finally {
      call.end();
    }
  }

  /** The same for a call of `import()`. */
  trackAsync<T>(load: () => Promise<T>, collects: boolean, describe: () => Behind): Promise<T> {
    const call = this.#begin(collects, describe);
    return call.run(load).finally(call.end);
  }

  #begin(collects: boolean, describe: () => Behind): { run: <T>(load: () => T) => T; end: () => void } {
    const [outer, reads] = [currentRecording(), new StatementReads(isNoProjectFile, new Set())];
    this.#unfinished.add(reads);
    return {
      run: (load) => (collects ? recording.run(tee(reads, outer), load) : load()),
      end: () => {
        const behind = unseen(describe);
        this.#unfinished.delete(reads);
        if (reads.paths.size + reads.variables.size + reads.doubts.size + reads.outputs.length > 0)
          this.#loads.push({ modules: behind.modules, reads });
        this.report(behind, outer);
      },
    };
  }

  /** What has been used by the calls that may have evaluated a module. */
  readsOf(path: string): StatementReads[] {
    return [...this.#loads.flatMap(({ modules, reads }) => (modules.has(path) ? reads : [])), ...this.#unfinished];
  }

  report(behind: Behind, to = currentRecording()): void {
    const others = [...this.#users].filter(([user, modules]) => user !== to && modules.has(behind.from ?? ""));
    for (const user of [to, ...others.map(([other]) => other)]) this.#reportTo(user, behind);
  }

  #reportTo(to: Recording | undefined, behind: Behind): void {
    const { modules, calls, hasPackages } = behind;
    const early = behind.files.size > 0 ? unseen(() => this.#earlyState(behind)) : undefined;
    const files = [...(early?.files ?? []), ...behind.files].flatMap(([path, digest]) =>
      withSlashes(path).startsWith(OWN_FOLDER) ? [] : new LoadedFile(path, digest),
    );
    for (const file of files) if (!isNoProjectFile(file.path)) state.files.set(file.path, file);
    state.isChanged ||= hasPackages;
    if (!to) return;
    if (behind.files.size > 0) this.#users.set(to, new Set([...(this.#users.get(to) ?? []), ...behind.files.keys()]));
    // A module may have been evaluated by any call that needed it.
    const overlapping = this.#loads.filter((load) => [...load.modules].some((one) => modules.has(one)));
    const related = [...overlapping.map(({ reads }) => reads), ...this.#unfinished, ...(early?.reads ?? [])];
    for (const read of new Set([...files, ...related.flatMap(({ paths }) => [...paths.values()])])) {
      if (unseen(() => read.hasChanged())) to.noteStale?.(read.path);
      to.noteCall({ read: "readFile", list: "readdir", ask: "stat" }[read.kind], [read.path]);
    }
    // Settings are looked for in every folder above the project too.
    for (const [path, call] of calls) if (!this.#workspace.relative(path).startsWith("..")) to.noteCall(call, [path]);
    for (const name of related.flatMap(({ variables }) => [...variables])) to.noteVariable?.(name);
    for (const doubt of [...related.flatMap(({ doubts }) => [...doubts]), ...(early?.doubts ?? [])])
      to.noteDoubt?.(doubt);
    for (const output of early?.reads.flatMap(({ outputs }) => outputs) ?? []) to.noteOutput?.(output);
  }
}
