// The inputs and outputs of an Nx target.
import { isList } from "../../base/checks.ts";
import { fieldsOf } from "../../base/jsonc.ts";
import { exclusionsLast, fromRoot, isExclusion, labelOf, type Step } from "../plan.ts";
import type { Fields, Repo } from "../repo.ts";
import type { NxGraph } from "./nx-graph.ts";
import { type NxProject, textsOf } from "./nx-projects.ts";

/** `undefined` if it names an option that is not set. */
function pathOf({ name, owner }: NxProject, pattern: string, options: Fields = {}): string | undefined {
  const filled = pattern
    .replaceAll(/\{options\.(\w+)\}/g, (whole, key: string) =>
      typeof options[key] === "string" ? options[key] : whole,
    )
    .replaceAll("{projectName}", () => name);
  const [, sign, start, rest = ""] = /^(!?)(?:\{(projectRoot|workspaceRoot)\}\/?)?(.*)$/s.exec(filled) ?? [];
  const path = rest.replaceAll("{projectRoot}", () => owner.dir) || "**";
  return path.includes("{options.") ? undefined : `${sign}${start === "projectRoot" ? "" : "//"}${path}`;
}

/** `shared` are the named inputs of nx.json. What is said of installed packages is passed over, since they count anyway. */
export function addInputs(step: Step, project: NxProject, inputs: unknown, shared: Fields, graph: NxGraph): void {
  const seen = new Set<string>();
  const add = (item: unknown, of: NxProject, isDependency: boolean): void => {
    const { env, runtime, fileset, input, dependencies, projects = "self" } = fieldsOf(item);
    if (typeof env === "string") step.env.push(env);
    if (typeof runtime === "string") step.probes.push(runtime);
    const text = typeof item === "string" ? item : (fileset ?? input);
    if (typeof text !== "string") return;
    const name = text.replace(/^\^/, "");
    if (name !== text || dependencies === true || projects === "dependencies") {
      // The packages that it depends on count anyway. Their named inputs may still hold the root's files and variables.
      add(name, of, true);
      for (const other of graph.implicitTo(of)) add(name, other, false);
    } else if (projects !== "self") for (const other of graph.matching(projects)) add(name, other, false);
    else addNamed(name, of, isDependency);
  };
  const addNamed = (name: string, of: NxProject, isDependency: boolean): void => {
    const id = [name, of.name, isDependency].join("\0");
    if (seen.has(id)) return;
    seen.add(id);
    const named = { default: ["{projectRoot}/**/*"], ...shared, ...fieldsOf(of.settings.namedInputs) };
    const items: unknown = Object.hasOwn(named, name) ? Reflect.get(named, name) : undefined;
    for (const item of isList(items) ? items : []) add(item, of, isDependency);
    const path = isList(items) ? undefined : pathOf(of, name);
    if (path === undefined) return;
    if (of === project && !isDependency) step.inputs.push(path);
    else if (!isExclusion(path) && (path.startsWith("//") || !isDependency))
      step.borrowed.push(`//${fromRoot(of.owner, path)}`);
  };
  for (const item of isList(inputs) ? inputs : ["default", "^default"]) add(item, project, false);
}

export function outputsOf(project: NxProject, target: Fields, options: Fields): string[] | undefined {
  const outputs = target.outputs ?? (typeof options.outputPath === "string" ? ["{options.outputPath}"] : undefined);
  const paths = textsOf(outputs).flatMap((pattern) => pathOf(project, pattern, options) ?? []);
  return outputs === undefined ? undefined : exclusionsLast(paths);
}

/** What Nx caches for a build that names no outputs. Two of its four folders are taken only where they seem to be used. */
export function usualOutputs(step: Step, repo: Repo): string[] {
  const { dir, scripts } = step.owner;
  const settings = ["project.json", "tsconfig.json", "tsconfig.lib.json", "vite.config.ts", "vite.config.mts"];
  const texts = [...Object.values(scripts), ...settings.map((file) => repo.text(dir, file))].join("\n");
  if (step.isCached) repo.note("Nx names no outputs for these, so check the ones that were assumed", labelOf(step));
  return [
    "dist/**",
    "build/**",
    ...(repo.git.isIgnored(`${dir}/public/x`) || /\bpublic\b/.test(scripts[step.name] ?? "") ? ["public/**"] : []),
    ...(texts.includes(`dist/${dir}`) ? [`//dist/${dir}/**`] : []),
  ];
}
