// The runtimes that ntask works on. Node 12 must be able to parse this file, to be told that it is too old.

export const NEEDED_NODE = "Node 20.19 or a later 20, or 22.13 or later";

/** Bun and Deno give a version of Node too. But there, ntask would not see all the files and values that code uses. */
export const OTHER_RUNTIME: string | undefined = process.versions.bun ? "Bun" : process.versions.deno && "Deno";

/** Node 22.12 has all that ntask uses, though it warns that some of it is experimental. */
export function isUsableNode(version: string): boolean {
  const [major = 0, minor = 0] = version.split(".").map(Number);
  return major > 22 || (major === 22 && minor >= 12) || (major === 20 && minor >= 19);
}

export const NODE_PROBLEM: string | undefined =
  OTHER_RUNTIME || isUsableNode(process.versions.node)
    ? undefined
    : `ntask needs ${NEEDED_NODE}, and this is Node ${process.versions.node}. Install a newer one.`;
