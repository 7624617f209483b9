// Reads nx.json and the settings of its projects into a plan.
import { posix } from "node:path";
import { isList, isRecord } from "../../base/checks.ts";
import { fieldsOf } from "../../base/jsonc.ts";
import { nameTest } from "../../cache/key/env.ts";
import { type Commands, labelOf, newStep, type Plan, type Step } from "../plan.ts";
import type { Fields, Repo } from "../repo.ts";
import { addInputs, outputsOf, usualOutputs } from "./nx-files.ts";
import { NxGraph } from "./nx-graph.ts";
import { merged, type NxProject, nxProjects, startsNx, textsOf } from "./nx-projects.ts";
import { stepFromScript } from "./scripts.ts";

const TOP_FIELDS = /^(\$schema|namedInputs|targetDefaults|tasksRunnerOptions|parallel|plugins|useInferencePlugins)$/;
const TARGET_FIELDS = /^(executor|command|options|dependsOn|inputs|outputs|cache|continuous|metadata|\/\/)$/;
const COMMAND_OPTIONS = /^(commands?|cwd|env|parallel|color|forwardAllArgs|outputPath)$/;

class Nx {
  readonly #repo: Repo;
  readonly #settings: Fields;
  readonly #graph: NxGraph;
  /** The options of the default runner, where old versions keep their settings. */
  readonly #runner: Fields;

  constructor(repo: Repo, settings: Fields) {
    this.#repo = repo;
    this.#settings = settings;
    this.#graph = new NxGraph(nxProjects(repo));
    this.#runner = fieldsOf(fieldsOf(fieldsOf(settings.tasksRunnerOptions).default).options);
  }

  plan(): Plan {
    for (const name of Object.keys(this.#settings)) if (!TOP_FIELDS.test(name)) this.#repo.skip("nx.json", `"${name}"`);
    if (this.#hasPlugins())
      this.#repo.skip("nx.json", "the targets that its plugins infer", "Add a script for each one that you use.");
    this.#repo.note("Nx also finds dependencies in imports. ntask needs them in a package.json, or in deps.");
    const dotenv = this.#repo
      .matches(".env*")
      .concat(this.#graph.projects.flatMap(({ owner }) => this.#repo.matches(`${owner.dir}/.env*`)));
    for (const file of dotenv.filter((path) => !/example|sample|template|envrc/.test(posix.basename(path))))
      this.#repo.note(
        "Nx gives tasks the variables in these files, and ntask does not. Load them in tasks.ts or in the scripts",
        file,
      );
    const parallel = this.#settings.parallel ?? this.#runner.parallel;
    const steps = this.#graph.projects.flatMap((project) =>
      [...project.targets].map(([name, own]) => this.#step(project, name, own)),
    );
    return { steps, config: { jobs: Number.isInteger(parallel) && Number(parallel) > 0 ? Number(parallel) : "cpus" } };
  }

  #hasPlugins(): boolean {
    return isList(this.#settings.plugins) && this.#settings.plugins.length > 0;
  }

  #defaults(project: NxProject, name: string, own: Fields): Fields {
    const all = fieldsOf(this.#settings.targetDefaults);
    const key =
      [String(own.executor), name].find((one) => Object.hasOwn(all, one)) ??
      Object.keys(all).find((one) => nameTest([one])(name));
    let defaults: Fields = {};
    for (const { filter, ...entry } of [key === undefined ? [] : all[key]].flat().map(fieldsOf)) {
      const { projects, plugin, executor = own.executor } = fieldsOf(filter);
      const isMeant = projects === undefined || this.#graph.matching(projects).includes(project);
      if (isMeant && plugin === undefined && executor === own.executor) defaults = merged(defaults, entry);
    }
    return defaults;
  }

  #step(project: NxProject, name: string, own: Fields): Step {
    const target = merged(this.#defaults(project, name, own), own);
    const options = fieldsOf(target.options);
    for (const field of Object.keys(target).filter((one) => !TARGET_FIELDS.test(one)))
      this.#repo.skip(Object.hasOwn(own, field) ? project.file : "nx.json", `"${field}" of "${name}"`);

    const step = newStep(project.owner, name, { isUsual: Object.keys(own).length === 0 });
    const isStarter = startsNx(project.owner, name);
    const isScript =
      step.runs && (isStarter ? (target.executor ?? target.command) : (own.executor ?? own.command)) === undefined;
    const runs = isScript ? "script" : this.#commands(project, name, target, options);
    step.deps = (isList(target.dependsOn) ? target.dependsOn : []).flatMap((item) => this.#graph.depsOf(project, item));
    step.service = target.continuous === true ? {} : undefined;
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
    const { description } = fieldsOf(target.metadata);
    if (typeof description === "string") step.description = description;
    step.isCached =
      !step.service && (target.cache ?? textsOf(this.#runner.cacheableOperations).includes(name)) === true;
    addInputs(step, project, target.inputs, fieldsOf(this.#settings.namedInputs), this.#graph);
    const outputs = outputsOf(project, target, options);

    // A plugin knows a tool's outputs and caches it, without any settings to show for that.
    const isInferred = runs === "script" && this.#hasPlugins() && target.cache === undefined;
    const guess = isInferred ? stepFromScript(this.#repo, project.owner, name) : undefined;
    if (guess?.isCached) Object.assign(step, { isCached: true, outputs: outputs ?? guess.outputs });
    else step.outputs = outputs ?? (/^(build|prepare)$/.test(name) ? usualOutputs(step, this.#repo) : []);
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
}

/** `undefined` if there is no nx.json. */
export function planFromNx(repo: Repo): Plan | undefined {
  const settings = repo.settings("nx.json");
  return settings && new Nx(repo, settings).plan();
}
