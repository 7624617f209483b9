// A task's slice of a lockfile: what its package, the workspace packages in its reach and the root depend on.
import { fieldsOf } from "../../base/jsonc.ts";
import type { CodeIdentity, TaskSpec } from "../../define/project.ts";
import { digestOf, isDigest } from "../fs/digest.ts";
import type { Manifest } from "../reads/fields.ts";

const PNPM_LOCKFILE = "pnpm-lock.yaml";

/** It follows the digest in a key's item that stands for a slice, and not for the whole file. */
const MARK = " slice";

export const isSlice = (item: string): boolean => item.endsWith(MARK);

/** Whether a lockfile, given from the root, is of a kind that has slices. One above the root is another project's. */
export const hasSlices = (path: string): boolean => !path.includes("/") && path !== "bun.lockb";

/** The folders of the importers in a task's slice. A task of no package has none. */
export function foldersOfSlice({ reach }: TaskSpec): string[] {
  return reach ? [...new Set([".", ...reach()])] : [];
}

/**
 * Whether a slice holds the packages that the task's own code imports. Those were loaded with the tasks, so no read set
 * has their files. With `inputs: "auto"`, which promises to cover all that is read, only the whole lockfile will do.
 */
export function sliceCoversCode({ cache }: TaskSpec, code: CodeIdentity, rootManifest: () => Manifest): boolean {
  if (!code.usesPackages) return true;
  if (cache?.autoInputs) return false;
  const names = Object.entries(code.declarations).flatMap(([label, value]) =>
    isDigest(value) ? [] : (/^(.+): version$/.exec(label)?.[1] ?? []),
  );
  const { dependencies, devDependencies, optionalDependencies } = rootManifest();
  const declared = [dependencies, devDependencies, optionalDependencies].map(fieldsOf);
  return names.length > 0 && names.every((name) => declared.some((group) => Object.hasOwn(group, name)));
}

/** The item for a key. `digests` are those of the importers, and there is no slice if one of them is missing. */
export function sliceOf(digests: ReadonlyMap<string, string | null>, folders: readonly string[]): string | undefined {
  const parts = folders.map((folder) => digests.get(folder));
  return parts.every(Boolean) ? digestOf(parts.join()) + MARK : undefined;
}

/** The lockfiles that these packages have for themselves, if pnpm's `sharedWorkspaceLockfile` is off. */
export const ownLockfiles = (folders: Iterable<string>): string[] =>
  [...folders].flatMap((folder) => (folder === "." ? [] : `${folder}/${PNPM_LOCKFILE}`));

/** Whether those count. `lockfiles` are the root's, each with its digest or its slice. */
export function needsOwnLockfiles(isPnpmWorkspace: boolean, lockfiles: ReadonlyMap<string, string>): boolean {
  const shared = lockfiles.get(PNPM_LOCKFILE);
  return shared === undefined ? isPnpmWorkspace : !isSlice(shared);
}
