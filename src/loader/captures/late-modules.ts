// Modules that are loaded while code runs. Node evaluates each once in a process, so only the first task that asks for
// one is seen to read it. This file remembers what that took, and tells it to each task that asks later.
import Module, { isBuiltin } from "node:module";
import { isAbsolute } from "node:path";
import { isInstalled } from "../../base/paths.ts";
import { singleton } from "../../base/singleton.ts";
import { lookAt } from "../../cache/fs/stat.ts";
import { withSlashes } from "../../cache/reads/links.ts";
import { currentRecording, type Recording, recording, unrecorded } from "../../runner/body/context.ts";
import { filesImportedBy } from "../apart.ts";
import { PathRead, StatementReads } from "./load-reads.ts";

/** One call of `import()` or `require()` that may have evaluated modules. */
interface Load {
  /** The modules that it needed. All those in the bundle go by one name. */
  readonly modules: ReadonlySet<string>;
  /** What they used while they were evaluated. */
  readonly reads: StatementReads;
}

const BUNDLE = "the bundle";

const state = singleton("late-modules", () => ({
  /** Each project file that Node has loaded, as it was then. */
  files: new Map<string, PathRead>(),
  loads: new Map<string, Promise<Load> | Load>(),
  /** What the loads that have not been described yet have used so far. */
  unfinished: new Set<StatementReads>(),
  isHooked: false,
  isChanged: false,
}));

const OWN_FOLDER = `${withSlashes(import.meta.dirname)}/`;
const isNoProjectFile = (path: string): boolean =>
  isInstalled(path) || path.startsWith(OWN_FOLDER) || path.includes("/.ntask/");

/** The tasks are evaluated again, and with them the modules in their bundle. */
export function forgetBundle(): void {
  for (const [id, load] of state.loads)
    if (!(load instanceof Promise) && load.modules.has(BUNDLE)) state.loads.delete(id);
}

/** The tasks import packages, or change what is built in. Loading them again would not undo that. */
export function noteLastingChange(): void {
  state.isChanged = true;
}

/** Whether Node has evaluated any module for the tasks, apart from its own. */
export const hasLoadedModules = (): boolean =>
  state.isChanged ||
  [...state.loads.values()].some((load) => load instanceof Promise || [...load.modules].some((one) => one !== BUNDLE));

/** The project files that this process cannot load again. */
export const loadedFiles = (): PathRead[] => [...state.files.values()];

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

function remember(modules: Iterable<string>, reads: StatementReads): Load {
  const own = [...modules].map(withSlashes);
  for (const path of own.filter((one) => isAbsolute(one) && !isNoProjectFile(one) && !state.files.has(one))) {
    const read = reads.paths.get(`read ${path}`) ?? new PathRead({ path, kind: "read", look: lookAt(path, true) });
    read.content();
    state.files.set(path, read);
  }
  return { modules: new Set(own), reads };
}

/** A module may have been evaluated by any load that needed it. */
function report({ modules }: Load, to: Recording): void {
  const overlapping = [...state.loads.values()].flatMap((load) =>
    !(load instanceof Promise) && [...load.modules].some((one) => modules.has(one)) ? load.reads : [],
  );
  const related = [...overlapping, ...state.unfinished];
  const paths = [
    ...[...modules].flatMap((path) => state.files.get(path) ?? []),
    ...related.flatMap((reads) => [...reads.paths.values()]),
  ];
  for (const read of new Set(paths)) {
    if (unrecorded(() => read.hasChanged())) to.noteStale?.(read.path);
    to.noteCall({ read: "readFile", list: "readdir", ask: "stat" }[read.kind], [read.path]);
  }
  for (const name of related.flatMap(({ variables }) => [...variables])) to.noteVariable?.(name);
}

const newReads = (): StatementReads => new StatementReads(isNoProjectFile, new Set());

/** `isBundled` says that the module is among the compiled tasks, whose code the key has already. */
export async function importLate(
  specifier: string,
  importer: string,
  isBundled: boolean,
  load: () => Promise<unknown>,
): Promise<unknown> {
  if (isBuiltin(specifier) || specifier === "ntask") return load();
  const [outer, id] = [currentRecording(), `${importer}\0${specifier}`];
  const reads = state.loads.has(id) ? undefined : newReads();
  const loading = reads ? recording.run(tee(reads, outer), load) : load();
  if (reads) {
    const describe = async (): Promise<Load> => {
      await loading.catch(() => {});
      const done = remember(isBundled ? [BUNDLE] : await filesImportedBy(specifier, importer), reads);
      state.loads.set(id, done);
      state.unfinished.delete(reads);
      return done;
    };
    state.unfinished.add(reads);
    state.loads.set(id, unrecorded(describe));
  }
  const done = await state.loads.get(id);
  if (outer && done) report(done, outer);
  // Node tries a module that was not found again, and an earlier task may have made it by then.
  return loading.catch((error: unknown) => {
    state.loads.delete(id);
    throw error;
  });
}

/** `require` is seen wherever a project file calls it, and wherever a package gives it a whole path. */
export function hookRequire(): void {
  if (state.isHooked) return;
  state.isHooked = true;
  const internals = Module as unknown as {
    _resolveFilename(request: string, parent: Module): string;
    _cache: NodeJS.Dict<Module>;
  };
  const original = Reflect.get(Module.prototype, "require") as (this: Module, request: string) => unknown;
  Module.prototype.require = function (this: Module, request: string): unknown {
    const from = withSlashes(this.filename ?? "");
    const isUsers =
      typeof request === "string" && !from.startsWith(OWN_FOLDER) && (!isInstalled(from) || isAbsolute(request));
    if (!isUsers || isBuiltin(request)) return original.call(this, request);
    const [outer, reads] = [currentRecording(), newReads()];
    const exports = recording.run(tee(reads, outer), () => original.call(this, request));
    const load = unrecorded(() => {
      const path = internals._resolveFilename(request, this);
      const modules = new Set([internals._cache[path] ?? []].flat());
      for (const one of modules)
        for (const child of isInstalled(withSlashes(one.filename)) ? [] : one.children) modules.add(child);
      // Code that has taken a module out of Node's cache has loaded it anew.
      const isNew = reads.paths.has(`read ${withSlashes(path)}`);
      if (isNew) state.files.delete(withSlashes(path));
      const known = isNew ? undefined : (state.loads.get(path) as Load | undefined);
      const done = known ?? remember([path, ...Array.from(modules, ({ filename }) => filename)], reads);
      state.loads.set(path, done);
      return done;
    });
    if (outer) report(load, outer);
    return exports;
  } as NodeJS.Require;
}
