// A script that Node runs itself, as the subject of a capture. Its functions are described from their own text. Nothing
// saw how its values were made, so only an import from a package has an origin.
import { readFileSync } from "node:fs";
import { BUILD_ID } from "../base/build.ts";
import { codeOf } from "../base/errors.ts";
import { isInstalled } from "../base/paths.ts";
import { digestOf } from "../cache/fs/digest.ts";
import { readJsonState, seal } from "../cache/fs/files.ts";
import { withSlashes } from "../cache/reads/links.ts";
import type { Workspace } from "../cache/workspace.ts";
import { compiler } from "../loader/apart.ts";
import { Encoder } from "../loader/captures/encode.ts";
import { type Callable, isPlain } from "../loader/captures/kinds.ts";
import { follow } from "../loader/captures/paths.ts";
import { codeOfUnit, codeOrigin, reachedFrom, versionsOf } from "../loader/captures/statements.ts";
import type { Closure, Origin, Subject, Variable } from "../loader/captures/subject.ts";
import type { Binding, Code, CodeGraph, Mention, Site } from "../loader/identity/graph.ts";
import { pathOfScript, scopesOf, scriptOf } from "./inspector.ts";

/** This many descriptions of functions are kept for each script, which spares the next run the parser. */
const MOST_KEPT = 500;

const textOf = (fn: Callable): string => Function.prototype.toString.call(fn);

export class ScriptSubject implements Subject {
  readonly graph: CodeGraph;
  readonly encoder: Encoder;
  readonly #workspace: Workspace;
  readonly #path: string;
  readonly #site: Site;
  readonly #closures = new WeakMap<Callable, Closure | null>();
  readonly #paths = new Map<string, string | undefined>();
  readonly #bindings = new Map<string, Binding>();
  readonly #origins = new Map<string, Origin>();
  readonly #statePath: string;
  readonly #codes: Map<string, Closure["code"]>;
  #hasNewCodes = false;

  /** `path` is the file in which `memo` is called, at `site`. */
  constructor(graph: CodeGraph, workspace: Workspace, path: string, site: Site) {
    [this.graph, this.#workspace, this.#path, this.#site] = [graph, workspace, path, site];
    this.#statePath = workspace.statePath(`scripts/${digestOf(path).slice(0, 16)}-functions`);
    const kept = readJsonState<{ build: string; codes: [string, Closure["code"]][] }>(this.#statePath);
    this.#codes = new Map(kept?.build === BUILD_ID ? kept.codes : []);
    for (const { unit, mentions, specifiers = [], loads = [] } of graph.codes) {
      const named = [
        ...mentions.map(({ name, binding }) => [name, binding] as const),
        ...specifiers.map((one, index) => [`"${one}"`, loads[index]] as const),
      ];
      for (const [name, id = -1] of named)
        if (graph.bindings[id] && !graph.bindings[id].member)
          this.#bindings.set(`${graph.units[unit]?.file}: ${name}`, graph.bindings[id]);
    }
    const hasPrivates = (type: unknown): boolean =>
      typeof type === "function" &&
      (/\.#\w/.test(textOf(type as Callable)) || hasPrivates(Object.getPrototypeOf(type)));
    this.encoder = new Encoder(workspace.root, {
      privatesOf: (type) => (this.open(type) && !hasPrivates(type) ? [] : undefined),
    });
  }

  isAssigned(name: string): boolean {
    return this.graph.modules.some(({ assigned }) => assigned.includes(name));
  }

  open(fn: Callable): Closure | undefined {
    if (!this.#closures.has(fn)) this.#closures.set(fn, this.#closureOf(fn) ?? null);
    return this.#closures.get(fn) ?? undefined;
  }

  #closureOf(fn: Callable): Closure | undefined {
    const text = textOf(fn);
    const script = text.endsWith("{ [native code] }") ? undefined : scriptOf(fn);
    if (script === undefined) return undefined;
    if (!this.#paths.has(script)) {
      const isHere = this.#paths.size === 0 && readFileSync(this.#path, "utf8").includes(text);
      this.#paths.set(script, isHere ? this.#path : pathOfScript(script));
    }
    const path = this.#paths.get(script);
    const isForeign = path === undefined || isInstalled(withSlashes(path)) || path.startsWith(import.meta.dirname);
    if (path !== this.#path && isForeign) return undefined;

    const [file, digest] = [this.#workspace.relative(path ?? ""), digestOf(text)];
    this.#hasNewCodes ||= !this.#codes.has(digest);
    const described = this.#codes.get(digest) ?? compiler().describeFunction(text);
    this.#codes.set(digest, described);
    // As the source has it, the function gets the same key here as in the tasks. A loader may have rewritten it.
    const twins = this.graph.codes.filter(
      ({ text: own, unit }) => own === described.digest && this.graph.units[unit]?.file === file,
    );
    const isNamed = ({ unit }: Code): boolean => this.graph.units[unit]?.names.includes(fn.name) === true;
    const twin = twins.find(isNamed) ?? twins.find(({ unit }) => unit === this.#site.unit) ?? twins[0];
    const first = scopesOf(fn);
    const variable = ({ name, path: [member], binding: id }: Mention): Variable | undefined => {
      const index = first.findIndex(({ object }) => name in object);
      // What ntask adds to the code that it loads is no part of that code.
      if (name.startsWith("__ntask")) return undefined;
      if (index < 0)
        return /^(this|arguments)$/.test(name)
          ? { name, label: name, read: () => undefined, isUnreadable: true }
          : undefined;
      const value = first[index]?.object[name];
      const isTop = index === first.length - 1 && /^(Module|Closure|Script)$/.test(first[index]?.description ?? "");
      const binding = !isTop ? undefined : twin ? this.graph.bindings[id ?? -1] : this.#bindingOf(file, name, value);
      const whole =
        value === undefined || this.isAssigned(name)
          ? (): unknown => scopesOf(fn)[index]?.object[name]
          : (): unknown => value;
      const read =
        binding?.member === "taken" ? (): unknown => follow(whole(), [member as string], () => false).value : whole;
      return { name, label: binding?.label ?? `${file}: ${name}`, binding, read };
    };
    const label = this.graph.units[twin?.unit ?? -1]?.label ?? `${file}: ${fn.name || this.#site.name}`;
    return { code: twin ?? described, label, variable };
  }

  /** A loader that compiles TypeScript gives each import a variable that the source does not have. */
  #bindingOf(file: string, name: string, value: unknown): Binding | undefined {
    const label = `${file}: ${name}`;
    if (value !== Object(value)) return undefined;
    return (
      this.#bindings.get(label) ?? (name.startsWith("import_") ? { label, home: [file, name], units: [] } : undefined)
    );
  }

  originOf({ binding }: Variable, value: unknown): Origin | undefined {
    // An instance may hold anything, as a parser of the command line does.
    const isInstance =
      typeof value === "object" &&
      value !== null &&
      !isPlain(value) &&
      !Array.isArray(value) &&
      !(Symbol.toStringTag in value);
    return binding?.units.length === 0 && !isInstance
      ? this.#setUp(binding.packages ?? this.graph.packages)
      : undefined;
  }

  originsOfLoads({ label, code: { specifiers = [], reachesAll } }: Closure): Origin[] {
    const file = label.slice(0, label.lastIndexOf(": "));
    const loaded = specifiers.flatMap((specifier) => this.#bindings.get(`${file}: "${specifier}"`) ?? []);
    const units = reachesAll ? [...this.graph.units.keys()] : loaded.flatMap((binding) => binding.units);
    const packages = loaded.flatMap((binding) => binding.packages ?? []);
    return [
      ...(units.length > 0 ? [this.#withVariables(units, label)] : []),
      ...(packages.length > 0 ? [this.#setUp(packages)] : []),
    ];
  }

  codeOf({ label, binding }: Variable): Origin {
    const known = binding ?? this.#bindings.get(label);
    return codeOrigin(this.graph, known?.statement === undefined ? (known?.units ?? []) : [known.statement], label);
  }

  /** The statements before the call of `memo` that change the whole process. */
  ambient(): Origin[] {
    const units = this.#earlier().filter((unit) => codeOfUnit(this.graph, unit)?.effect);
    return units.length > 0 ? [codeOrigin(this.graph, units, "statements that change the process")] : [];
  }

  save(): void {
    if (!this.#hasNewCodes || this.#workspace.readOnly) return;
    this.#hasNewCodes = false;
    try {
      this.#workspace.folder.write(
        this.#statePath,
        seal(JSON.stringify({ build: BUILD_ID, codes: [...this.#codes].slice(-MOST_KEPT) })),
      );
    } catch (error) {
      // The next run parses the functions again.
      if (codeOf(error) === undefined) throw error;
    }
  }

  /** The statements that do something before the one that calls `memo`. Those after it only use the function. */
  #earlier(): number[] {
    const { units, sites } = this.graph;
    const { file } = units[this.#site.unit] ?? {};
    return units.flatMap((unit, id) => {
      const isEarlier = (unit.file !== file || id < this.#site.unit) && !sites.some((site) => site.unit === id);
      return isEarlier && codeOfUnit(this.graph, id)?.mentions.some(({ isNested }) => !isNested) ? id : [];
    });
  }

  /** The versions of some packages, and the earlier statements that may have set them up. */
  #setUp(packages: readonly string[]): Origin {
    const reachesMemo = (unit: number): boolean => reachedFrom(this.graph, [unit]).units.has(this.#site.unit);
    const uses = (unit: number): boolean => packages.some((name) => reachedFrom(this.graph, [unit]).packages.has(name));
    const make = (): Origin => {
      // Such a statement may stand between the call of `memo` and the first call of the function.
      const isSetUp = (unit: number): boolean =>
        codeOfUnit(this.graph, unit)?.mentions.some(
          ({ use, isNested, binding = -1 }) => use === "effect" && !isNested && this.graph.bindings[binding]?.packages,
        ) === true;
      const later = [...this.graph.units.keys()].filter(
        (unit) => unit > this.#site.unit && isSetUp(unit) && !reachesMemo(unit),
      );
      const origin = this.#withVariables(
        [...this.#earlier(), ...later].filter(uses),
        "statements that set up packages",
      );
      return { ...origin, items: [...versionsOf(packages), ...origin.items], usesPackages: true };
    };
    const origin = this.#origins.get(packages.join()) ?? make();
    this.#origins.set(packages.join(), origin);
    return origin;
  }

  #withVariables(start: readonly number[], label: string): Origin {
    const mentions = [...reachedFrom(this.graph, start).units].flatMap(
      (unit) => codeOfUnit(this.graph, unit)?.mentions ?? [],
    );
    const variables = mentions.flatMap(({ name, path }) => {
      const steps = [name, ...path];
      const next = steps.includes("env") ? steps[steps.indexOf("env") + 1] : undefined;
      return typeof next === "string" ? next : [];
    });
    const argv = mentions.filter(
      ({ name, path, from }) => from === "global" && name === "process" && path[0] === "argv",
    );
    const uses = [{ code: { digest: "", mentions: argv }, label, variable: (): undefined => undefined }];
    return { ...codeOrigin(this.graph, start, label), variables, uses };
  }
}
