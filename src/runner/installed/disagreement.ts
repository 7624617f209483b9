// What the readers of the package managers' files have in common.

/** The words for a package that is not as the lockfile has it. A version is absent where the package is. */
export function disagreement(name: string, installed: unknown, locked: unknown): string {
  if (typeof installed !== "string") return `${name} is in the lockfile, but is not installed`;
  if (typeof locked !== "string") return `${name} ${installed} is installed, but is not in the lockfile`;
  return `${name} ${installed} is installed, but the lockfile has ${installed === locked ? "another build of it" : locked}`;
}

/** The first thing that `find` has to say about any of the items. */
export function firstOf<T>(items: Iterable<T>, find: (item: T) => string | undefined): string | undefined {
  for (const item of items) {
    const found = find(item);
    if (found !== undefined) return found;
  }
  return undefined;
}

/**
 * An installation may leave out a workspace, or its development dependencies, and does not record that. So a group of
 * dependencies is known to have been installed only if one of them is there that nothing else asks for.
 * `askers` counts, for each package, the groups that name it.
 */
export function wasInstalled(
  group: readonly string[],
  askers: ReadonlyMap<string, number>,
  isInstalled: (id: string) => boolean,
): boolean {
  return group.some((id) => askers.get(id) === 1 && isInstalled(id));
}

export function countAskers(groups: Iterable<readonly string[]>): Map<string, number> {
  const askers = new Map<string, number>();
  for (const group of groups) for (const id of group) askers.set(id, (askers.get(id) ?? 0) + 1);
  return askers;
}
