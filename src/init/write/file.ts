// Writes a plan as a tasks file. Each statement comes after those that it names, wherever that is possible.
import { withUsedRoot } from "../../loader/workspaces/per-package.ts";
import type { Dep, Plan, Step } from "../plan.ts";
import type { Repo } from "../repo.ts";
import { arrow, call, type Code, flat, layOut, list, object, text } from "./code.ts";
import { ALIKE_HELPER, familyCode } from "./family.ts";
import { AUTO, patternCode, type Shared, texts } from "./settings.ts";
import { SCRIPT_HELPER, singleCode } from "./single.ts";
import type { Unit, Units } from "./units.ts";

const HELLO =
  'import { shell, task } from "ntask";\n\n/** Say hello. */\nexport const hello = task(() => shell("echo Hello from ntask"));\n';

const IMPORTS = [
  "cached",
  "defineConfig",
  "type PathPattern",
  "runScript",
  "type ScriptOptions",
  "series",
  "shell",
  "task",
  "workspaces",
];

const withoutStrings = (source: string): string => source.replaceAll(/"(?:[^"\\]|\\.)*"/g, "");

const distinct = (items: readonly Code[]): Code[] => [...new Map(items.map((item) => [flat(item), item])).values()];

/** What all the steps have, if they are in more than one statement. */
function commonTo(steps: readonly Step[], listOf: (step: Step) => readonly string[]): string[] {
  const [first, ...others] = steps;
  if (!first || others.every(({ name }) => name === first.name)) return [];
  return listOf(first).filter((item) => others.every((step) => listOf(step).includes(item)));
}

class FileWriter {
  readonly #repo: Repo;
  readonly #units: Units;
  readonly #shared: Shared;
  readonly #statements: string[] = [];
  readonly #states = new Map<Unit, "open" | "written">();

  constructor(plan: Plan, repo: Repo, units: Units) {
    this.#repo = repo;
    this.#units = units;
    const inFamilies = plan.steps.filter((step) => step.isCached && units.of(step)?.kind === "family");
    const inputs = commonTo(inFamilies, (step) => step.inputs.filter((pattern) => pattern.startsWith("//")));
    this.#shared = { inputs, env: commonTo(inFamilies, ({ env }) => env) };
    const isOptional = (pattern: string): boolean => inFamilies.some(({ optional }) => optional?.has(pattern));
    if (units.all.some(({ kind }) => kind === "family")) this.#constant("packages", "workspaces()");
    if (inputs.length > 0)
      this.#constant("inputs: PathPattern[]", list([AUTO, ...inputs.map((one) => patternCode(one, isOptional(one)))]));
    if (this.#shared.env.length > 0) this.#constant("env", texts(this.#shared.env) ?? "");
  }

  write(config: Plan["config"]): string {
    const constants = this.#statements.splice(0);
    const sections = (["family", "gatherer", "single"] as const).map((kind) => {
      for (const unit of this.#units.all) if (unit.kind === kind) this.#ensure(unit);
      return this.#statements.splice(0);
    });
    const usesHelper = (name: string): boolean =>
      new RegExp(`(?<![\\w$]|\\w\\.)${name}\\(`).test(withoutStrings(sections.flat().join()));
    const settings = object(
      Object.entries(config).map(([name, value]) => [
        name,
        Array.isArray(value) ? texts(value as string[]) : JSON.stringify(value),
      ]),
    );
    const parts = [
      constants.join("\n"),
      usesHelper("script") ? SCRIPT_HELPER : "",
      usesHelper("alike") ? ALIKE_HELPER : "",
      ...sections.map((statements) => statements.join("\n")),
      settings ? layOut(["export default ", call("defineConfig", settings), ";"]) : "",
    ];
    const body = parts.filter(Boolean).join("\n\n");
    const names = IMPORTS.filter((name) =>
      new RegExp(`\\b${name.replace("type ", "")}([([]| \\|)`).test(withoutStrings(body)),
    );
    return `${layOut(["import ", { open: "{", items: names, close: "}" }, ' from "ntask";'])}\n\n${body}\n`;
  }

  #constant(name: string, value: Code, isExported = false): void {
    this.#statements.push(layOut([`${isExported ? "export " : ""}const ${name} = `, value, ";"]));
  }

  /** Writes the unit, unless it is being written. Gives whether its constant has its value by now. */
  #ensure(unit: Unit): boolean {
    if (this.#states.has(unit)) return this.#states.get(unit) === "written";
    this.#states.set(unit, "open");
    // A family without any script is only there for those that depend on it.
    this.#constant(unit.identifier, this.#codeOf(unit), unit.kind !== "family" || unit.steps.some(({ runs }) => runs));
    this.#states.set(unit, "written");
    return true;
  }

  #codeOf(unit: Unit): Code {
    const { members } = this.#repo;
    const [step] = unit.steps;
    if (unit.kind === "family" && members)
      return familyCode(unit, withUsedRoot(members), this.#shared, (one) => this.#depsInFamily(one));
    const shared = {
      inputs: [],
      env: this.#shared.env.every((name) => step?.env.includes(name)) ? this.#shared.env : [],
    };
    if (unit.kind === "single" && step)
      return singleCode(unit, step, distinct(step.deps.flatMap((dep) => this.#depsOfSingle(step, dep))), shared);
    const gathered = this.#units.written(unit.steps).flatMap((one) => this.#units.of(one) ?? []);
    return singleCode(
      unit,
      undefined,
      [...new Set(gathered)].map((one) => this.#reference(one)),
      shared,
    );
  }

  #reference(unit: Unit): Code {
    return this.#ensure(unit) ? unit.identifier : text(unit.name);
  }

  #depsOfSingle(step: Step, dep: Dep): Code[] {
    const all = dep.of === "all" ? this.#units.named(dep.name) : undefined;
    if (all) return [this.#reference(all)];
    return this.#units.meantBy(step, dep).flatMap((one) => {
      const unit = this.#units.of(one);
      if (unit?.kind !== "family") return unit ? [this.#reference(unit)] : [];
      if (this.#ensure(unit)) return [call(`${unit.identifier}.get`, text(one.owner.name))];
      return one.runs
        ? [text(`${one.owner.name}.${one.name}`)]
        : one.deps.flatMap((next) => this.#depsOfSingle(one, next));
    });
  }

  #depsInFamily(step: Step): Code | undefined {
    let [isLazy, usesPackage] = [false, false];
    const items = step.deps.flatMap((dep): Code[] => {
      if (typeof dep.of !== "string") {
        return this.#units.meantBy(step, dep).flatMap((one) => {
          const unit = this.#units.of(one);
          if (unit?.kind !== "family") return unit ? [this.#reference(unit)] : [];
          isLazy = !this.#ensure(unit) || isLazy;
          return [call(`${unit.identifier}.get`, text(one.owner.name))];
        });
      }
      const family = this.#units.named(dep.name);
      if (!family || dep.name === step.name) return [];
      isLazy = !this.#ensure(family) || isLazy;
      usesPackage ||= dep.of === "dependencies";
      return [dep.of === "self" ? family.identifier : `...pkg.dependencies.map(${family.identifier}.get)`];
    });
    const [only, ...more] = distinct(items);
    if (only === undefined) return undefined;
    if (usesPackage) return arrow("(pkg)", more.length === 0 ? flat(only).slice("...".length) : list([only, ...more]));
    return isLazy ? arrow("()", list([only, ...more])) : list([only, ...more]);
  }
}

export function fileFor(plan: Plan, repo: Repo, units: Units): string {
  return units.all.length === 0 ? HELLO : new FileWriter(plan, repo, units).write(plan.config);
}
