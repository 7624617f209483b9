// Reads package-lock.json and npm-shrinkwrap.json, which list each package under the path where it is installed.
import { fieldsOf } from "../../base/jsonc.ts";
import { childOf, isInstalled, parentOf } from "../../base/paths.ts";
import { DEPENDENCY_KINDS, parseManifest } from "../reads/fields.ts";
import { edgesOf, type Fields, type LockGraph, type LockNode, textOf } from "./graph.ts";

export type NpmPackages = ReadonlyMap<string, Fields>;

/** The flags follow from how the whole workspace uses a package. The rest is prose, which npm adds and drops at will. */
const PASSED_OVER = ["dev", "optional", "devOptional", "peer", "extraneous", "license", "funding", "deprecated"];
const NOT_OF_IMPORTERS = [...PASSED_OVER, ...DEPENDENCY_KINDS];
const NOT_OF_ROOT = [...NOT_OF_IMPORTERS, "name", "version", "workspaces"];

export const npmPackages = ({ packages }: Fields): NpmPackages =>
  new Map(Object.entries(fieldsOf(packages)).map(([path, entry]) => [path, fieldsOf(entry)]));

/** The path of the package that Node finds under this name, from the package at `from`. */
export function findInstalled(packages: NpmPackages, from: string, name: string): string | undefined {
  const path = childOf(from, `node_modules/${name}`);
  return packages.has(path) ? path : from === "" ? undefined : findInstalled(packages, parentOf(from), name);
}

export function readNpm(text: string): LockGraph | undefined {
  const lockfile = parseManifest(text);
  if (lockfile.lockfileVersion !== 2 && lockfile.lockfileVersion !== 3) return undefined;
  const packages = npmPackages(lockfile);
  const [nodes, importers] = [new Map<string, LockNode>(), new Map<string, string>()];
  for (const [path, entry] of packages) {
    if (entry.link === true) continue;
    const edges = edgesOf(entry, (name) => {
      const found = findInstalled(packages, path, name);
      const { link, resolved } = (found === undefined ? undefined : packages.get(found)) ?? {};
      return link === true ? String(resolved) : found;
    });
    if (isInstalled(path)) {
      // An entry has its name only if that is not the name of its folder.
      nodes.set(path, { text: path.replace(/^.*node_modules\//, "") + textOf(entry, PASSED_OVER), edges });
    } else {
      nodes.set(path, { text: path + textOf(entry, path === "" ? NOT_OF_ROOT : NOT_OF_IMPORTERS), edges });
      importers.set(path || ".", path);
    }
  }
  // In version 2, `dependencies` repeats `packages` for npm 6.
  return { global: textOf(lockfile, ["name", "version", "packages", "dependencies"]), importers, nodes };
}
