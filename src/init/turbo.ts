// Reads turbo.json, and those of the packages, into a plan. What has no counterpart becomes a note.
import { isRecord, strings } from "../base/checks.ts";
import { UserError } from "../base/errors.ts";
import { parseJsonc } from "../base/jsonc.ts";
import type { Package } from "../loader/workspaces/types.ts";
import { familyOf, type Plan, type Step } from "./plan.ts";
import type { ReadFile } from "./tools.ts";

type Fields = Readonly<Record<string, unknown>>;

/** ntask passes every variable to a task, so Turborepo's pass-through lists are accepted and ignored. */
const TOP_FIELDS = /^(\$schema|extends|tasks|pipeline|global(Dependencies|Env|DotEnv|PassThroughEnv))$/;
const TASK_FIELDS = /^(dependsOn|inputs|outputs|env|dotEnv|cache|passThroughEnv|persistent|description)$/;
const INHERITED = "$TURBO_EXTENDS$";

/** Turborepo adds these variables by itself to a package that depends on the framework. */
const FRAMEWORK_ENV = {
  next: "NEXT_PUBLIC_*",
  vite: "VITE_*",
  astro: "PUBLIC_*",
  "@sveltejs/kit": "PUBLIC_*",
  nuxt: "NUXT_*",
  gatsby: "GATSBY_*",
  expo: "EXPO_PUBLIC_*",
  "react-scripts": "REACT_APP_*",
  "@vue/cli-service": "VUE_APP_*",
};

class TurboFile {
  readonly path: string;
  readonly fields: Fields;
  readonly #notes: string[];

  constructor(path: string, text: string, notes: string[]) {
    this.path = path;
    this.#notes = notes;
    const { value, mistake } = parseJsonc(text);
    if (mistake) {
      const problem = `This is not valid JSON (${mistake.text} on line ${mistake.line})`;
      throw new UserError(`${problem}. Mend it, and run ntask init again.`, path);
    }
    this.fields = this.#record(value, "The file");
    for (const name of Object.keys(this.fields)) if (!TOP_FIELDS.test(name)) this.skip(`"${name}"`);
  }

  tasks(): [string, Fields][] {
    const tasks = this.#record(this.fields.tasks ?? this.fields.pipeline ?? {}, '"tasks"');
    return Object.entries(tasks).map(([name, value]) => {
      const fields = this.#record(value, `"${name}"`);
      for (const field of Object.keys(fields)) if (!TASK_FIELDS.test(field)) this.skip(`"${field}" of "${name}"`);
      if (fields.persistent === true)
        this.skip(
          `"persistent" of "${name}"`,
          "It is an uncached task: start several with -j N, or make it a service.",
        );
      return [name, fields];
    });
  }

  list(fields: Fields, name: string): readonly string[] {
    const value = fields[name] ?? [];
    if (strings.test(value)) return value as string[];
    throw new UserError(`"${name}" must be a list of strings. Mend it, and run ntask init again.`, this.path);
  }

  /** Old versions list variables among the dependencies, as `$NAME`. */
  split(fields: Fields, dependencies: string, env: string): { paths: string[]; env: string[] } {
    const listed = this.list(fields, dependencies);
    const isVariable = (item: string): boolean => /^\$\w+$/.test(item);
    const names = [...this.list(fields, env), ...listed.filter(isVariable).map((item) => item.slice(1))];
    for (const name of names.filter((item) => item.startsWith("!")))
      this.skip(`the exclusion "${name}"`, "Such a variable stays in the key.");
    return { paths: listed.filter((item) => !isVariable(item)), env: names.filter((name) => !name.startsWith("!")) };
  }

  step(fields: Fields, inferredEnv: readonly string[]): Step {
    const { paths: dependsOn, env } = this.split(fields, "dependsOn", "env");
    const inputs = this.list(fields, "inputs");
    return {
      dependsOn,
      cached: fields.cache !== false && fields.persistent !== true,
      inputs: inputs.length > 0 ? [...inputs, ...this.list(fields, "dotEnv")] : undefined,
      outputs: this.list(fields, "outputs"),
      env: [...new Set([...env, ...inferredEnv])],
    };
  }

  skip(what: string, advice = ""): void {
    const note = `Not carried over from ${this.path}: ${what}. ${advice}`.trimEnd();
    if (!this.#notes.includes(note)) this.#notes.push(note);
  }

  #record(value: unknown, what: string): Fields {
    if (isRecord(value)) return value;
    throw new UserError(`${what} must be an object. Mend it, and run ntask init again.`, this.path);
  }
}

/** A package's fields replace the root's, unless a list asks for both. */
function extend(base: Fields, own: Fields): Fields {
  const merged = Object.entries(own).map(([name, value]) => {
    const inherit = (item: unknown): unknown => (item === INHERITED ? (base[name] ?? []) : item);
    return [name, Array.isArray(value) ? value.flatMap(inherit) : value] as const;
  });
  return { ...base, ...Object.fromEntries(merged) };
}

/** `undefined` if there is no turbo.json. */
export function planFromTurbo(packages: readonly Package[], read: ReadFile): Plan | undefined {
  const notes: string[] = [];
  const open = (folder: string): TurboFile | undefined => {
    const path = [`${folder}turbo.json`, `${folder}turbo.jsonc`].find((name) => read(name).trim() !== "");
    return path === undefined ? undefined : new TurboFile(path, read(path), notes);
  };
  const top = open("");
  if (!top) return undefined;
  const uses = (name: string): boolean =>
    packages.some(({ manifest }) =>
      [manifest.dependencies, manifest.devDependencies].some((listed) => isRecord(listed) && name in listed),
    );
  const inferred = Object.entries(FRAMEWORK_ENV).flatMap(([name, pattern]) => (uses(name) ? pattern : []));
  const { paths, env } = top.split(top.fields, "globalDependencies", "globalEnv");
  const shared = { inputs: [...paths, ...top.list(top.fields, "globalDotEnv")], env };
  const plan: Plan = { families: new Map(), shared, keepsOutputs: true, notes };

  const declared = new Map(top.tasks());
  for (const [name, fields] of declared) {
    const [, owner, script = name] = /^([^#]+)#(.+)$/.exec(name) ?? [];
    const step = top.step(fields, inferred);
    if (owner === undefined) familyOf(plan, script).usual = step;
    else familyOf(plan, script).own.set(owner, step);
  }
  for (const pkg of packages) {
    const file = open(`${pkg.dir}/`);
    for (const base of file?.list(file.fields, "extends") ?? []) if (base !== "//") file?.skip(`extending "${base}"`);
    for (const [script, fields] of file?.tasks() ?? []) {
      const base = declared.get(`${pkg.name}#${script}`) ?? declared.get(script) ?? {};
      familyOf(plan, script).own.set(pkg.name, (file ?? top).step(extend(base, fields), inferred));
    }
  }
  return plan;
}
