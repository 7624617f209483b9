// Adds the marks to a module's source through which the running code can be asked what it is, and what it has captured.
// A mark inside a function does nothing where ntask is absent, since a function's text may be sent to a browser.
import type { Node } from "oxc-parser";
import { childrenOf, isFunction, keyName, specifierOf, type Syntax } from "../syntax.ts";
import type { Code, Mention } from "./graph.ts";

const IF_NTASK = 'typeof __ntask=="object"';
const TELL = `(${IF_NTASK}?__ntask.captures:Object)(`;

const localsOf = (mentions: readonly Mention[]): Mention[] => mentions.filter(({ from }) => from === "local");

/** A function that gives the value of each local by its name, and with a second argument sets one that may be set. */
function accessorOf(locals: readonly Mention[]): string {
  const cases = [...new Set(locals.map(({ name }) => name))].map((name) => {
    const isSet = locals.some((one) => one.name === name && one.isAssigned);
    return `__n==="${name}"?${isSet ? `__v?${name}=__v[0]:` : ""}${name}:`;
  });
  return `(__n,__v)=>${cases.join("")}void 0`;
}

/** The name that JavaScript gives to a function that has none, from where it stands. */
function inferredName(node: Node, parent: Node | undefined): string | undefined {
  if (!parent || ("id" in node && node.id)) return undefined;
  if ("key" in parent)
    return parent.key.type === "PrivateIdentifier"
      ? undefined
      : keyName(parent.key, "computed" in parent && parent.computed);
  const holder = parent.type === "VariableDeclarator" ? parent.id : "left" in parent ? parent.left : undefined;
  return holder?.type === "Identifier" && /^(Variable|Assignment)/.test(parent.type) ? holder.name : undefined;
}

export class Marks {
  readonly #syntax: Syntax;
  /** At one position, what closes goes first, from the inside out, and then what opens, from the outside in. */
  readonly #edits: { start: number; end: number; text: string; order: number }[] = [];
  readonly #parents = new Map<Node, Node | undefined>();
  /** By object literal: the locals that its methods use. */
  readonly #methodLocals = new Map<Node, Mention[]>();
  /** An expression for the module's own `import.meta`, `require` and the like. */
  readonly #self: string;

  constructor(syntax: Syntax) {
    this.#syntax = syntax;
    this.#self = `__ntask.module(${JSON.stringify(syntax.path)})`;
  }

  /** Puts statements between two others. */
  insert(at: number, text: string): void {
    this.#edits.push({ start: at, end: at, text, order: 0 });
  }

  /** Of two marks around the same node, the one with the higher `layer` is outside. */
  surround({ start, end }: Node, before: string, after: string, layer = 0): void {
    const size = end - start + layer / 10;
    this.#edits.push({ start, end: start, text: before, order: 1 / size });
    this.#edits.push({ start: end, end, text: after, order: -1 / size });
  }

  /** Gives a bundled module what it would have if Node ran it, and lets ntask see what its functions import. */
  visit(node: Node, parent: Node | undefined, isGlobal: (name: string) => boolean): void {
    this.#parents.set(node, parent);
    const replace = (text: string): void => void this.#edits.push({ start: node.start, end: node.end, text, order: 2 });
    if (node.type === "MetaProperty" && node.meta.name === "import") replace(`${this.#self}.meta`);
    if (node.type === "Identifier" && /^(require|__dirname|__filename)$/.test(node.name) && isGlobal(node.name)) {
      const isShorthand = parent?.type === "Property" && parent.shorthand;
      replace(`${isShorthand ? `${node.name}:` : ""}${this.#self}.${node.name}`);
    }
    if (node.type !== "ImportExpression") return;
    const { source } = node;
    // It starts with a name, since a parenthesis would continue a line before it that has no semicolon.
    const load = `Object((${IF_NTASK}?${this.#self}.load:(__s,__f)=>__f(__s))(`;
    const specifier = specifierOf(source);
    if (specifier === undefined) {
      const options = node.options ? `,${this.#syntax.textOf(node.options)}` : "";
      this.#edits.push({ start: node.start, end: source.start, text: load, order: 2 });
      this.#edits.push({ start: source.end, end: node.end, text: `,__s=>import(__s${options})))`, order: 0 });
    } else if (!/\b(await|yield)\b/.test(this.#syntax.textOf(node)))
      this.surround(node, `${load}${JSON.stringify(specifier)},()=>`, "))");
  }

  /** Marks a function or a class with its number, and with a way to read the locals that it has captured. */
  code(node: Node, id: number, { mentions }: Pick<Code, "mentions">): void {
    const locals = localsOf(mentions);
    if (node.type === "ClassDeclaration" || node.type === "ClassExpression") return this.#class(node, id, locals);
    if (!isFunction(node) || !node.body) return;
    const mark = `${IF_NTASK}&&__ntask.enter(${id})`;
    if (node.body.type === "BlockStatement") this.insert(this.#startOf(node.body), `;${mark};`);
    else this.surround(node.body, `(${mark},`, ")", 9);
    if (locals.length === 0) return;

    const parent = this.#parents.get(node);
    const holder = parent && this.#parents.get(parent);
    if (parent?.type === "MethodDefinition") return;
    if (parent?.type === "Property" && (parent.method || parent.kind !== "init") && holder) {
      this.#methodLocals.set(holder, [...(this.#methodLocals.get(holder) ?? []), ...locals]);
    } else if (node.type === "FunctionDeclaration") {
      const text = `;${IF_NTASK}&&__ntask.captures(${node.id?.name},${accessorOf(locals)});`;
      const block = parent?.type === "ExportNamedDeclaration" ? holder : parent;
      this.insert(block && /Block/.test(block.type) ? this.#startOf(block) : node.end, text);
    } else {
      const name = JSON.stringify(inferredName(node, parent));
      const [before, after] = name === undefined ? ["", ""] : [`{[${name}]:`, `}[${name}]`];
      this.surround(node, `(${TELL}${before}`, `${after},${accessorOf(locals)}))`);
    }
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
    return childrenOf(block).findLast((child) => "directive" in child && child.directive)?.end ?? block.start + 1;
  }

  /** Gives the marked text, with some more ranges replaced. */
  apply(replacements: readonly { start: number; end: number; text: string }[]): string {
    for (const [object, locals] of this.#methodLocals) this.surround(object, `(${TELL}`, `,${accessorOf(locals)}))`);
    this.#methodLocals.clear();
    const edits = [...this.#edits, ...replacements.map((one) => ({ ...one, order: 2 }))];
    const { text } = this.#syntax;
    let [marked, copied] = ["", 0];
    for (const edit of edits.sort((a, b) => a.start - b.start || a.order - b.order)) {
      const lostLines = text.slice(edit.start, edit.end).split("\n").length - edit.text.split("\n").length;
      marked += text.slice(copied, edit.start) + edit.text + "\n".repeat(Math.max(0, lostLines));
      copied = edit.end;
    }
    return marked + text.slice(copied);
  }
}
