// A module that a task loads by a computed name, or that was generated, may import one that was loaded with the tasks.
// The key was taken before that was known, so it has none of that module's values. This finds what they were made from.
import { taskContext } from "../../runner/body/context.ts";
import { attempt } from "../attempt.ts";
import type { Binding, Code } from "../identity/graph.ts";
import type { Compiled } from "../program.ts";
import type { LoadReads, StatementReads } from "./load-reads.ts";
import type { Host } from "./marks.ts";
import { bindingsIn, codeOfUnit, statementOf } from "./statements.ts";

export interface EarlyState {
  /** By path, with their digests. */
  readonly files: ReadonlyMap<string, string>;
  readonly reads: readonly StatementReads[];
  /** Why files and variables do not say it all. */
  readonly doubts: readonly string[];
}

interface Context {
  readonly program: Compiled;
  readonly host: Host;
  readonly reads: LoadReads;
}

const REMEDY = "Pass the value to the module as an argument, or make that a TypeScript file and spell out its path";

/** `paths` are all the project files that the task has asked for. */
export function earlyState(context: Context, paths: Iterable<string>, hasPackages: boolean): EarlyState {
  const [{ program, host }, { graph }] = [context, context.program];
  const early = [...paths].flatMap((path) => program.files[path] ?? []).filter(({ file }) => host.scopes.has(file));
  const start = new Set(early.flatMap(({ outline }) => outline.units));
  const statements = start.size > 0 ? statementsBehind(context, start) : new Map<number, Code[]>();
  const seen = [...context.reads.byStatement].filter(([unit]) =>
    unit < 0 ? hasPackages : statements.has(statementOf(graph, unit)),
  );
  const labelOf = (unit: number): string => graph.units[unit]?.label ?? "a package";
  const isOthers = (writer: number): boolean =>
    host.firstCallers.has(writer) && host.firstCallers.get(writer) !== taskContext.getStore();
  const causes = [
    ...seen.flatMap(([unit, { outputs }]) =>
      outputs.length > 0 && unit >= 0 ? `${labelOf(unit)}, which a command has given` : [],
    ),
    ...[...statements].flatMap(([unit, codes]) =>
      codes.some(readsCommandLine) ? `${labelOf(unit)}, which comes from the command line` : [],
    ),
    ...graph.bindings.flatMap(({ label, units, writers }) =>
      writers?.some(isOthers) && units.some((unit) => start.has(unit))
        ? `${label}, which another task has changed`
        : [],
    ),
  ];
  const names = new Set([...statements.keys()].map((unit) => graph.units[unit]?.file));
  return {
    files: new Map(
      Object.entries(program.files).flatMap(([path, one]) => (one && names.has(one.file) ? [[path, one.digest]] : [])),
    ),
    reads: seen.map(([, reads]) => reads),
    doubts: causes.map((cause) => `a module that it loads may use ${cause}. ${REMEDY}`),
  };
}

const readsCommandLine = ({ mentions }: Code): boolean =>
  mentions.some(
    ({ name, path, isNested }) => !isNested && [name, ...path].some((step) => step === "parseArgs" || step === "argv"),
  );

/** Some statements, those that may have changed their values, and all that any of these has used. Each has the code that it ran. */
function statementsBehind({ program: { graph }, host }: Context, start: ReadonlySet<number>): Map<number, Code[]> {
  const executed = new Map<number, Code[]>();
  for (const [unit, entered] of host.entered) {
    const statement = statementOf(graph, unit);
    const codes = executed.get(statement) ?? [codeOfUnit(graph, statement) ?? []].flat();
    if (unit >= 0) executed.set(statement, [...codes, ...[...entered].flatMap((id) => graph.codes[id] ?? [])]);
  }
  const usedBy = (statement: number): ReturnType<typeof bindingsIn> =>
    (executed.get(statement) ?? []).flatMap(({ mentions, loads }) =>
      bindingsIn(graph, { loads, mentions: mentions.filter(({ isNested, use }) => !isNested && use !== "shown") }),
    );
  const mayChange = ({ home: [file, name], writers }: Binding): boolean =>
    writers !== undefined || typeof attempt(() => host.scopes.get(file)?.[name]?.()) === "object";
  const statements = new Set(start);
  for (const statement of executed.keys())
    if (usedBy(statement).some((one) => one.units.some((unit) => start.has(unit)) && mayChange(one)))
      statements.add(statement);
  for (const statement of statements) {
    // A statement that makes a task hands its body to ntask. Any other may hand a function to the module.
    const code = codeOfUnit(graph, statement);
    const makesTask = usedBy(statement).some(({ label }) => label.startsWith("ntask: "));
    for (const { units } of [...usedBy(statement), ...(makesTask ? [] : bindingsIn(graph, code))])
      for (const unit of units) statements.add(unit);
  }
  return new Map(Array.from(statements, (statement) => [statement, executed.get(statement) ?? []]));
}
