// Runs the compiled tasks file and collects the tasks that it defines.
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import Module from "node:module";
import { basename, dirname, join } from "node:path";
import { pathToFileURL } from "node:url";
import { codeOf, isUserError, UserError } from "../base/errors.ts";
import { importModule } from "../base/import.ts";
import { describeThrown, userFrames } from "../base/stack.ts";
import { digestOf } from "../cache/fs/digest.ts";
import { namesIn, removeFile } from "../cache/fs/files.ts";
import { ifPresent } from "../cache/fs/stat.ts";
import type { Workspace } from "../cache/workspace.ts";
import { type Definition, registry } from "../define/definition.ts";
import type { CodeIdentity } from "../define/project.ts";
import { loading } from "../runner/body/context.ts";
import { installHooks } from "../runner/observe/hooks.ts";
import { CompiledSubject } from "./captures/compiled.ts";
import { memoSite } from "./captures/identity.ts";
import { hookRequire, noteLastingChange } from "./captures/late-modules.ts";
import type { LoadReads } from "./captures/load-reads.ts";
import { Host } from "./captures/marks.ts";
import { placeOf } from "./identity/graph.ts";
import { Quoter } from "./identity/quotes.ts";
import { setBundled } from "./module-scope.ts";
import type { Compiled } from "./program.ts";
import { mapStackTraces } from "./source-map.ts";

export interface Evaluated {
  readonly exports: Readonly<Record<string, unknown>>;
  /** In the order in which they were made. */
  readonly definitions: Set<Definition>;
  readonly subject: CompiledSubject;
  readonly quoter: Quoter;
  readonly warnings: readonly string[];
}

/** Gives each evaluation a name of its own, for a watch that reloads. */
let imports = 0;

/** `reads` collects what the code is seen to use, also if the evaluation fails. */
export async function evaluate(
  workspace: Workspace,
  program: Compiled,
  api: object,
  reads: LoadReads,
): Promise<Evaluated> {
  const [definitions, { graph }, { root }] = [new Set<Definition>(), program, workspace];
  const quoter = new Quoter(graph, root);
  const host = new Host(api, graph.codes, (id, statement, fn, options) => {
    const source = { subject, quoter, statement, ambient: () => subject.ambient() };
    const site = memoSite(graph, id, source, fn, options);
    const older = (): CodeIdentity => {
      const identity = site.identify([]);
      return { ...identity, declarations: { ...identity.declarations, ...identity.values } };
    };
    return Object.defineProperty({ ...site, project: workspace, unseen: [] }, "code", { get: older });
  });
  const subject: CompiledSubject = new CompiledSubject(graph, workspace, host, reads);
  Reflect.set(globalThis, Symbol.for("ntask.host"), host);
  setBundled(program.bundledImports);
  const warnings = new Set<string>();
  registry.loading = { root, warnings };
  registry.collected = definitions;
  installHooks(/promises|child_process|worker_threads/.test(program.code) || graph.packages.length > 0);
  hookRequire();
  if (graph.packages.length > 0 || graph.codes.some(({ effect }) => effect === "assigns")) noteLastingChange();
  loading.follow = host.followStatement;
  loading.recording = () => reads.of(registry.statement);
  try {
    const exports = program.format === "cjs" ? runScript(workspace, program) : await runModule(workspace, program);
    return { exports, definitions, subject, quoter, warnings: [...warnings] };
  } catch (error) {
    const unit = graph.units[registry.statement ?? -1];
    const place = userFrames(error, workspace.root)[0]?.place ?? (unit && placeOf(unit));
    if (!isUserError(error))
      throw new UserError(`Loading the tasks failed: ${describeThrown(error, workspace.root)}`, place);
    error.place ??= place;
    throw error;
  } finally {
    registry.collected = registry.statement = registry.loading = loading.recording = undefined;
    host.endLoading();
  }
}

function runScript(workspace: Workspace, { code, map }: Compiled): Evaluated["exports"] {
  const filename = workspace.statePath(`tasks-${imports++}.cjs`);
  mapStackTraces(filename, map);
  const module = new Module(filename) as Module & { _compile(code: string, filename: string): void };
  module.filename = filename;
  module._compile(code, filename);
  return module.exports as Evaluated["exports"];
}

async function runModule(workspace: Workspace, { code, map }: Compiled): Promise<Evaluated["exports"]> {
  const load = (path: string): Promise<Evaluated["exports"]> => {
    const url = `${pathToFileURL(path).href}?${imports++}`;
    mapStackTraces(url, map);
    return importModule(url);
  };
  const path = workspace.statePath(join("modules", `${digestOf(code).slice(0, 16)}.mjs`));
  if (ifPresent(() => readFileSync(path, "utf8")) === code || place(workspace, path, code)) return load(path);
  const { tmpdir } = await import("node:os");
  const folder = mkdtempSync(join(tmpdir(), "ntask-"));
  try {
    writeFileSync(join(folder, "tasks.mjs"), code);
    return await load(join(folder, "tasks.mjs"));
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

function place(workspace: Workspace, path: string, code: string): boolean {
  if (workspace.readOnly) return false;
  try {
    workspace.folder.write(path, code);
    for (const name of namesIn(dirname(path))) if (name !== basename(path)) removeFile(join(dirname(path), name));
    return true;
  } catch (error) {
    if (codeOf(error) === undefined) throw error;
    return false;
  }
}
