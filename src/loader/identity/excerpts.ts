// Parts of a statement that have an identity of their own: each call of memo with the local declarations that it
// closes over, and the serializers in the settings.
import type { Node } from "oxc-parser";
import { childrenOf, isErased, isFunction, keyName, type Syntax, unwrap } from "../syntax.ts";
import { canonical } from "./canonical.ts";
import { type Call, propertiesOf } from "./facts/api-calls.ts";
import type { Facts, ModuleContext } from "./facts/facts.ts";
import { inspect } from "./facts/inspect.ts";
import { chainOf, Names } from "./facts/names.ts";
import { WRITING_METHODS } from "./facts/purity.ts";
import type { Local } from "./facts/scope.ts";
import type { Numbering, Unit } from "./unit.ts";

/** Stands for the command line among the names that a memoized function closes over. */
export const ARGV = "process.argv";

type Locals = ReadonlyMap<string, Local>;

const descendants = (node: Node): Node[] => [node, ...childrenOf(node).flatMap(descendants)];

function targetOf(node: Node): Node | undefined {
  if (node.type === "AssignmentExpression") return node.left;
  if (node.type === "UpdateExpression" || (node.type === "UnaryExpression" && node.operator === "delete"))
    return node.argument;
  if (node.type !== "CallExpression") return undefined;
  const { root, members } = chainOf(node.callee);
  if (keyName(root) === "Object" && members[0] === "assign") return node.arguments[0];
  return WRITING_METHODS.has(members.at(-1) ?? "") ? node.callee : undefined;
}

/** The names that are plainly written to anywhere in a statement, whatever their scope. */
function writtenIn(statement: Node): Set<string | undefined> {
  const targets = descendants(statement).flatMap((node) => targetOf(node) ?? []);
  return new Set(
    targets
      .flatMap((target) => (target.type.endsWith("Pattern") ? descendants(target) : chainOf(target).root))
      .map((node) => keyName(node)),
  );
}

/** Whether an arrow function in `node` uses the `this` or the `arguments` of a function around it. */
function borrowsThis(node: Node): boolean {
  if (node.type === "ThisExpression" || keyName(node) === "arguments") return true;
  return !/^(Function|Class)(Expression|Declaration)$/.test(node.type) && childrenOf(node).some(borrowsThis);
}

export class Excerpts {
  readonly units: Unit[] = [];
  readonly #syntax: Syntax;
  readonly #context: ModuleContext;
  readonly #numbering: Numbering;

  constructor(syntax: Syntax, context: ModuleContext, numbering: Numbering) {
    this.#syntax = syntax;
    this.#context = context;
    this.#numbering = numbering;
  }

  search(statement: Node, within: Unit): void {
    const names = new Names(this.#context);
    const visit = (node: Node, parent: Node | undefined, inMemo: boolean): void => {
      if (isErased(node)) return;
      const isMemo = node.type === "CallExpression" && this.#isMemo(node, names);
      if (isMemo) this.#site(node, parent, names, { statement, within });
      else if (!inMemo && names.scopes.functionDepth === 0) {
        for (const property of node.type === "ObjectExpression"
          ? propertiesOf(node, (name) => name === "serializers")
          : [])
          this.#unit(property, "serializers", this.#inspect(property, new Map())).facts.traits.add("everywhere");
      }
      names.scopes.within(node, () => {
        for (const child of childrenOf(node)) visit(child, node, inMemo || isMemo);
      });
    };
    visit(statement, undefined, false);
  }

  /** A script may get it from `require` or `import()`, so the bare name counts too. */
  #isMemo({ callee }: Call, names: Names): boolean {
    const { root, members } = chainOf(callee);
    return (names.apiName(callee) ?? (members.length > 0 ? members.at(-1) : keyName(root))) === "memo";
  }

  #site(call: Call, parent: Node | undefined, names: Names, around: { statement: Node; within: Unit }): void {
    const [callee, [first, options]] = [unwrap(call.callee), call.arguments.map(unwrap)];
    const holder = parent && ("id" in parent ? parent.id : "key" in parent ? parent.key : undefined);
    const own = first && isFunction(first) ? first.id : first;
    const name = (holder && keyName(holder)) ?? (own && keyName(own)) ?? "anonymous";
    const locals = names.scopes.visible();
    const written = writtenIn(around.statement);
    const parts = new Map<Node | null, Unit>();

    const excerpt = (node: Node, label: string, scope: Locals, facts = this.#inspect(node, scope)): Unit => {
      const unit = this.#unit(node, label, facts);
      parts.set(node, unit);
      if (borrowsThis(node)) unit.excerpt?.unseen.add("this");
      for (const { name: used } of facts.references.filter(({ blind }) => !blind)) {
        const local = scope.get(used);
        if (!local) continue;
        const isFixed = local.isStatement && !written.has(used);
        if (!isFixed || !local.declaration) unit.excerpt?.unseen.add(used);
        else
          unit.excerpt?.locals.set(
            used,
            parts.get(local.declaration) ?? excerpt(local.declaration, used, local.around()),
          );
      }
      return unit;
    };
    const unit = excerpt(call, `${name} (memo)`, locals, this.#inspect(call, locals, first));
    const keying = propertiesOf(options, (option) => /^(key|version|inputs)$/.test(option));
    const keyedBy = ({ references, traits }: Facts): string[] => [
      ...references.map((used) => used.name),
      ...(traits.has("reads-argv") ? [ARGV] : []),
    ];
    const word = callee.type === "MemberExpression" ? callee.property : callee;
    unit.site = {
      name,
      ...this.#syntax.positionOf(word.start),
      within: around.within,
      keyed: new Set(keying.flatMap((property) => keyedBy(this.#inspect(property, locals)))),
      hasInputs: propertiesOf(options, (option) => option === "inputs").length > 0,
    };
    if (callee.type === "MemberExpression" && !names.apiName(callee)) return;
    this.#context.edit(callee.start, callee.start, `__ntask.site(${unit.id},`);
    this.#context.edit(callee.end, callee.end, ")");
  }

  /** Inspects a node as if the locals around it stood at the top level. */
  #inspect(node: Node, locals: Locals, body?: Node): Facts {
    const { imports, declared } = this.#context;
    const context = {
      ...silent(this.#context),
      imports: new Map([...imports].filter(([name]) => !locals.has(name))),
      declared: new Set([...declared, ...locals.keys()]),
    };
    return inspect(node, context, { body });
  }

  #unit(node: Node, label: string, facts: Facts): Unit {
    const unit: Unit = {
      id: this.#numbering.units++,
      names: [],
      label,
      place: this.#syntax.placeOf(node.start),
      range: [node.start, node.end],
      text: canonical(node, facts.omitted),
      facts,
      kind: "function",
      methods: new Map(),
      excerpt: { locals: new Map(), unseen: new Set() },
    };
    this.units.push(unit);
    return unit;
  }
}

/** A context that adds no marks, for inspecting code a second time. */
export function silent(context: ModuleContext): ModuleContext {
  return { ...context, edit: () => {}, markFunction: () => {} };
}
