// What kind of module a path names.
import { isAbsolute } from "node:path";
import { isInNodeModules } from "../../base/paths.ts";

/** How a module is asked for. A package may export different files for the two. */
export type Mode = "import" | "require";

export const isTypeScript = (path: string): boolean => /\.([cm]?ts|[jt]sx)$/.test(path);

export const isData = (path: string): boolean => /\.(json|txt|css)$/.test(path);

/** Whether ntask loads the file. Node loads the rest: its own modules, installed JavaScript and addons. */
export const isProjectModule = (path: string): boolean =>
  isAbsolute(path) && (isTypeScript(path) || isData(path) || (/\.[cm]?js$/.test(path) && !isInNodeModules(path)));

export const isRelative = (specifier: string): boolean => /^\.\.?([\\/]|$)/.test(specifier);

/** `@acme/tools` for `@acme/tools/cli`. */
export const packageNameOf = (specifier: string): string =>
  specifier.split("/", specifier.startsWith("@") ? 2 : 1).join("/");
