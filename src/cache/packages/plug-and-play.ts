// Asks Yarn's Plug'n'Play where a package is. It has no node_modules, and keeps most packages in zip files.
import Module from "node:module";
import { join } from "node:path";
import { foldersUpFrom } from "../../base/folders.ts";
import { lookAt } from "../fs/stat.ts";

interface Api {
  resolveToUnqualified(request: string, issuer: string): string | null;
  resolveVirtual(path: string): string | null;
}

/** Yarn adds this function to a process that it has started. */
const apiFor = (importer: string): Api | null | undefined =>
  (Module as { findPnpApi?: (path: string) => Api | null }).findPnpApi?.(importer);

const IS_ACTIVE = process.versions.pnp !== undefined;

/** Whether the path leads into a package's zip file. Yarn's `node:fs` finds it, and the system does not. */
export const isInArchive = (path: string): boolean => IS_ACTIVE && /\.zip[\\/]node_modules([\\/]|$)/.test(path);

/** The same for the made-up path through which a package with peer dependencies is loaded. */
export const isVirtual = (path: string): boolean => IS_ACTIVE && path.includes("__virtual__");

export const physicalPath = (path: string): string => (isVirtual(path) && apiFor(path)?.resolveVirtual(path)) || path;

function homeOf(start: string): string | undefined {
  return [...foldersUpFrom(start)].find((folder) => lookAt(join(folder, ".pnp.cjs")));
}

/** Whether the packages of a folder are installed with Plug'n'Play, and this process was started without it. */
export const lacksPlugAndPlay = (folder: string): boolean => !IS_ACTIVE && homeOf(folder) !== undefined;

/** The files that say which packages the modules in a folder get. An upgrade changes only these, and leaves the old zip file. */
export function plugAndPlayMaps(folder: string): string[] {
  const home = homeOf(folder);
  return home === undefined ? [] : [".pnp.cjs", ".pnp.data.json"].map((name) => join(home, name));
}

/** Gives nothing outside Plug'n'Play, and for a package that the importer does not depend on. */
export function plugAndPlayFolder(name: string, importer: string): string | undefined {
  try {
    return apiFor(importer)?.resolveToUnqualified(name, importer) ?? undefined;
  } catch {
    return undefined;
  }
}
