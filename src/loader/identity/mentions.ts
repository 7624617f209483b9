// Walks a statement, and describes it and each function and class in it: their digests, and the variables that they use.
import type { Node } from "oxc-parser";
import { digestOf } from "../../cache/fs/digest.ts";
import type { Mode } from "../resolve/kinds.ts";
import { childrenOf, isErased, isFunction, keyName, specifierOf, stringOf, unwrap } from "../syntax.ts";
import { canonical } from "./canonical.ts";
import { type Code, isWrite, type Mention, type Step } from "./graph.ts";
import { namesWithin } from "./scope.ts";
import { chainOf, lastNameOf, listsEnv, Uses } from "./uses.ts";

const VARIABLE_NAME = /^[A-Z][A-Z\d_]*$|^npm_\w+$/;

/** What the walk needs from the module around the statement, and what it tells that module. */
export interface Surroundings {
  isTopLevel(name: string): boolean;
  /** Gives a number to a statement, a function or a class. Those inside it get higher ones. */
  begin(node: Node): number;
  end(node: Node, id: number, code: Omit<Code, "unit">): void;
  /** Is called for each node, before those inside it. */
  visit?(node: Node, parent: Node | undefined): void;
  /** The code loads a module whose specifier is spelt out. */
  load?(specifier: string, mode: Mode): void;
  /** A variable or its content is changed. The position is infinite in a function, which may run at any time. */
  write?(name: string, isAssigned: boolean, position: number): void;
}

/** A statement, function or class that the walk is inside of. */
interface Open {
  readonly isMethod: boolean;
  readonly mentions: Map<string, Mention>;
  readonly specifiers: Set<string>;
  readonly words: Set<string>;
  listsEnv?: true;
  reachesAll?: true;
}

export function describe(statement: Node, surroundings: Surroundings): void {
  new Walk(surroundings).visit(statement, undefined);
}

const listed = (items: ReadonlySet<string>): string[] | undefined => (items.size > 0 ? [...items] : undefined);

class Walk {
  readonly #around: Surroundings;
  readonly #uses = new Uses();
  readonly #digests = new Map<Node, string>();
  readonly #open: Open[] = [];
  /** `depth` counts the open pieces of code that the names belong to or are inside of. */
  readonly #scopes: { readonly names: ReadonlySet<string>; readonly depth: number }[] = [];

  constructor(around: Surroundings) {
    this.#around = around;
  }

  visit(node: Node, parent: Node | undefined, isStatement = !parent): void {
    if (isErased(node)) return;
    if (!isStatement && !isFunction(node) && !/^Class(Declaration|Expression)$/.test(node.type))
      return this.#within(node, parent);
    const isMethod = !isStatement && isFunction(node) && node.type !== "ArrowFunctionExpression";
    const open: Open = { isMethod, mentions: new Map(), specifiers: new Set(), words: new Set() };
    const id = this.#around.begin(node);
    this.#open.push(open);
    // A statement that is a function is both, each with a number of its own.
    if (isStatement) this.visit(node, parent, false);
    else this.#within(node, parent);
    this.#open.pop();
    const digest = digestOf(canonical(node, this.#digests));
    this.#digests.set(node, digest);
    const { mentions, specifiers, words, listsEnv: lists, reachesAll } = open;
    const facts = {
      specifiers: listed(specifiers),
      words: listed(words),
      listsEnv: lists,
      reachesAll,
      isAsync: (!isStatement && isFunction(node) && node.async) || undefined,
    };
    this.#around.end(node, id, { digest, mentions: [...mentions.values()], ...facts });
  }

  #within(node: Node, parent: Node | undefined): void {
    const names = namesWithin(node);
    if (names.length > 0) this.#scopes.push({ names: new Set(names), depth: this.#open.length });
    this.#uses.note(node);
    this.#around.visit?.(node, parent);
    if (listsEnv(node)) for (const open of this.#open) open.listsEnv = true;
    for (const child of this.#read(node) ?? childrenOf(node)) this.visit(child, node);
    if (names.length > 0) this.#scopes.pop();
  }

  /** Notes what the node itself uses. Returns the children to visit, or nothing for all of them. */
  #read(node: Node): Node[] | undefined {
    switch (node.type) {
      case "Identifier":
      case "ThisExpression":
      case "Super":
      case "MemberExpression":
        return this.#chain(node);
      case "Literal":
      case "TemplateLiteral":
        return this.#word(stringOf(node));
      case "Property":
      case "MethodDefinition":
      case "PropertyDefinition":
      case "AccessorProperty":
        this.#word(keyName(node.key, node.computed));
        return childrenOf(node).filter((child) => node.computed || child !== node.key || child === node.value);
      case "VariableDeclarator":
        return (
          this.#destructuring(node) ??
          childrenOf(node).filter((child) => child !== node.id || child.type !== "Identifier")
        );
      case "LabeledStatement":
        return [node.body];
      case "BreakStatement":
      case "ContinueStatement":
      case "MetaProperty":
        return [];
      case "JSXElement":
      case "JSXFragment":
        return this.#reachAll();
      case "ImportExpression":
        return this.#load(node, node.source);
      case "TSExternalModuleReference":
        return this.#load(node, node.expression);
      case "CallExpression":
        if (keyName(node.callee) !== "require" || !this.#isGlobal("require")) return undefined;
        return stringOf(node.arguments[0]) === undefined ? undefined : (this.#load(node, node.arguments[0]) ?? []);
      default:
        // The name in `const name` or `function name` is declared there, and not used.
        return "id" in node && node.id?.type === "Identifier"
          ? childrenOf(node).filter((child) => child !== node.id)
          : undefined;
    }
  }

  readonly #isGlobal = (name: string): boolean => this.#depthOf(name) === 0 && !this.#around.isTopLevel(name);

  #depthOf(name: string): number {
    return this.#scopes.findLast(({ names }) => names.has(name))?.depth ?? 0;
  }

  #word(word: string | undefined): undefined {
    if (word !== undefined && VARIABLE_NAME.test(word)) for (const open of this.#open) open.words.add(word);
  }

  #reachAll(): undefined {
    for (const open of this.#open) open.reachesAll = true;
  }

  #load(call: Node, source: Node | undefined): undefined {
    const specifier = specifierOf(source);
    if (specifier === undefined) return;
    this.#around.load?.(specifier, call.type === "ImportExpression" ? "import" : "require");
    for (const open of this.#open) open.specifiers.add(specifier);
    if (this.#uses.isDropped(call)) this.#mention("import", [], "effect");
  }

  /** `const { level } = config` uses only `config.level`. */
  #destructuring({ id, init }: Extract<Node, { type: "VariableDeclarator" }>): Node[] | undefined {
    if (!init || id.type !== "ObjectPattern" || !/^(Identifier|ThisExpression)$/.test(chainOf(init).root.type))
      return undefined;
    const keys = id.properties.flatMap((one) => (one.type === "Property" && !one.computed ? one.key : []));
    if (keys.length !== id.properties.length || keys.length === 0) return undefined;
    const members = keys.map(
      (property) =>
        ({ ...init, type: "MemberExpression", object: init, property, computed: property.type === "Literal" }) as Node,
    );
    return [id, ...members.flatMap((member) => this.#chain(member))];
  }

  /** A name with the members that are read from it. */
  #chain(node: Node): Node[] {
    const { root, links } = chainOf(node);
    const computed = links.filter((link) => link.computed).map((link) => link.property);
    for (const link of links) this.#word(keyName(link.property, link.computed));
    const use = this.#uses.of(node);
    if (root.type === "Identifier") {
      if (root.name === "eval") this.#reachAll();
      this.#mention(root.name, links, use);
    } else if (root.type === "ThisExpression" || root.type === "Super")
      this.#mention("this", root.type === "Super" ? [] : links, root.type === "Super" ? undefined : use);
    else return [root, ...computed];
    return computed;
  }

  #mention(name: string, links: ReturnType<typeof chainOf>["links"], use: Mention["use"]): void {
    const depth = this.#depthOf(name);
    const isAssigned = (links.length === 0 && isWrite({ use })) || undefined;
    const last = links.at(-1);
    if (isWrite({ use }) && !(last && links.length === 1 && lastNameOf(last) === "push")) {
      const position = this.#open.length > Math.max(depth, 1) ? Number.MAX_SAFE_INTEGER : (last?.start ?? 0);
      this.#around.write?.(name, !last, position);
    }
    for (const [index, open] of this.#open.entries()) {
      const isOwnThis = name === "this" && index === depth - 1 && open.isMethod;
      if (index < depth && !isOwnThis) continue;
      const from = isOwnThis ? "this" : this.#sourceOf(name);
      const mention: Mention = { name, path: this.#pathOf(links, index), from, use, isAssigned };
      const id = JSON.stringify(mention);
      const isNested = index < this.#open.length - 1 && (open.mentions.get(id)?.isNested ?? !open.mentions.has(id));
      open.mentions.set(id, isNested ? { ...mention, isNested } : mention);
    }
  }

  #sourceOf(name: string): Mention["from"] {
    return this.#depthOf(name) > 0 ? "local" : this.#around.isTopLevel(name) ? "top" : "global";
  }

  /** The members up to the first that cannot be known before the code at `index` runs. */
  #pathOf(links: ReturnType<typeof chainOf>["links"], index: number): Step[] {
    const path: Step[] = [];
    for (const { property, computed } of links) {
      const key = unwrap(property);
      const fixed = key.type === "Literal" && typeof key.value === "number" ? `${key.value}` : keyName(key, computed);
      if (fixed !== undefined) path.push(fixed);
      else if (key.type === "Identifier" && this.#depthOf(key.name) <= index && !this.#isGlobal(key.name))
        path.push({ name: key.name, path: [], from: this.#sourceOf(key.name) });
      else break;
    }
    return path;
  }
}
