// workspaces(): the packages of the project, and one task for each of them.
import { aBoolean, checkOptions, isRecord, kindOf } from "../../base/checks.ts";
import { UserError } from "../../base/errors.ts";
import { suggest } from "../../base/suggest.ts";
import { type Definition, definitionOf, registry, standIns } from "../../define/definition.ts";
import { adopt, FAMILY_CHECKS, gatherer, withData } from "../../define/family.ts";
import { task } from "../../define/task.ts";
import type { Task } from "../../define/types.ts";
import { currentRecording, outsideStatement, taskContext } from "../../runner/body/context.ts";
import { findTasksFile } from "../discover.ts";
import { Manifests } from "./manifests.ts";
import { findPackages, reachOf } from "./packages.ts";
import type { EachOptions, Package, Workspaces } from "./types.ts";

/** All that a task can learn from its package, under the label that `--why` shows. */
const dataOf = ({ dir, manifest, dependencies }: Package): NonNullable<Definition["data"]>[number] => [
  `${dir}/package.json: manifest`,
  [manifest, dependencies],
];

function lookUp<T>(byName: ReadonlyMap<string, T>, given: unknown): T {
  const name = isRecord(given) ? given.name : given;
  if (typeof name !== "string") throw new UserError(`get() takes a package or its name, but got ${kindOf(given)}.`);
  const found = byName.get(name);
  if (found !== undefined) return found;
  const remedy = suggest(name, byName.keys()) || " Use the name in its package.json.";
  throw new UserError(`This workspace has no package "${name}".${remedy}`);
}

function each(root: string, packages: readonly Package[], make: unknown, options: EachOptions = {}): Task {
  if (typeof make !== "function") throw new UserError("each() takes a function first: each((pkg) => task(…)).");
  checkOptions("each()", options, { ...FAMILY_CHECKS, follow: aBoolean });
  const members: Task[] = [];
  const { handle, definition: family } = gatherer(members, options);
  const byName = new Map<string, Task>();
  const get = (given: unknown): Task => lookUp(byName, given);
  for (const pkg of packages) {
    const made = withData([dataOf(pkg)], () => (make as (pkg: Package) => unknown)(pkg));
    let reach: readonly string[] | undefined;
    const kin: Definition["kin"] = {
      family,
      params: { package: pkg.name },
      folder: pkg.dir,
      reach: () => (reach ??= reachOf(pkg, packages, new Manifests(root))),
      name: (own) => `${pkg.name}.${own}`,
      follows: options.follow === false ? undefined : (): Task[] => pkg.dependencies.map(get),
    };
    const member = adopt(made || task(), kin, "each()", `the package "${pkg.name}"`);
    byName.set(pkg.name, member);
    if (made) members.push(member);
    else (definitionOf(member) as Definition).quiet = true;
  }
  standIns.set(get, members);
  return Object.assign(handle, { get });
}

/**
 * The packages of the npm, pnpm, Yarn or Bun workspace whose root holds the tasks file.
 *
 * @example
 * const packages = workspaces();
 * export const build = packages.each((pkg) =>
 *   task(cached({ inputs: pkg.paths("src/"), outputs: pkg.paths("dist/") }), () => shell("tsc", { cwd: pkg.dir })),
 * );
 */
export function workspaces(): Workspaces {
  if (taskContext.getStore()) {
    const remedy = "Call it at the top level: const packages = workspaces().";
    throw new UserError(`What workspaces() reads while a task runs would be missing from the key. ${remedy}`);
  }
  const root = registry.loading?.root ?? findTasksFile(process.cwd())?.root ?? process.cwd();
  const recording = currentRecording();
  const packages = outsideStatement(() =>
    findPackages(new Manifests(root, (...read) => recording?.noteBytes?.(...read))),
  );
  if (!packages) {
    const remedy = 'List the packages under "workspaces" in package.json, or in pnpm-workspace.yaml.';
    throw new UserError(`The folder of the tasks file is not the root of a workspace. ${remedy}`);
  }
  const byName = new Map(packages.map((pkg) => [pkg.name, pkg]));
  const get = (given: unknown): Package => lookUp(byName, given);
  const forEach = (make: unknown, options?: EachOptions): Task => each(root, packages, make, options);
  standIns.set(get, packages).set(forEach, "each");
  for (const { paths, dir } of packages) standIns.set(paths, dir);
  return Object.defineProperties([...packages], {
    get: { value: get },
    each: { value: forEach },
  }) as unknown as Workspaces;
}
