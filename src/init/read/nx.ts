// Reads nx.json and the settings of its projects into a plan.
import { posix } from "node:path";
import { isList, isRecord } from "../../base/checks.ts";
import { fieldsOf } from "../../base/jsonc.ts";
import { nameTest } from "../../cache/key/env.ts";
import { type Commands, type Dep, isExclusion, labelOf, newStep, type Plan, type Step } from "../plan.ts";
import type { Fields, Repo } from "../repo.ts";
import { type NxProject, nxProjects, startsNx, textsOf } from "./nx-projects.ts";
import { stepFromScript } from "./scripts.ts";

const TOP_FIELDS = /^(\$schema|namedInputs|targetDefaults|tasksRunnerOptions|parallel|plugins|useInferencePlugins)$/;
const TARGET_FIELDS = /^(executor|command|options|dependsOn|inputs|outputs|cache|continuous|metadata|\/\/)$/;
const COMMAND_OPTIONS = /^(commands?|cwd|env|parallel|color|forwardAllArgs|outputPath)$/;

/** What Nx caches for a build that names no outputs. */
const BUILD_OUTPUTS = ["dist/**", "build/**"];

class Nx {
  readonly #repo: Repo;
  readonly #settings: Fields;
  readonly #projects: readonly NxProject[];
  /** The options of the default runner, where old versions keep their settings. */
  readonly #runner: Fields;

  constructor(repo: Repo, settings: Fields) {
    this.#repo = repo;
    this.#settings = settings;
    this.#projects = nxProjects(repo);
    this.#runner = fieldsOf(fieldsOf(fieldsOf(settings.tasksRunnerOptions).default).options);
  }

  plan(): Plan {
    for (const name of Object.keys(this.#settings)) if (!TOP_FIELDS.test(name)) this.#repo.skip("nx.json", `"${name}"`);
    if (this.#hasPlugins())
      this.#repo.skip("nx.json", "the targets that its plugins infer", "Add a script for each one that you use.");
    const parallel = this.#settings.parallel ?? this.#runner.parallel;
    const steps = this.#projects.flatMap((project) =>
      [...project.targets].map(([name, own]) => this.#step(project, name, own)),
    );
    return { steps, config: { jobs: Number.isInteger(parallel) && Number(parallel) > 0 ? Number(parallel) : "cpus" } };
  }

  #hasPlugins(): boolean {
    return isList(this.#settings.plugins) && this.#settings.plugins.length > 0;
  }

  #step(project: NxProject, name: string, own: Fields): Step {
    const all = fieldsOf(this.#settings.targetDefaults);
    const key =
      [String(own.executor), name].find((one) => Object.hasOwn(all, one)) ??
      Object.keys(all).find((one) => nameTest([one])(name));
    const defaults = fieldsOf(key === undefined ? {} : all[key]);
    const target = { ...defaults, ...own };
    const options = { ...fieldsOf(defaults.options), ...fieldsOf(own.options) };
    for (const field of Object.keys(target).filter((one) => !TARGET_FIELDS.test(one)))
      this.#repo.skip(Object.hasOwn(own, field) ? project.file : "nx.json", `"${field}" of "${name}"`);

    const step = newStep(project.owner, name, { isUsual: Object.keys(own).length === 0 });
    const isStarter = startsNx(project.owner, name);
    const isScript =
      step.runs && (isStarter ? (target.executor ?? target.command) : (own.executor ?? own.command)) === undefined;
    const runs = isScript ? "script" : this.#commands(project, name, target, options);
    step.deps = (isList(target.dependsOn) ? target.dependsOn : []).flatMap((item) => this.#depsOf(project, item));
    if (runs === "nx" || (isScript && isStarter)) {
      this.#repo.note(
        "These run through Nx, which caches them, since only Nx knows their executor or plugin",
        labelOf(step),
      );
      const command = ["nx", "run", `${project.name}:${name}`];
      return isScript ? step : { ...step, runs: { texts: [command], cwd: ".", env: {} } };
    }
    step.runs = runs;
    step.isGatherer = !runs;
    step.service = target.continuous === true ? {} : undefined;
    const { description } = fieldsOf(target.metadata);
    if (typeof description === "string") step.description = description;
    step.isCached =
      !step.service && (target.cache ?? textsOf(this.#runner.cacheableOperations).includes(name)) === true;
    this.#addInputs(step, project, isList(target.inputs) ? target.inputs : ["default"], []);
    const outputs = target.outputs ?? (typeof options.outputPath === "string" ? ["{options.outputPath}"] : undefined);
    step.outputs = textsOf(outputs).flatMap((pattern) => this.#pathOf(project, pattern, options) ?? []);

    // A plugin knows a tool's outputs and caches it, without any settings to show for that.
    const isInferred = runs === "script" && this.#hasPlugins() && target.cache === undefined;
    const guess = isInferred ? stepFromScript(this.#repo, project.owner, name) : undefined;
    if (guess?.isCached) Object.assign(step, { isCached: true, outputs: outputs ? step.outputs : guess.outputs });
    else if (!outputs && /^(build|prepare)$/.test(name)) step.outputs = [...BUILD_OUTPUTS];
    return step;
  }

  /** `"nx"` if only Nx can run the target. */
  #commands(project: NxProject, name: string, target: Fields, options: Fields): Step["runs"] | "nx" {
    const { executor = target.command === undefined ? "nx:noop" : "nx:run-commands" } = target;
    if (executor === "nx:noop") return undefined;
    if (executor === "nx:run-script" && options.script === name) return "script";
    if (!String(executor).endsWith(":run-commands") || Object.keys(options).some((one) => !COMMAND_OPTIONS.test(one)))
      return "nx";
    const fill = (text: unknown): string =>
      String(text)
        .replaceAll("{workspaceRoot}/", "")
        .replaceAll("{workspaceRoot}", ".")
        .replaceAll("{projectRoot}", () => project.owner.dir)
        .replaceAll("{projectName}", () => project.name);
    const listed = [target.command ?? options.command ?? options.commands ?? []].flat();
    const texts = listed.map((one) => fill(isRecord(one) ? one.command : one));
    if (texts.length === 0 || texts.some((text) => /\{(args|options)\b/.test(text))) return "nx";
    const env: Commands["env"] = Object.fromEntries(
      Object.entries(fieldsOf(options.env)).map(([key, value]) => [key, fill(value)]),
    );
    return { texts, cwd: posix.normalize(fill(options.cwd ?? ".")), env, isParallel: options.parallel !== false };
  }

  #depsOf(project: NxProject, item: unknown): Dep[] {
    const { target = item, projects, dependencies } = fieldsOf(item);
    const text = String(target).replace(/^\^/, "");
    const hasOwnTarget = this.#projects.some(({ targets }) => targets.has(text));
    const other = hasOwnTarget ? undefined : this.#projects.find(({ name }) => text.startsWith(`${name}:`));
    const isWanted = nameTest([other ? text.slice(other.name.length + 1) : text]);
    const names = [...new Set(this.#projects.flatMap(({ targets }) => [...targets.keys()]))].filter(isWanted);
    const owners = (patterns: unknown): Dep["of"][] =>
      this.#matching(textsOf([patterns].flat()))
        .filter((one) => one !== project)
        .map(({ owner }) => owner);

    let places: Dep["of"][] = other
      ? [other.owner]
      : projects === undefined || projects === "self"
        ? ["self"]
        : owners(projects);
    if (String(target).startsWith("^") || dependencies === true || projects === "dependencies") {
      places = ["dependencies", ...owners(project.settings.implicitDependencies)];
      if (!this.#repo.packages.includes(project.owner) && project.owner.dir !== ".")
        this.#repo.note(
          "Nx finds the dependencies of these projects in their imports. Add those to their deps",
          project.name,
        );
    }
    return places.flatMap((of) => names.map((name) => ({ name, of })));
  }

  /** A pattern is a name, a wildcard or `tag:name`, and `!` excludes. */
  #matching(patterns: readonly string[]): NxProject[] {
    const isAmong = (some: readonly string[], { name, settings }: NxProject): boolean =>
      [name, ...textsOf(settings.tags).map((tag) => `tag:${tag}`)].some(nameTest(some));
    const excluded = patterns.filter(isExclusion).map((pattern) => pattern.slice(1));
    return this.#projects.filter((one) => isAmong(patterns, one) && !isAmong(excluded, one));
  }

  /** What is said of the files of dependencies and of installed packages is passed over, since those count anyway. */
  #addInputs(step: Step, project: NxProject, items: readonly unknown[], outer: readonly string[]): void {
    const named = { ...fieldsOf(this.#settings.namedInputs), ...fieldsOf(project.settings.namedInputs) };
    for (const item of items) {
      const { env, runtime, fileset, input, dependencies, projects } = fieldsOf(item);
      const text = typeof item === "string" ? item : (dependencies ?? projects) ? undefined : (fileset ?? input);
      if (typeof env === "string") step.env.push(env);
      if (typeof runtime === "string") step.probes.push(runtime);
      if (typeof text !== "string" || text.startsWith("^") || outer.includes(text)) continue;
      const set = Object.hasOwn(named, text) ? named[text] : undefined;
      if (isList(set)) this.#addInputs(step, project, set, [...outer, text]);
      else if (text !== "default") step.inputs.push(...[this.#pathOf(project, text, {}) ?? []].flat());
    }
  }

  /** `undefined` if it names an option that is not set. */
  #pathOf({ name, owner }: NxProject, pattern: string, options: Fields): string | undefined {
    const filled = pattern
      .replaceAll(/\{options\.(\w+)\}/g, (whole, key: string) =>
        typeof options[key] === "string" ? options[key] : whole,
      )
      .replaceAll("{projectName}", () => name);
    const [, sign, start, rest = ""] = /^(!?)(?:\{(projectRoot|workspaceRoot)\}\/?)?(.*)$/s.exec(filled) ?? [];
    const path = rest.replaceAll("{projectRoot}", () => owner.dir) || "**";
    return path.includes("{options.") ? undefined : `${sign}${start === "projectRoot" ? "" : "//"}${path}`;
  }
}

/** `undefined` if there is no nx.json. */
export function planFromNx(repo: Repo): Plan | undefined {
  const settings = repo.settings("nx.json");
  return settings && new Nx(repo, settings).plan();
}
