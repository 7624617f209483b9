// Adds the marks to a module's source through which the running code can be asked what it is, and what it has captured.
// A mark inside a function does nothing where ntask is absent, since a function's text may be sent to a browser.
import type { Node } from "oxc-parser";
import { childrenOf, inferredName, isFunction, keyName, startOf, type Syntax, unwrap } from "../syntax.ts";
import type { Code, Mention } from "./graph.ts";
import { lastNameOf } from "./uses.ts";

const IF_NTASK = 'typeof __ntask=="object"';
const TELL = `(${IF_NTASK}?__ntask.captures:__f=>__f)(`;

const localsOf = (mentions: readonly Mention[]): Mention[] => mentions.filter(({ from }) => from === "local");

/** A function that gives the value of each local by its name, and with a second argument sets one that may be set. */
function accessorOf(locals: readonly Mention[]): string {
  const cases = [...new Set(locals.map(({ name }) => name))].map((name) => {
    const isSet = locals.some((one) => one.name === name && one.isAssigned);
    return `__n==="${name}"?${isSet ? `__v?${name}=__v[0]:` : ""}${name}:`;
  });
  return `(__n,__v)=>${cases.join("")}void 0`;
}

const ARRAY_METHOD = /^(every|filter|find|findIndex|findLast|flatMap|forEach|map|reduce|some|sort|toSorted)$/;

/** Such a function is not kept, and marking it would slow down a hot loop. If it is kept, it counts by how it was made. */
function isUsedAtOnce(node: Node, parent: Node | undefined): boolean {
  if (parent?.type !== "CallExpression" || parent.arguments[0] !== node) return false;
  return parent.callee.type === "MemberExpression" && ARRAY_METHOD.test(lastNameOf(parent.callee) ?? "");
}

export class Marks {
  readonly #syntax: Syntax;
  /** At one position, what closes goes first, from the inside out, and then what opens, from the outside in. */
  readonly #edits: { start: number; end: number; text: string; order: number }[] = [];
  readonly #parents = new Map<Node, Node | undefined>();
  /** By object literal: the locals that its methods use, and the names of those methods as far as they are plain. */
  readonly #methods = new Map<Node, { locals: Mention[]; names: (string | undefined)[] }>();

  constructor(syntax: Syntax) {
    this.#syntax = syntax;
  }

  /** Puts statements between two others. */
  insert(at: number, text: string): void {
    this.#edits.push({ start: at, end: at, text, order: 0 });
  }

  replace(start: number, end: number, text: string): void {
    this.#edits.push({ start, end, text, order: 2 });
  }

  /** Of two marks around the same node, the one with the higher `layer` is outside. */
  surround({ start, end }: Node, before: string, after: string, layer = 0): void {
    const size = end - start + layer / 10;
    this.#edits.push({ start, end: start, text: before, order: 1 / size });
    this.#edits.push({ start: end, end, text: after, order: -1 / size });
  }

  /** Must be told of each node before those inside it. */
  visit(node: Node, parent: Node | undefined): void {
    this.#parents.set(node, parent);
  }

  /** Whether the node runs with its top-level statement, and not in a function. */
  isTopLevel(node: Node): boolean {
    const parent = this.#parents.get(node);
    return !parent || (!isFunction(parent) && this.isTopLevel(parent));
  }

  /** Marks a function or a class with its number, and with a way to read the locals that it has captured. */
  code(node: Node, id: number, { mentions }: Pick<Code, "mentions">): void {
    const locals = localsOf(mentions);
    if (node.type === "ClassDeclaration" || node.type === "ClassExpression") return this.#class(node, id, locals);
    if (!isFunction(node) || !node.body) return;
    const mark = `${IF_NTASK}&&__ntask.enter(${id})`;
    if (node.body.type === "BlockStatement") this.insert(this.#startOf(node.body), `;${mark};`);
    else this.surround(node.body, `(${mark},`, ")", 9);
    const parent = this.#parents.get(node);
    if (locals.length === 0 || isUsedAtOnce(node, parent)) return;

    const holder = parent && this.#parents.get(parent);
    if (parent?.type === "MethodDefinition") return;
    if (parent?.type === "Property" && (parent.method || parent.kind !== "init") && holder) {
      const known = this.#methods.get(holder) ?? { locals: [], names: [] };
      const name = parent.kind === "init" ? keyName(parent.key, parent.computed) : undefined;
      this.#methods.set(holder, { locals: [...known.locals, ...locals], names: [...known.names, name] });
    } else if (node.type === "FunctionDeclaration") {
      const text = `;${IF_NTASK}&&__ntask.captures(${node.id?.name},${accessorOf(locals)});`;
      const block = parent?.type === "ExportNamedDeclaration" ? holder : parent;
      this.insert(block && /Block/.test(block.type) ? this.#startOf(block) : node.end, text);
    } else {
      const name = JSON.stringify(inferredName(node, this.#holderOf(node)));
      const [before, after] = name === undefined ? ["", ""] : [`{[${name}]:`, `}[${name}]`];
      this.surround(node, `(${TELL}${before}`, `${after},${accessorOf(locals)}))`);
      // A line break ends a statement after `() => {}`, but not after the parenthesis that now stands there.
      if (this.#endsStatement(node)) this.insert(node.end, ";");
    }
  }

  /** Whether a statement or a class field ends exactly where the node does. */
  #endsStatement(node: Node): boolean {
    for (let at = this.#parents.get(node); at?.end === node.end; at = this.#parents.get(at)) {
      const outer = this.#parents.get(at);
      if (outer?.type.startsWith("For") && "body" in outer && outer.body !== at) return false;
      if (
        /^((Expression|Return|Throw)Statement|VariableDeclaration|PropertyDefinition|AccessorProperty)$/.test(at.type)
      )
        return true;
    }
    return false;
  }

  /** The node around a function, apart from `as` and the like. */
  #holderOf(node: Node): Node | undefined {
    const parent = this.#parents.get(node);
    return parent && unwrap(parent) !== parent ? this.#holderOf(parent) : parent;
  }

  #class(node: Extract<Node, { superClass: unknown }>, id: number, locals: readonly Mention[]): void {
    const fields = node.body.body.flatMap((member) =>
      member.type === "PropertyDefinition" && member.key.type === "PrivateIdentifier" ? `#${member.key.name}` : [],
    );
    const privates = `__o=>[${fields.map((name) => `${name} in __o&&__o.${name}`).join()}]`;
    // Inside the class, `this` is no longer that of the function around it.
    const accessor = accessorOf(locals.filter(({ name }) => name !== "this" && name !== "arguments"));
    this.insert(node.body.start + 1, `static{${IF_NTASK}&&__ntask.classOf(this,${id},${accessor},${privates})}`);
  }

  /** The first position in a block that is after its directives, such as "use strict". */
  #startOf(block: Node): number {
    const inside = childrenOf(block);
    const first = inside[0] ? startOf(inside[0]) : block.end - 1;
    return inside.findLast((child) => "directive" in child && child.directive)?.end ?? first;
  }

  /** Gives the marked text. */
  apply(): string {
    for (const [object, { locals, names }] of this.#methods) {
      const listed = names.includes(undefined) ? "" : `,${JSON.stringify(names)}`;
      this.surround(object, `(${TELL}`, `,${accessorOf(locals)}${listed}))`);
    }
    this.#methods.clear();
    const { text } = this.#syntax;
    let [marked, copied] = ["", 0];
    for (const edit of this.#edits.sort((a, b) => a.start - b.start || a.order - b.order)) {
      const lostLines = text.slice(edit.start, edit.end).split("\n").length - edit.text.split("\n").length;
      marked += text.slice(copied, edit.start) + edit.text + "\n".repeat(Math.max(0, lostLines));
      copied = edit.end;
    }
    return marked + text.slice(copied);
  }
}
