// Finds the projects of an Nx workspace, each with the settings from its package.json and its project.json.
import { posix } from "node:path";
import { isList } from "../../base/checks.ts";
import { fieldsOf } from "../../base/jsonc.ts";
import { compareText } from "../../cache/scan/scan.ts";
import { newStep, type Owner } from "../plan.ts";
import type { Fields, Repo } from "../repo.ts";
import { callsOf, taskScripts, textOf } from "../scripts.ts";

export interface NxProject {
  readonly owner: Owner;
  /** What Nx calls it, which need not be the package's name. */
  readonly name: string;
  /** The file that notes about it name. */
  readonly file: string;
  readonly settings: Fields;
  /** Its own settings for each target. A script without any has an empty object. */
  readonly targets: ReadonlyMap<string, Fields>;
}

export const textsOf = (value: unknown): string[] =>
  isList(value) ? value.filter((item): item is string => typeof item === "string" && item !== "...") : [];

/** The later fields replace the earlier ones. In a list, "..." stands for the earlier one's items, if there is one. */
export function merged(earlier: Fields, later: Fields): Fields {
  const fields = Object.entries(later).map(([name, value]) => {
    const before = earlier[name];
    if (isList(value)) return [name, value.flatMap((item) => (item === "..." && isList(before) ? before : [item]))];
    return [name, name === "options" ? merged(fieldsOf(before), fieldsOf(value)) : value];
  });
  return { ...earlier, ...(Object.fromEntries(fields.filter(([name]) => name !== "...")) as Fields) };
}

export const startsNx = (owner: Owner, script: string): boolean =>
  callsOf(newStep(owner, script)).some((call) => /^(nx|pnpm .*\bnx) (?!exec)/.test(textOf(call)));

function projectIn(repo: Repo, dir: string): NxProject {
  const own = repo.settings(posix.join(dir, "project.json"));
  const owner = repo.ownerAt(dir, typeof own?.name === "string" ? own.name : undefined);
  const inManifest = fieldsOf(owner.manifest.nx);
  const settings = { ...inManifest, ...own };
  const scripts = isList(inManifest.includedScripts) ? textsOf(inManifest.includedScripts) : taskScripts(owner);
  // A package's script such as "nx build" shows that it has that target, which a plugin may infer.
  const starters = taskScripts(owner).filter((name) => startsNx(owner, name));
  const names = dir === "." ? scripts.filter((name) => !starters.includes(name)) : [...scripts, ...starters];
  const targets = new Map<string, Fields>(names.map((name) => [name, {}]));
  for (const [name, target] of [inManifest, own].flatMap((one) => Object.entries(fieldsOf(one?.targets))))
    if (name !== "//") targets.set(name, merged(targets.get(name) ?? {}, fieldsOf(target)));
  const name = typeof settings.name === "string" ? settings.name : owner.name;
  return { owner, name, file: posix.join(dir, own ? "project.json" : "package.json"), settings, targets };
}

export function nxProjects(repo: Repo): NxProject[] {
  const described = repo
    .files({ role: "inputs", patterns: ["**/project.json"], sourcesOnly: true })
    .filter((path) => !/(^|\/)(\.|__)|fixtures?\//.test(path))
    .toSorted(compareText);
  const isRootProject = repo.root.manifest.nx !== undefined;
  const folders = [
    ...repo.packages.map(({ dir }) => dir),
    ...described.map((path) => posix.dirname(path)),
    ...(isRootProject ? ["."] : []),
  ];
  return [...new Set(folders)].map((dir) => projectIn(repo, dir));
}
