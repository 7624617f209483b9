// What ntask init means to write for a workspace, whether it comes from turbo.json or from the packages' scripts.
import { Matcher } from "../base/patterns.ts";
import { findOverlap } from "../graph/overlap.ts";
import type { Package } from "../loader/workspaces/types.ts";
import { needsManager, type Scripts, taskScripts } from "./scripts.ts";
import type { Sources } from "./sources.ts";
import { type ReadFile, recognise } from "./tools.ts";

/** How one script runs. */
export interface Step {
  /** In Turborepo's notation: `build`, `^build` for the dependencies', `web#build`, `//#build` for the root's. */
  readonly dependsOn: readonly string[];
  readonly cached: boolean;
  /** Patterns from the package's folder. `undefined` stands for all its sources, and so does `ALL_SOURCES` in the list. */
  readonly inputs?: readonly string[];
  readonly outputs: readonly string[];
  readonly env: readonly string[];
}

export const ALL_SOURCES = "$TURBO_DEFAULT$";
export const FROM_ROOT = "$TURBO_ROOT$/";
export const ROOT = "//";
export const UNCACHED: Step = { dependsOn: [], cached: false, outputs: [], env: [] };

export interface Family {
  /** For every package without a step of its own. */
  usual?: Step;
  /** By the package's name, or by `ROOT`. */
  readonly own: Map<string, Step>;
}

export interface Plan {
  /** By the script's name. */
  readonly families: Map<string, Family>;
  /** What all the packages depend on. */
  readonly shared: { readonly inputs: readonly string[]; readonly env: readonly string[] };
  /** Whether outputs stay in place before a run. */
  readonly keepsOutputs: boolean;
  readonly notes: string[];
}

export interface Monorepo {
  readonly root: string;
  readonly packages: readonly Package[];
  readonly rootScripts: Scripts;
  readonly manager: string;
  readonly sources: Sources;
}

export const foldersOf = (packages: readonly Package[]): string[] => packages.map(({ dir }) => `${dir}/`);

export function familyOf({ families }: Plan, script: string): Family {
  const family = families.get(script) ?? { own: new Map<string, Step>() };
  families.set(script, family);
  return family;
}

/** A script is cached if its commands are known, and write the same folders in every package. */
export function planFromScripts(packages: readonly Package[], read: ReadFile): Plan {
  const shared = { inputs: ["*", "!*/", "!tasks.ts", "!*.md", "!*.log"], env: [] };
  const plan: Plan = { families: new Map(), shared, keepsOutputs: false, notes: [] };
  const names = new Set(packages.flatMap(({ scripts }) => taskScripts(scripts as Scripts).map(([name]) => name)));
  for (const name of names) {
    const known = packages.flatMap(({ dir, scripts }) => {
      if (!Object.hasOwn(scripts, name)) return [];
      const isPlain = !needsManager(scripts as Scripts, name);
      return [isPlain ? recognise(scripts[name] ?? "", (path) => read(`${dir}/${path}`)) : undefined];
    });
    const outputs = known[0]?.outputs ?? [];
    const cached = known.every((item) => item?.outputs.join() === outputs.join());
    const env = [...new Set(known.flatMap((item) => item?.env ?? []))];
    const dependsOn = [`^${names.has("build") ? "build" : name}`];
    familyOf(plan, name).usual = cached ? { dependsOn, cached, outputs, env } : { ...UNCACHED, dependsOn };
  }
  const uncached = [...names].filter((name) => !familyOf(plan, name).usual?.cached);
  if (uncached.length > 0)
    plan.notes.push(`Not cached, since ntask cannot tell what they write: ${uncached.join(", ")}.`);
  return plan;
}

/** Adds the root's own scripts, except those that only start the packages'. */
export function addRootScripts(plan: Plan, scripts: Scripts): void {
  const fansOut = /\b(turbo|nx|lerna|workspaces?)\b|\s(-r|-ws|--recursive|--filter)\b/;
  for (const [name, script] of taskScripts(scripts)) {
    if (!fansOut.test(script) && !plan.families.get(name)?.own.has(ROOT)) familyOf(plan, name).own.set(ROOT, UNCACHED);
  }
}

/** Outputs belong to their task, and a hit overwrites them. So a step may not claim a source, or another's outputs. */
export function uncacheUnsafe(plan: Plan, { packages, rootScripts, sources }: Monorepo): void {
  const owners = [
    ...packages.map(({ name, dir, scripts }) => ({
      name,
      folder: `${dir}/`,
      scripts,
      claimed: new Map<Matcher, string>(),
    })),
    { name: ROOT, folder: "", scripts: rootScripts, claimed: new Map<Matcher, string>() },
  ];
  const uncached = (step: Step): Step => ({ ...step, cached: false, outputs: [] });
  for (const [script, family] of plan.families) {
    const takers = owners.flatMap((owner) => {
      const step = family.own.get(owner.name) ?? (owner.name === ROOT ? undefined : family.usual);
      if (!step?.cached || !owner.scripts[script]) return [];
      const outputs = new Matcher(step.outputs, "outputs");
      const rival = [...owner.claimed].find(([other]) => findOverlap(outputs, other) !== undefined);
      const source = sources.among(step.outputs, [owner.folder]);
      const problem = source ? `cover ${source}, which git tracks` : rival && `overlap those of "${rival[1]}"`;
      if (!problem) owner.claimed.set(outputs, script);
      return [{ name: owner.name, step, problem }];
    });
    const unsafe = takers.filter(({ problem }) => problem);
    const isAll = family.own.size === 0 && unsafe.length === takers.length;
    for (const { name, step, problem } of isAll ? unsafe.slice(0, 1) : unsafe) {
      if (isAll) family.usual = uncached(step);
      else family.own.set(name, uncached(step));
      plan.notes.push(`Not cached: "${script}"${isAll ? "" : ` of ${name}`}, since its outputs ${problem}.`);
    }
  }
}
