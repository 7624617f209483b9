// Makes a family with one task for each package of a workspace.
import { isRecord, kindOf } from "../../base/checks.ts";
import { UserError } from "../../base/errors.ts";
import { suggest } from "../../base/suggest.ts";
import { type Definition, definitionOf, standIns } from "../../define/definition.ts";
import { adopt, gatherer, withData } from "../../define/family.ts";
import type { FamilyOptions } from "../../define/task-options.ts";
import { task } from "../../define/task.ts";
import type { Task } from "../../define/types.ts";
import type { Members } from "./packages.ts";
import type { Package } from "./types.ts";

/** What a family has for one package. */
export interface Made {
  /** Without one, a task that does nothing stands in. */
  readonly task: unknown;
  /** Whether it only stands in for a package that is left out. */
  readonly isStandIn?: boolean;
  /** Whether it waits for the same task of the package's dependencies. */
  readonly follows: boolean;
}

/** All that a task can learn from its package, under the label that `--why` shows. */
const dataOf = ({ dir, manifest, dependencies }: Package): NonNullable<Definition["data"]>[number] => [
  `${dir}/package.json: manifest`,
  [manifest, dependencies],
];

export function lookUp<T>(byName: ReadonlyMap<string, T>, given: unknown): T {
  const name = isRecord(given) ? given.name : given;
  if (typeof name !== "string") throw new UserError(`get() takes a package or its name, but got ${kindOf(given)}.`);
  const found = byName.get(name);
  if (found !== undefined) return found;
  const remedy = suggest(name, byName.keys()) || " Use the name in its package.json.";
  throw new UserError(`This workspace has no package "${name}".${remedy}`);
}

/** The packages, and the root if one of them depends on it. */
export const withUsedRoot = ({ packages, root, isRootUsed }: Members): Package[] =>
  isRootUsed ? [...packages, root] : packages;

/** `maker` is for errors. The family does not gather the root's task, which exists only for those that depend on it. */
export function perPackage(
  members: Members,
  maker: string,
  options: FamilyOptions,
  make: (pkg: Package) => Made,
): Task {
  const gathered: Task[] = [];
  const { handle, definition: family } = gatherer(gathered, options);
  const byName = new Map<string, Task>();
  const get = (given: unknown): Task => lookUp(byName, given);
  for (const pkg of withUsedRoot(members)) {
    const made = withData([dataOf(pkg)], () => make(pkg));
    let reach: readonly string[] | undefined;
    const kin: Definition["kin"] = {
      family,
      params: { package: pkg.name },
      folder: pkg.dir,
      reach: () => (reach ??= members.reachOf(pkg)),
      name: (own) => `${pkg.name}.${own}`,
      follows: made.follows ? (): Task[] => pkg.dependencies.map(get) : undefined,
    };
    const member = adopt(made.task || task(), kin, maker, `the package "${pkg.name}"`);
    byName.set(pkg.name, member);
    if (!made.task || made.isStandIn || pkg === members.root) (definitionOf(member) as Definition).quiet = true;
    else gathered.push(member);
  }
  family.memberFor = get;
  standIns.set(get, gathered);
  return Object.assign(handle, { get });
}
