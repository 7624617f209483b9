// Writes the tasks file of a workspace from a plan.
import type { Package } from "../loader/workspaces/types.ts";
import { inputsOf, packagePaths, withoutWarnings, rootPaths } from "./paths.ts";
import { ALL_SOURCES, type Family, foldersOf, type Monorepo, type Plan, ROOT, type Step, UNCACHED } from "./plan.ts";
import type { Draft } from "./scripts.ts";
import { callOf, docComment, identifiers, literal, objectOf } from "./source.ts";

const stepsOf = ({ usual, own }: Family): Step[] => [...(usual ? [usual] : []), ...own.values()];
const inPackages = ({ usual, own }: Family): boolean =>
  usual !== undefined || [...own.keys()].some((name) => name !== ROOT);
const scriptOf = (script: string): string =>
  /^[A-Za-z]\w*$/.test(script) ? `pkg.scripts.${script}` : `pkg.scripts[${literal(script)}]`;

export class MonorepoWriter {
  readonly #plan: Plan;
  readonly #repo: Monorepo;
  readonly #identifierOf = identifiers(["run", "pkg", "shared", "files"]);
  readonly #identifiers = new Map<string, string>();
  /** The helpers that the tasks have turned out to need. */
  readonly #uses = new Set<"sources" | "shared" | "files" | "run">();

  constructor(plan: Plan, repo: Monorepo) {
    this.#plan = plan;
    this.#repo = repo;
  }

  write(): Draft {
    const { families, shared, notes, keepsOutputs } = this.#plan;
    const tasks = [...families].flatMap(([script, family]) => {
      const top = family.own.get(ROOT);
      return [inPackages(family) ? this.#family(script, family) : [], top ? this.#rootTask(script, top) : []].flat();
    });
    const { root, packages, sources } = this.#repo;
    const sharedInputs = literal(withoutWarnings(root, shared.inputs, [""]));
    const helpers = {
      sources: `// Narrow these for each task to get more hits. "ntask --audit TASK" checks the result.\nconst sources = ${literal(sources.patterns([], ["", ...foldersOf(packages)]))};`,
      run: `const run = (pkg: Package, script: string) =>\n  pkg.scripts[script] ? shell([${literal(this.#repo.manager)}, "run", script], { cwd: pkg.dir }) : undefined;`,
      shared: `// What all the packages depend on.\nconst shared = task(cached(${objectOf({ inputs: sharedInputs, env: literal(shared.env) })}), () => {});`,
      files: `// An uncached task has no inputs, so these tell its dependents when its package has changed.\nconst files = packages.each((pkg) => task(cached({ inputs: ${packagePaths(inputsOf(this.#plan, this.#repo, UNCACHED, foldersOf(packages)))} }), () => {}), { follow: false });`,
    };
    const used = (["sources", "run", "shared", "files"] as const).filter((name) => this.#uses.has(name));
    const code = [...used.map((name) => helpers[name]), ...tasks];
    const needs = (name: string, mark: string): string[] => (code.some((part) => part.includes(mark)) ? [name] : []);
    const imports = [
      needs("cached", "cached("),
      needs("type Package", ": Package"),
      needs("shell", "shell("),
      needs("task", "task("),
    ];
    if (keepsOutputs && code.some((part) => part.includes("clean: false")))
      notes.push(
        "As in Turborepo, outputs are not cleared before a run. Remove clean: false unless a tool is incremental.",
      );
    if (keepsOutputs && this.#uses.has("sources"))
      notes.push(
        'Unlike Turborepo, ntask also hashes what git ignores. Exclude such files in "sources" if they cause misses.',
      );
    if (code.some((part) => part.includes("{package.json,")))
      notes.push(
        "An input that some packages lack stands in braces with package.json, so that it is not warned about.",
      );
    const head = `import { ${[...imports.flat(), "workspaces"].join(", ")} } from "ntask";\n\nconst packages = workspaces();`;
    return { source: `${[head, ...code].join("\n\n")}\n`, notes };
  }

  #identifier(name: string): string {
    const identifier = this.#identifiers.get(name) ?? this.#identifierOf(name);
    this.#identifiers.set(name, identifier);
    return identifier;
  }

  #rootName(script: string): string {
    const family = this.#plan.families.get(script);
    return family && inPackages(family) ? `root.${script}` : script;
  }

  #allSteps(): Step[] {
    return [...this.#plan.families.values()].flatMap(stepsOf);
  }

  /**
   * Whether other tasks depend on this script. A package without the script then still needs a task, to pass its
   * changes on.
   */
  #isDependedOn(script: string): boolean {
    return (
      this.#allSteps().some(
        ({ dependsOn, cached }) => cached && dependsOn.some((name) => name.replace(/^\^|^[^#]+#/, "") === script),
      ) || this.#allSteps().some(({ dependsOn }) => dependsOn.includes(`^${script}`))
    );
  }

  #family(script: string, family: Family): string {
    const own = [...family.own].filter(([name]) => {
      const isKnown = this.#repo.packages.some((pkg) => pkg.name === name);
      if (!isKnown && name !== ROOT)
        this.#plan.notes.push(`Not carried over: "${name}#${script}", of no package here.`);
      return isKnown;
    });
    const follows = [family.usual, ...own.map(([, step]) => step)].every((step) =>
      step?.dependsOn.includes(`^${script}`),
    );
    const isForAll = this.#isDependedOn(script);
    const taskOf = (step: Step, owners: readonly Package[], indent: string): string => {
      const dependsOn = step.dependsOn.filter((name) => !follows || name !== `^${script}`);
      const outputs = packagePaths(step.outputs);
      const cache = step.cached && {
        inputs: packagePaths(this.#inputsOf(step, foldersOf(owners))),
        outputs: isForAll && outputs !== "[]" ? `${scriptOf(script)} ? ${outputs} : []` : outputs,
      };
      const extra = !step.cached && isForAll && this.#allSteps().some(({ cached }) => cached) ? ["files.get(pkg)"] : [];
      if (extra.length > 0) this.#uses.add("files").add("sources");
      this.#uses.add("run");
      // An uncached task has the shared inputs too, for --affected.
      const deps = [...this.#shared(), ...dependsOn.flatMap((name) => this.#dependency(name, script, false)), ...extra];
      return this.#task(step, undefined, deps, cache, `() => run(pkg, ${literal(script)})`, indent);
    };
    const rest = this.#repo.packages.filter((pkg) => !family.own.has(pkg.name) && (isForAll || pkg.scripts[script]));
    const lines = [
      ...(isForAll ? [] : [`if (!${scriptOf(script)}) return undefined;`]),
      ...own.map(([name, step]) => {
        const owners = this.#repo.packages.filter((pkg) => pkg.name === name);
        return `if (pkg.name === ${literal(name)})\n    return ${taskOf(step, owners, "    ")};`;
      }),
      `return ${family.usual ? taskOf(family.usual, rest, "  ") : "undefined"};`,
    ];
    const identifier = this.#identifier(script);
    const options = objectOf({ name: identifier !== script && literal(script), follow: !follows && "false" });
    const make = `(pkg) => {\n${lines.map((line) => `  ${line}\n`).join("")}}`;
    return `${docComment(`Run "${script}" in each package.`)}\nexport const ${identifier} = packages.each(${make}${options && `, ${options}`});`;
  }

  #rootTask(script: string, step: Step): string[] {
    const command = this.#repo.rootScripts[script];
    if (command === undefined) {
      this.#plan.notes.push(`Not carried over: "${ROOT}#${script}", since the root has no such script.`);
      return [];
    }
    const name = this.#rootName(script);
    const identifier = this.#identifier(name);

    const cache = step.cached && { inputs: rootPaths(this.#inputsOf(step, [""])), outputs: rootPaths(step.outputs) };
    const deps = [
      ...(step.cached ? this.#shared() : []),
      ...step.dependsOn.flatMap((other) => this.#dependency(other, script, true)),
    ];
    const body = `() => shell(${literal([this.#repo.manager, "run", script])})`;
    const call = this.#task(step, identifier === name ? undefined : name, deps, cache, body, "");
    return [`${docComment(command)}\nexport const ${identifier} = ${call};`];
  }

  #shared(): string[] {
    const { inputs, env } = this.#plan.shared;
    if (inputs.length + env.length === 0) return [];
    this.#uses.add("shared");
    return ["shared"];
  }

  #task(
    step: Step,
    name: string | undefined,
    own: readonly string[],
    cache: false | { inputs: string; outputs: string },
    body: string,
    indent: string,
  ): string {
    const list = `[${own.join(", ")}]`;
    // A function lets a task name one that is written further down.
    const deps = own.every((code) => code === "shared") ? list : `() => ${list}`;
    const clean = this.#plan.keepsOutputs && step.outputs.length > 0 && "false";
    const options = objectOf({ name: name && literal(name), deps });
    return callOf(
      "task",
      [options, cache && `cached(${objectOf({ ...cache, env: literal(step.env), clean })})`, body],
      indent,
    );
  }

  /** The code for one item of `dependsOn`. A task is named by a string where a constant would refer to itself. */
  #dependency(item: string, from: string, atRoot: boolean): string[] {
    const [, caret, owner = atRoot ? ROOT : undefined, script = item] = /^(\^)?(?:([^#]+)#)?(.+)$/.exec(item) ?? [];
    const family = this.#plan.families.get(script);
    const pkg = this.#repo.packages.find(({ name }) => name === owner);
    if (family?.own.has(ROOT) && owner === ROOT && !caret && this.#repo.rootScripts[script] !== undefined)
      return [literal(this.#rootName(script))];
    if (
      pkg &&
      family &&
      (pkg.scripts[script] || this.#isDependedOn(script)) &&
      (family.usual ?? family.own.has(pkg.name))
    )
      return [literal(`${pkg.name}.${script}`)];
    if (family && inPackages(family) && owner === undefined && (script !== from || (caret && family.usual))) {
      if (!caret) return [`${this.#identifier(script)}.get(pkg)`];
      const lookUp =
        script === from ? `(dep) => dep.name + ${literal(`.${script}`)}` : `${this.#identifier(script)}.get`;
      return [`...pkg.dependencies.map(${lookUp})`];
    }
    this.#plan.notes.push(`Not carried over: "${from}" depends on "${item}", which is no task here.`);
    return [];
  }

  #inputsOf(step: Step, folders: readonly string[]): string[] {
    const inputs = inputsOf(this.#plan, this.#repo, step, folders);
    if (inputs.includes(ALL_SOURCES)) this.#uses.add("sources");
    return inputs;
  }
}
