// Reads Turborepo's settings into a plan.
import { isList } from "../../base/checks.ts";
import { UserError } from "../../base/errors.ts";
import { fieldsOf } from "../../base/jsonc.ts";
import { aSize, aSpan, type Size, type Span } from "../../base/quantities.ts";
import { type Dep, exclusionsLast, isExclusion, labelOf, newStep, type Owner, type Plan, type Step } from "../plan.ts";
import type { Fields, Repo } from "../repo.ts";
import { type TurboFile, turboFileIn } from "./turbo-file.ts";

const ROOT = "//";

/** Old versions list variables among the dependencies, as `$NAME`. */
const isVariable = (item: string): boolean => /^\$\w+$/.test(item);
const variablesIn = (items: readonly string[]): string[] => items.filter(isVariable).map((item) => item.slice(1));
const pathOf = (pattern: string): string => pattern.replace(/^(!?)\$TURBO_ROOT\$\//, "$1//");

/** A package's fields replace the root's, unless a list asks for both. */
function extend(base: Fields | undefined, own: Fields): Fields | undefined {
  if (own.extends === false)
    return Object.keys(own).length > 1 ? extend(undefined, { ...own, extends: true }) : undefined;
  const merged = Object.entries(own).map(([name, value]) => {
    const inherit = (item: unknown): unknown => (item === "$TURBO_EXTENDS$" ? (base?.[name] ?? []) : item);
    return [name, isList(value) ? value.flatMap(inherit) : value] as const;
  });
  return { ...base, ...Object.fromEntries(merged) };
}

function inputsIn({ inputs }: Fields): string[] {
  const items = isList(inputs) ? inputs : [];
  const globs = items.flatMap((item) => (typeof item === "string" ? item : (fieldsOf(item).globs ?? []))).map(String);
  // What is hashed only after the dependencies have run is often excluded from what is hashed before.
  const hasLater = items.some((item) => (fieldsOf(item).mode ?? "startup") !== "startup");
  return globs.filter((glob) => glob !== "$TURBO_DEFAULT$" && !(hasLater && isExclusion(glob))).map(pathOf);
}

class Turbo {
  readonly #repo: Repo;
  readonly #top: TurboFile;
  readonly #files: ReadonlyMap<string, TurboFile | undefined>;

  constructor(repo: Repo, top: TurboFile) {
    this.#repo = repo;
    this.#top = top;
    this.#files = new Map(repo.packages.map(({ name, dir }) => [name, turboFileIn(repo, `${dir}/`)]));
  }

  steps(): Step[] {
    const { root, packages, members } = this.#repo;
    const keys = [this.#top, ...this.#files.values()].flatMap((file) => [...(file?.tasks.keys() ?? [])]);
    for (const key of this.#top.tasks.keys())
      if (this.#depOf(key) === undefined) this.#repo.skip(this.#top.path, `"${key}" (there is no such package)`);
    return [...new Set(keys.map((key) => key.replace(/^[^#]+#/, "")))].flatMap((name) =>
      [...packages, root].flatMap((owner) => {
        const usual = owner === root && members ? undefined : this.#top.tasks.get(name);
        let fields = this.#top.tasks.get(`${owner === root ? ROOT : owner.name}#${name}`) ?? usual;
        for (const { tasks } of owner === root ? [] : this.#filesOf(owner.name, [])) {
          const own = tasks.get(name);
          if (own) fields = extend(fields, own);
        }
        return fields ? this.#step(owner, name, fields, fields === usual) : [];
      }),
    );
  }

  config(): Plan["config"] {
    const { path, fields } = this.#top;
    const config: Plan["config"] = {
      jobs: /^[1-9]\d*$/.test(String(fields.concurrency)) ? Number(fields.concurrency) : "cpus",
    };
    config.passEnv = this.#variables([...this.#top.list("globalPassThroughEnv"), ...this.#top.list("passThroughEnv")]);
    if (aSize.test(fields.cacheMaxSize)) config.maxCacheSize = fields.cacheMaxSize as Size;
    else if (fields.cacheMaxSize !== undefined) this.#repo.skip(path, '"cacheMaxSize"');
    if (aSpan.test(fields.cacheMaxAge)) config.maxCacheAge = fields.cacheMaxAge as Span;
    else if (fields.cacheMaxAge !== undefined) this.#repo.skip(path, '"cacheMaxAge"');
    if (fields.concurrency !== undefined && config.jobs === "cpus") this.#repo.skip(path, '"concurrency"');
    if (fields.envMode === "loose") {
      const advice =
        "A cached task gets the variables that Node code or its script asks for by name. List others in env.";
      this.#repo.skip(path, '"envMode": "loose"', advice);
    }
    return config;
  }

  /** The files that a package's own extends, and then that one. */
  #filesOf(name: string, outer: readonly string[]): TurboFile[] {
    const file = this.#files.get(name);
    if (!file || outer.includes(name)) return [];
    const bases = file.list("extends").filter((base) => base !== ROOT);
    for (const base of bases) if (!this.#files.get(base)) this.#repo.skip(file.path, `extending "${base}"`);
    return [...new Set(bases.flatMap((base) => this.#filesOf(base, [...outer, name]))), file];
  }

  #depOf(text: string): Dep | undefined {
    if (text.startsWith("^")) return { name: text.slice(1), of: "dependencies" };
    const [, owner, name = text] = /^([^#]+)#(.+)$/s.exec(text) ?? [];
    const { root, packages } = this.#repo;
    const of = owner === undefined ? "self" : owner === ROOT ? root : packages.find((pkg) => pkg.name === owner);
    return of && { name, of };
  }

  #variables(names: readonly string[]): string[] {
    for (const name of names.filter(isExclusion)) this.#repo.skip(this.#top.path, `the exclusion "${name}"`);
    return names.filter((name) => !isExclusion(name));
  }

  #step(owner: Owner, name: string, fields: Fields, isUsual: boolean): Step {
    const top = this.#top;
    const own = (field: string): readonly string[] => top.list(field, fields);
    const shared = ["globalDependencies", "globalDotEnv", "inputs"].flatMap((field) => top.list(field));
    const step = newStep(owner, name, {
      isUsual,
      seesIgnored: true,
      isCached: fields.cache !== false && fields.persistent !== true && fields.interactive !== true,
      inputs: [
        ...inputsIn(fields),
        ...own("dotEnv"),
        ...shared
          .filter((item) => !isVariable(item) && !isExclusion(item))
          .map((pattern) => pathOf(pattern).replace(/^(!?)(\/\/)?/, "$1//")),
      ],
      outputs: exclusionsLast(own("outputs").map(pathOf)),
      env: this.#variables([
        ...top.list("globalEnv"),
        ...top.list("env"),
        ...variablesIn([...shared, ...own("dependsOn")]),
        ...own("env"),
      ]),
      passEnv: this.#variables(own("passThroughEnv")),
      service: fields.persistent === true ? {} : undefined,
      isInteractive: fields.interactive === true,
      description: typeof fields.description === "string" ? fields.description : undefined,
    });
    // A service starts the services that it depends on, and then runs beside them.
    const beside = step.service ? own("with") : [];
    if (beside.length < own("with").length) this.#repo.skip(top.path, `"with" of "${name}"`);
    for (const text of [...own("dependsOn").filter((item) => !isVariable(item)), ...beside]) {
      const dep = this.#depOf(text);
      if (dep) step.deps.push({ ...dep, isBeside: beside.includes(text) });
      else this.#repo.skip(top.path, `"${text}" in the dependencies of "${isUsual ? name : labelOf(step)}"`);
    }
    return step;
  }
}

/** `undefined` if there is no turbo.json. */
export function planFromTurbo(repo: Repo): Plan | undefined {
  const top = turboFileIn(repo, "");
  if (top?.fields.extends !== undefined)
    throw new UserError("This file extends that of a workspace. Run ntask init in the workspace's root.", top.path);
  const turbo = top && new Turbo(repo, top);
  return turbo && { steps: turbo.steps(), config: turbo.config() };
}
