// Runs the compiled tasks file and collects the tasks that it defines.
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import Module, { createRequire } from "node:module";
import { basename, dirname, join, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { codeOf, isUserError, UserError } from "../base/errors.ts";
import { importModule } from "../base/import.ts";
import { singleton } from "../base/singleton.ts";
import { describeThrown, userFrames } from "../base/stack.ts";
import { digestOf } from "../cache/fs/digest.ts";
import { namesIn, removeFile } from "../cache/fs/files.ts";
import { ifPresent } from "../cache/fs/stat.ts";
import type { Workspace } from "../cache/workspace.ts";
import { type Definition, type Registry, registry } from "../define/definition.ts";
import type { MemoSite } from "../define/project.ts";
import { installHooks } from "../runner/observe/hooks.ts";
import { identifier, type Identify, memoSite } from "./identity/identity.ts";
import type { Compiled } from "./program.ts";
import { mapStackTraces } from "./source-map.ts";

export interface Evaluated {
  readonly exports: Readonly<Record<string, unknown>>;
  /** In the order in which they were made. */
  readonly definitions: Set<Definition>;
  readonly identify: Identify;
  /** What `workspaces` found, if it was called. */
  readonly loading: NonNullable<Registry["loading"]>;
}

/** The object that the marks in compiled code call, under the name `__ntask`. */
const host = singleton("host", () => ({
  api: {},
  at(statement: number | undefined): number | undefined {
    const outer = registry.statement;
    registry.statement = statement;
    return outer;
  },
  after(statement: number | undefined, value: unknown): unknown {
    registry.statement = statement;
    return value;
  },
  siteOf: undefined as ((id: number) => MemoSite) | undefined,
  site(id: number, memo: (...args: unknown[]) => unknown): typeof memo {
    const { siteOf } = this;
    return (...args) => {
      registry.site = siteOf && ((): MemoSite => siteOf(id));
      try {
        return memo(...args);
      } finally {
        registry.site = undefined;
      }
    };
  },
  module: (path: string): object => moduleScopes.get(path) ?? scopeOf(path),
}));

/** Gives each evaluation a name of its own, for a watch that reloads. */
let imports = 0;
const moduleScopes = new Map<string, object>();

/** The `import.meta`, `require` and `__dirname` that a module would have if it were not bundled. */
function scopeOf(path: string): object {
  const url = pathToFileURL(path).href;
  const require = createRequire(path);
  const specifier = (name: unknown): unknown =>
    /^\.\.?\//.test(String(name)) ? new URL(String(name), url).href : name;
  const resolveUrl = (name: string): unknown => {
    const found = name.startsWith(".") ? name : require.resolve(name);
    return found === name ? specifier(name) : pathToFileURL(resolve(found)).href;
  };
  const meta = { url, filename: path, dirname: dirname(path), resolve: resolveUrl };
  const scope = { meta, require, specifier, __filename: path, __dirname: dirname(path) };
  moduleScopes.set(path, scope);
  return scope;
}

/** `manifests` collects what `workspaces` reads, also if the evaluation fails. */
export async function evaluate(
  workspace: Workspace,
  program: Compiled,
  api: object,
  manifests: Map<string, Buffer>,
): Promise<Evaluated> {
  const definitions = new Set<Definition>();
  host.api = api;
  const { root } = workspace;
  // A memoized function may be called before the loading has ended.
  let identify: Identify | undefined;
  host.siteOf = (id) => ({
    ...memoSite(program.graph, id, (identify ??= identifier(program.graph, root))),
    project: workspace,
  });
  const loading = (registry.loading = { root, manifests });
  registry.collected = definitions;
  installHooks(
    /promises|child_process|worker_threads/.test(program.code) || program.graph.units.some((unit) => unit.usesPackages),
  );
  try {
    const exports = program.format === "cjs" ? runScript(workspace, program) : await runModule(workspace, program);
    identify = identifier(program.graph, root);
    return { exports, definitions, identify, loading };
  } catch (error) {
    const frames = userFrames(error, workspace.root);
    const place = frames[0]?.place ?? program.graph.units[registry.statement ?? -1]?.place;
    if (!isUserError(error))
      throw new UserError(`Loading the tasks failed: ${describeThrown(error, workspace.root)}`, place);
    error.place ??= place;
    throw error;
  } finally {
    registry.collected = registry.statement = registry.loading = undefined;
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
