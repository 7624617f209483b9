// Which packages of a workspace a manifest depends on. In doubt there is an edge, since one too many only costs a miss.
import { posix } from "node:path";
import { isRecord } from "../../base/checks.ts";
import { fieldsOf } from "../../base/jsonc.ts";
import { type Manifests, textsIn } from "../../cache/packages/manifests.ts";
import { DEPENDENCY_KINDS } from "../../cache/reads/fields.ts";
import type { Package, PackageRef } from "./types.ts";

export type Found = Pick<Package, "name" | "dir" | "version" | "manifest">;

/** A range that the root puts in place of the one that a package asks for. */
interface Override {
  /** The only package that it holds for. */
  readonly parent: string | undefined;
  readonly range: string;
}

const PATH = /^(?:(?:file|link|portal):|workspace:(?=\.)|(?=\.\.?\/))(.*)$/;
const NAME = /(?<=^|[>/])(?:@[^/]+\/)?[^@/>*\s]+/g;

/** The part of a version that every match of a range such as `^2.1.0` shares: `2` of 2.1.0, and `0.3` of 0.3.1. */
const lineOf = (version: string): string | undefined => /^[=^~v]?(0\.\d+|[1-9]\d*)(?:\.[\w.+-]+)?$/.exec(version)?.[1];

/** The overrides that lead into the workspace, by the name that they replace. */
function overridesIn(manifests: Manifests, { manifest }: Found): Map<string, Override[]> {
  const own = new Map(DEPENDENCY_KINDS.flatMap((kind) => textsIn(manifest[kind])));
  const overrides = new Map<string, Override[]>();
  const add = (table: unknown, outer: readonly string[]): void => {
    for (const [selector, value] of Object.entries(fieldsOf(table))) {
      // A selector is `name`, `name@range`, pnpm's `parent>name` or Yarn's `parent/name`. npm nests its tables.
      const bare = selector.replaceAll(/(?<=[^>/])@[<>=]*[^>/]*/g, "");
      const names = [...outer, ...(selector === "." ? [] : (bare.match(NAME) ?? []))];
      if (isRecord(value)) add(value, names);
      const range = typeof value === "string" && value.startsWith("$") ? own.get(value.slice(1)) : value;
      const name = names.at(-1);
      if (name === undefined || typeof range !== "string" || !(range.startsWith("workspace:") || PATH.test(range)))
        continue;
      overrides.set(name, [...(overrides.get(name) ?? []), { parent: names.at(-2), range }]);
    }
  };
  const tables = [
    manifest.overrides,
    manifest.resolutions,
    fieldsOf(manifest.pnpm).overrides,
    manifests.pnpm()?.overrides,
  ];
  for (const table of tables) add(table, []);
  return overrides;
}

export class Edges {
  /** One for each `workspace:` range that has led to no package. */
  readonly warnings: string[] = [];
  readonly #root: Found;
  readonly #byName: ReadonlyMap<string, Found>;
  readonly #overrides: ReadonlyMap<string, readonly Override[]>;
  /** The packages that go by their folders because another has their name. A range may mean any of them. */
  readonly #namesakes: readonly Found[];

  constructor(manifests: Manifests, root: Found, byName: ReadonlyMap<string, Found>) {
    this.#root = root;
    this.#byName = byName;
    this.#namesakes = [...byName.values()].filter(({ name, manifest }) => (manifest.name ?? name) !== name);
    this.#overrides = overridesIn(manifests, root);
  }

  /** The packages that `from` depends on directly. The root may be among them. */
  of(from: Found): PackageRef[] {
    const used = new Set<Found | undefined>();
    for (const [name, range] of DEPENDENCY_KINDS.flatMap((kind) => textsIn(from.manifest[kind]))) {
      const override = this.#overrides.get(name)?.find(({ parent = from.name }) => parent === from.name);
      const found = (override && this.#resolve(this.#root, name, override.range)) ?? this.#resolve(from, name, range);
      for (const one of [
        found,
        ...(found?.name === name ? this.#namesakes.filter(({ manifest }) => manifest.name === name) : []),
      ])
        used.add(one);
      const asked = override?.range ?? range;
      if (!found && asked.startsWith("workspace:")) {
        const problem = `"${from.name}" depends on "${name}" as ${asked}, but this workspace has no such package`;
        this.warnings.push(
          `${problem}, so its changes cannot be followed. Check the name, and the workspace's patterns.`,
        );
      }
    }
    return [...used].flatMap((other) => (other && other !== from ? [{ name: other.name, dir: other.dir }] : []));
  }

  #resolve(from: Found, name: string, range: string): Found | undefined {
    const path = PATH.exec(range)?.[1];
    if (path !== undefined) {
      const dir = posix.join(from.dir, path.replaceAll("\\", "/")).replace(/\/$/, "");
      return [this.#root, ...this.#byName.values()].find((other) => other.dir === dir);
    }
    if (range.startsWith("workspace:")) {
      const wanted = /^workspace:(.+)@/.exec(range)?.[1] ?? name;
      // Yarn also takes a folder from the root: `workspace:packages/ui`.
      const byFolder = (): Found | undefined =>
        [...this.#byName.values()].find(({ dir }) => range === `workspace:${dir}`);
      return this.#byName.get(wanted) ?? (wanted === this.#root.name ? this.#root : byFolder());
    }
    // The root often has the name of a published package, so a plain range never means the root.
    const found = this.#byName.get(name);
    if (!found || /^(?!catalog:)[a-z+]+:|\//.test(range)) return undefined;
    const [wanted, present] = [lineOf(range), lineOf(found.version ?? "")];
    return wanted !== undefined && present !== undefined && wanted !== present ? undefined : found;
  }
}
