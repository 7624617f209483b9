// What is known of a memoized function's code: from the compiled tasks, or from an analysis of its script.
import { dirname, posix } from "node:path";
import { isUserError, messageOf } from "../base/errors.ts";
import { digestOf } from "../cache/fs/digest.ts";
import { statOf } from "../cache/fs/stat.ts";
import { Workspace } from "../cache/workspace.ts";
import type { MemoOptions } from "../define/memo-options.ts";
import type { MemoSite } from "../define/project.ts";
import { scriptRoot } from "../loader/discover.ts";
import { type CodeGraph, identifier, memoSite } from "../loader/identity/identity.ts";
import { analyseScript } from "../loader/load.ts";
import type { CallSite } from "./call-site.ts";

export interface Analysis extends MemoSite {
  readonly root: string;
  /** Why the key would not cover all that the results depend on, with the remedy. They then stay in memory. */
  readonly doubt?: string;
}

function rootOf(path: string | undefined): string {
  return scriptRoot(path === undefined || /[\\/]node_modules[\\/]/.test(path) ? process.cwd() : dirname(path));
}

function siteAt(graph: CodeGraph, file: string, { line, column }: CallSite): number {
  const sites = graph.units.flatMap(({ site, place }, id) =>
    site && place.startsWith(`${file}:`) ? { ...site, id } : [],
  );
  const onLine = sites.filter((site) => site.line === line);
  const found = onLine.length === 1 ? onLine[0] : onLine.find((site) => site.column === column);
  if (!found) throw new Error(`no call of memo is at ${file}:${line}`);
  return found.id;
}

async function inScript(at: CallSite, root: string, readOnly: boolean): Promise<MemoSite> {
  if (at.path === undefined) throw new Error("it is in no file");
  const workspace = new Workspace(root, readOnly);
  const { graph, modules } = await analyseScript(workspace, at.path);
  const edited = modules.find((path) => (statOf(path, true)?.ctimeMs ?? Infinity) > at.loadedAt + 1);
  if (edited) throw new Error(`${workspace.relative(edited)} was changed after it had been loaded`);
  // A script reads a relative path from its working directory, which need not be the root.
  const from = workspace.relative(process.cwd());
  const units = graph.units.map((unit) => {
    const moved = unit.files?.map(([path, when]) => [posix.join(from, path), when] as const) ?? [];
    return from === "" || !unit.files ? unit : { ...unit, files: [...unit.files, ...moved] };
  });
  return memoSite(graph, siteAt(graph, workspace.relative(at.path), at), identifier({ ...graph, units }, root));
}

export async function analyseMemo(
  fn: (...args: never) => unknown,
  options: MemoOptions,
  source: CallSite | (() => MemoSite),
): Promise<Analysis> {
  const inTasks = typeof source === "function" ? source() : undefined;
  const at = typeof source === "function" ? undefined : source;
  const root = inTasks?.project?.root ?? rootOf(at?.path);
  try {
    const site = inTasks ?? (await inScript(source as CallSite, root, options.storage === "memory"));
    const unseen = site.unseen.filter((name) => !options.stable?.includes(name));
    const [names, them] = [unseen.join(", "), unseen.length > 1 ? "them" : "it"];
    const remedy = `Pass ${them} as an argument, use ${them} in the option key or version, or list ${them} in stable`;
    return { ...site, root, doubt: names ? `it closes over ${names}, which its key cannot see. ${remedy}` : undefined };
  } catch (error) {
    const declarations = { "the function's text": digestOf(Function.prototype.toString.call(fn)) };
    const cause = (isUserError(error) && error.place ? `${error.place}: ` : "") + messageOf(error).replace(/\.$/, "");
    const isVouchedFor = options.version !== undefined || options.storage === "memory";
    return {
      name: fn.name || "anonymous",
      place: `${at?.path === undefined ? "script" : new Workspace(root, true).relative(at.path)}:${at?.line}`,
      code: { declarations, env: [], readsResults: false, sources: () => [] },
      unseen: [],
      root,
      doubt: isVouchedFor
        ? undefined
        : `its code cannot be analysed (${cause}). Give it a version that you keep current`,
    };
  }
}
