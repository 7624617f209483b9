// How a value that cannot be looked into was made: the statements that made it or may have set it up, and what each
// was seen to use. `const parser = new Parser(read("a.json")); parser.use(plugin)` has two, and `a.json`.
import { resolve } from "node:path";
import { digestOf } from "../../cache/fs/digest.ts";
import type { Workspace } from "../../cache/workspace.ts";
import { isAmbient } from "../../runner/env/lists.ts";
import { type Code, type CodeGraph, type Mention, splitPackage } from "../identity/graph.ts";
import type { LoadReads, StatementReads } from "./load-reads.ts";
import type { Host } from "./marks.ts";
import { bindingsIn, codeOfUnit, codeOrigin, folded, itemsOf, statementOf, versionsOf } from "./statements.ts";
import type { Closure, Origin } from "./subject.ts";

export interface OriginsContext {
  readonly graph: CodeGraph;
  readonly workspace: Workspace;
  readonly host: Host;
  readonly reads: LoadReads;
  /** Makes top-level code usable as a closure. */
  closureOf(code: Closure["code"]): Closure;
  /** Whether a name that the statement declares holds something other than plain data and tasks. */
  holdsMore(statement: number): boolean;
  /** Whether the statement only computes tasks, or data that says more than that it has succeeded. */
  isQuery(statement: number): boolean;
}

/** A statement, or the name of a package. */
type Source = number | string;

const KIND_LABELS = { read: "content", list: "entries", ask: "existence" };

/** It is made from what has happened so far, so while the tasks load a new one is needed for each key. */
export class Origins {
  readonly #context: OriginsContext;
  readonly #known = new Map<string, Origin>();
  /** By statement: its own code, and that of the functions that were entered while it ran. */
  readonly #executed = new Map<number, Code[]>();
  readonly #ranks = new Map<number, number>();
  #users: Map<Source, Set<number>> | undefined;

  constructor(context: OriginsContext) {
    this.#context = context;
    const { graph, host } = context;
    for (const [unit, entered] of host.entered) {
      const statement = statementOf(graph, unit);
      const codes = this.#executed.get(statement) ?? [codeOfUnit(graph, statement) ?? []].flat();
      if (!this.#ranks.has(statement)) this.#ranks.set(statement, this.#ranks.size + 1);
      for (const id of entered) if (graph.codes[id]) codes.push(graph.codes[id]);
      if (unit >= 0) this.#executed.set(statement, codes);
    }
  }

  /** `label` names it if it is too large to be listed. `withValues` adds the values that the statements declare. */
  of(label: string, units: readonly number[], packages: readonly string[] = [], withValues = false): Origin {
    const id = `${units.length > 1 ? label : units.join()} ${packages.join()} ${withValues}`;
    const origin = this.#known.get(id) ?? this.#find(label, units, packages, withValues);
    this.#known.set(id, origin);
    return origin;
  }

  withReads(origin: Origin, reads: readonly StatementReads[]): Origin {
    const { items, stale } = this.#observed(reads.map((one) => [origin.units?.[0] ?? 0, one]));
    const variables = reads.flatMap((one) => [...one.variables].filter((name) => !isAmbient(name)));
    return {
      ...origin,
      items: [...origin.items, ...items],
      variables: [...(origin.variables ?? []), ...variables],
      stale: origin.stale ?? stale,
    };
  }

  /** The statements that have changed the whole process, and so count for every task. */
  ambient(): Origin[] {
    const { graph } = this.#context;
    const having = (effect: Code["effect"]): number[] =>
      [...this.#executed].flatMap(([unit, codes]) => (codes.some((code) => code.effect === effect) ? unit : []));
    const [assigning, calling] = [having("assigns"), having("calls")];
    // A call such as `mkdirSync(logFolder)` counts by its code alone, or a time in that name would make every task miss.
    return [
      ...(assigning.length > 0 ? [this.of("statements that change built-in objects", assigning)] : []),
      ...(calling.length > 0
        ? [{ ...codeOrigin(graph, calling, "statements that call for an effect"), usesPackages: false }]
        : []),
    ];
  }

  #find(label: string, start: readonly number[], packages: readonly string[], withValues: boolean): Origin {
    const { graph, reads } = this.#context;
    const statements = new Set(start.map((unit) => statementOf(graph, unit)));
    const shared = new Set<Source>([...statements, ...packages.map((one) => splitPackage(one)[0])]);
    for (const source of shared) {
      if (typeof source === "number" && !this.#context.holdsMore(source)) continue;
      for (const user of this.#usersOf(source)) {
        shared.add(user);
        statements.add(user);
      }
    }
    // What a statement has used may have been given another value since, so how that was made counts as well.
    for (const statement of statements)
      for (const code of this.#executed.get(statement) ?? [])
        for (const binding of bindingsIn(graph, code))
          for (const writer of binding.writers
            ? [...binding.units, ...binding.units.flatMap((unit) => [...this.#usersOf(unit)])]
            : [])
            statements.add(writer);

    // In `const files = glob("*.md")`, the package is asked and not set up. What it read is in the value of `files`.
    const isCounted = (statement: number): boolean =>
      statements.has(statement) && (start.length > 0 || !this.#context.isQuery(statement));
    const seen = [...reads.byStatement].filter(([unit]) =>
      unit < 0 ? packages.length > 0 : isCounted(statementOf(graph, unit)),
    );
    const observed = this.#observed(seen);
    const items = [...itemsOf(graph, statements, (unit) => this.#ranks.get(unit) ?? 0), ...observed.items];
    return {
      items: [...versionsOf(packages), ...folded(items, `${label}, as it was set up`)],
      uses: [this.#context.closureOf(this.#merged(statements, withValues))],
      variables: seen.flatMap(([, { variables }]) => [...variables].filter((name) => !isAmbient(name))),
      units: [...statements].slice(0, 50),
      usesPackages: packages.length > 0,
      stale: observed.stale,
    };
  }

  /** All that some statements use, each thing once. */
  #merged(statements: ReadonlySet<number>, withValues: boolean): Closure["code"] {
    const { graph } = this.#context;
    const ordered = [...statements].sort((a, b) => (this.#ranks.get(a) ?? 0) - (this.#ranks.get(b) ?? 0));
    const codes = ordered.flatMap((unit) => codeOfUnit(graph, unit) ?? []);
    const declared = graph.bindings.flatMap(({ home: [, name], units }, binding) =>
      withValues && units.length === 1 && statements.has(units[0] ?? -1)
        ? ({ name, path: [], from: "top", binding } as const)
        : [],
    );
    const mentions: Mention[] = [...codes.flatMap((code) => code.mentions), ...declared];
    return {
      digest: "",
      mentions: [
        ...new Map(mentions.map((one) => [JSON.stringify([one.binding ?? one.name, one.path, one.use]), one])).values(),
      ],
      loads: [...new Set(codes.flatMap(({ loads = [] }) => loads))],
      words: [...new Set(codes.flatMap(({ words = [] }) => words))],
      listsEnv: codes.some(({ listsEnv }) => listsEnv) || undefined,
      reachesAll: codes.some(({ reachesAll }) => reachesAll) || undefined,
    };
  }

  #observed(seen: readonly [number, StatementReads][]): Pick<Origin, "items" | "stale"> {
    const { graph, workspace } = this.#context;
    const items: [string, string][] = [];
    let stale: string | undefined;
    for (const [unit, { paths, outputs }] of seen) {
      for (const read of paths.values()) {
        const path = workspace.relative(resolve(read.path));
        // Node looks a module up only the first time that a process asks for it.
        if (read.kind === "ask" && paths.has(`read ${read.path}`)) continue;
        // Packages look for settings in every folder above the project, and at the machine.
        if (/^(\.\.|\w:)(\/|$)/.test(path) && (unit < 0 || read.kind === "ask")) continue;
        const content = read.content();
        if (content === undefined) stale ??= path;
        items.push([`${path || "."}: ${KIND_LABELS[read.kind]}`, digestOf(content ?? "")]);
      }
      if (outputs.length > 0)
        items.push([
          `${graph.units[unit]?.label ?? "packages"}, output of a command`,
          digestOf(outputs.toSorted().join()),
        ]);
    }
    return { items, stale };
  }

  /** The statements that used a variable or a package while they ran, and so may have changed it. */
  #usersOf(source: Source): Iterable<number> {
    const { graph } = this.#context;
    if (!this.#users) {
      const users = (this.#users = new Map<Source, Set<number>>());
      for (const [statement, codes] of this.#executed) {
        const used = codes.flatMap(({ mentions, loads }) =>
          bindingsIn(graph, { loads, mentions: mentions.filter((one) => !one.isNested && one.use !== "shown") }),
        );
        for (const { units, packages = [] } of new Set(used))
          for (const one of [...units, ...packages.map((name) => splitPackage(name)[0])])
            users.set(one, (users.get(one) ?? new Set()).add(statement));
      }
    }
    return this.#users.get(source) ?? [];
  }
}
