// Paths as ntask keeps them: from the root, with forward slashes. The root itself is the empty path.

export const parentOf = (path: string): string => path.slice(0, Math.max(0, path.lastIndexOf("/")));

export const nameOf = (path: string): string => path.slice(path.lastIndexOf("/") + 1);

export const childOf = (folder: string, name: string): string => (folder === "" ? name : `${folder}/${name}`);

/** `a/b/c` gives `a/b` and `a`. */
export function foldersAbove(path: string): string[] {
  const folders: string[] = [];
  for (let folder = parentOf(path); folder !== ""; folder = parentOf(folder)) folders.push(folder);
  return folders;
}

/** In `node_modules`, or among the files that Yarn's Plug'n'Play has in its place. */
export const isInstalled = (path: string): boolean =>
  /(^|\/)(node_modules|\.pnp\.(cjs|loader\.mjs|data\.json)|\.yarn\/(cache|unplugged|install-state\.gz))(\/|$)/.test(
    path,
  );

/** Unlike `isInstalled`, this takes a path as the system writes it. */
export const isInNodeModules = (path: string): boolean => /[\\/]node_modules[\\/]/.test(path);

export const isDotenv = (path: string): boolean => nameOf(path).startsWith(".env");

/** A folder in a package, and not `node_modules` or a scope, where each new package would count. */
const IN_PACKAGE = /(^|\/)node_modules\/(@[^/]+\/)?[^/@.][^/]*(\/(?!node_modules(\/|$))[^/]+)*$/;

export const isInPackage = (folder: string): boolean => IN_PACKAGE.test(folder);
