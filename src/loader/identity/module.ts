// Splits a module into units, the pieces of code that have an identity, and marks its source so that the running
// code can tell which statement made a task and which function is its body.
import type { Node } from "oxc-parser";
import { type Interface, interfaceOf } from "../interface.ts";
import { isErased, startOf, type Syntax } from "../syntax.ts";
import { canonical } from "./canonical.ts";
import { Excerpts, silent } from "./excerpts.ts";
import { Facts, type Import, type ModuleContext } from "./facts/facts.ts";
import { inspect, type Setting } from "./facts/inspect.ts";
import { Names } from "./facts/names.ts";
import { kindOf, parametersOf, roleOf, taskMembers, taskMethods, topLevelNames } from "./statements.ts";
import type { Numbering, Unit } from "./unit.ts";

export interface Module extends Interface {
  readonly path: string;
  readonly file: string;
  readonly units: readonly Unit[];
  readonly lazy: ReadonlySet<string>;
  readonly text: string;
  /** The source to compile. */
  readonly marked: string;
}

const STATEMENTS = "top-level statements";
const NO_METHODS: Unit["methods"] = new Map();

/** A JSON or text file: one value, that importers may change. */
export function dataModule(path: string, file: string, source: string, text: string, numbering: Numbering): Module {
  const unit = { id: numbering.units++, names: [], label: "data", place: `${file}:1`, text, facts: new Facts() };
  const units = [{ ...unit, kind: "mutable" as const, methods: NO_METHODS }];
  return {
    path,
    file,
    units,
    text: source,
    marked: source,
    lazy: new Set(),
    imports: new Map(),
    exports: new Map(),
    stars: [],
    requests: [],
  };
}

export function analyse(syntax: Syntax, numbering: Numbering): Module {
  const edits: { start: number; end: number; text: string }[] = [];
  const edit = (start: number, end: number, text: string): void => void edits.push({ start, end, text });
  const face = interfaceOf(syntax.program, "values");
  const statements = syntax.program.body.map((statement) => ({ statement, node: codeIn(statement) }));
  const context: ModuleContext = {
    imports: face.imports,
    declared: new Set(statements.flatMap(({ node }) => topLevelNames(node))),
    self: `__ntask.module(${JSON.stringify(syntax.path)})`,
    edit,
    lazy: new Set(),
    markFunction(node): void {
      if (!node.body || node.params.every(isErased)) return;
      // The mark is a harmless string, found again in the function's `toString()`.
      const mark = `"ntask:${numbering.functions.push({ syntax, node }) - 1}"`;
      if (node.body.type === "BlockStatement") return edit(node.body.start + 1, node.body.start + 1, `${mark};`);
      edit(node.body.start, node.body.start, `(${mark},`);
      edit(node.body.end, node.body.end, ")");
    },
  };
  const unitOf = (node: Node, at: Node, label: string, setting: Setting): Omit<Unit, "names" | "kind" | "methods"> => {
    const facts = inspect(node, context, setting);
    const place = syntax.placeOf(startOf(at));
    const wrapped =
      facts.wrapped.length === 1 ? numbering.functions.findLastIndex((item) => item.node === facts.wrapped[0]) : -1;
    const lean = facts.traits.has("has-axes") && inspect(node, silent(context), { ...setting, omitsAxes: true });
    const role = roleOf(node, new Names(context));
    if (role === "workspace") facts.traits.delete("workspace");
    return {
      id: numbering.units++,
      label,
      place,
      range: [startOf(at), at.end],
      role,
      lean: lean ? { text: canonical(node, lean.omitted), facts: lean } : undefined,
      doc: syntax.docOf(at),
      text: canonical(node, facts.omitted),
      facts,
      wrapped: wrapped < 0 ? undefined : wrapped,
    };
  };

  const units: Unit[] = [];
  const searched: [Node, Unit][] = [];
  let end: number | undefined;
  let marks = 0;
  for (const { statement, node } of statements) {
    const markAt = end ?? startOf(statement);
    end = statement.end;
    if (
      statement.type === "ImportDeclaration" &&
      statement.specifiers.length === 0 &&
      statement.importKind !== "type"
    ) {
      units.push(effectImport(statement.source.value, syntax.placeOf(statement.start), numbering));
    }
    if (!node) continue;
    const names = [...topLevelNames(node), ...(statement.type === "ExportDefaultDeclaration" ? ["default"] : [])];
    const members = taskMembers(node, new Names(context));
    const className = node.type === "ClassDeclaration" || members.size > 0 ? names[0] : undefined;
    const tasks = taskMethods(node, context);
    const methods = new Map<string, Unit>();
    for (const [method, name] of tasks) {
      const unit = unitOf(method, method, `${className}.${name}`, { className, body: method.value });
      methods.set(name, { ...unit, names: [], kind: "function", methods: NO_METHODS });
    }
    for (const [property, name] of members) {
      const unit = unitOf(property, property, `${className}.${name}`, { className });
      unit.facts.references.push({ name: className ?? "", member: name, deferred: true });
      methods.set(name, { ...unit, names: [], kind: "constant", methods: NO_METHODS });
      edit(property.value.start, property.value.start, `__ntask.after(__ntask.at(${unit.id}),`);
      edit(property.value.end, property.value.end, ")");
    }
    const unit = unitOf(node, statement, names[0] ?? STATEMENTS, {
      className,
      apart: new Set([...tasks.keys(), ...members.keys()]),
    });
    const kind = names.length === 0 ? "statement" : kindOf(node, new Names(context));
    const whole: Unit = {
      ...unit,
      names,
      kind,
      methods,
      parameters: kind === "function" ? parametersOf(node) : undefined,
    };
    units.push(whole, ...methods.values());
    searched.push([node, whole]);
    if (kind === "function") continue;
    // A module may be loaded in the middle of another module's statement, so at its end it restores that statement's
    // mark.
    edit(markAt, markAt, `;${marks++ === 0 ? "const __ntaskOuter=" : ""}__ntask.at(${unit.id});`);
  }

  // Excerpts are searched last, so that their marks end up inside all the others.
  const excerpts = new Excerpts(syntax, context, numbering);
  for (const [node, unit] of /memo|serializers/.test(syntax.text) ? searched : []) excerpts.search(node, unit);
  units.push(...excerpts.units);

  let marked = "";
  let copied = 0;
  for (const { start, end: stop, text } of edits.toSorted((a, b) => a.start - b.start || a.end - b.end)) {
    marked += syntax.text.slice(copied, start) + text;
    copied = stop;
  }
  marked += syntax.text.slice(copied) + (marks > 0 ? "\n;__ntask.at(__ntaskOuter);" : "");
  return { ...face, path: syntax.path, file: syntax.file, units, text: syntax.text, marked, lazy: context.lazy };
}

/** The code that a top-level statement runs or declares, without its `export`. */
function codeIn(statement: Node): Node | null {
  if (statement.type === "ImportDeclaration" || statement.type === "ExportAllDeclaration") return null;
  if (statement.type === "ExpressionStatement" && statement.directive) return null;
  const isExport = statement.type === "ExportNamedDeclaration" || statement.type === "ExportDefaultDeclaration";
  const node = isExport ? statement.declaration : statement;
  return node && !isErased(node) ? node : null;
}

/** `import "dotenv/config"`. A project file's own statements tell what they affect; a package may affect anything. */
function effectImport(specifier: Import["specifier"], place: string, numbering: Numbering): Unit {
  const facts = new Facts();
  if (!specifier.startsWith(".")) facts.traits.add("runs").add("ambient");
  const label = `import "${specifier}"`;
  return { id: numbering.units++, names: [], label, place, text: label, facts, kind: "statement", methods: NO_METHODS };
}
