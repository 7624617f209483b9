// Asks Yarn's Plug'n'Play where a package is. It has no node_modules, and keeps most packages in zip files.
import Module from "node:module";

interface Api {
  resolveToUnqualified(request: string, issuer: string): string | null;
}

/** Yarn adds this function to a process that it has started. */
const apiFor = (importer: string): Api | null | undefined =>
  (Module as { findPnpApi?: (path: string) => Api | null }).findPnpApi?.(importer);

/** Gives nothing outside Plug'n'Play, and for a package that the importer does not depend on. */
export function plugAndPlayFolder(name: string, importer: string): string | undefined {
  try {
    return apiFor(importer)?.resolveToUnqualified(name, importer) ?? undefined;
  } catch {
    return undefined;
  }
}
