// Walks one top-level statement and gathers its facts.
import type { Node } from "oxc-parser";
import { childrenOf, type FunctionNode, isErased, isFunction, keyName, stringOf, unwrap } from "../../syntax.ts";
import { ApiCalls, type Call } from "./api-calls.ts";
import { Effects } from "./effects.ts";
import { isVolatileValue, readsArgv, sideFileOf, volatilityOf } from "./external-reads.ts";
import { type Callback, Facts, type ModuleContext, type Trait } from "./facts.ts";
import { chainOf, Names } from "./names.ts";
import { blindTarget, DEFERRING, isPureGlobal } from "./purity.ts";

const VARIABLE_NAME = /^[A-Z\d]+$|^\w*_\w*$/;
const MODULE_PATH = /^\.\.?\/.*\.([cm]?js|json)$/;

export interface Setting {
  /** The class that `this` stands for. */
  readonly className?: string;
  /** Nodes that are inspected apart. */
  readonly apart?: ReadonlySet<Node>;
  /** The body of a decorated task, or a memoized function. */
  readonly body?: Node;
  /** Leaves the values of each matrix out. */
  readonly omitsAxes?: boolean;
}

export function inspect(node: Node, module: ModuleContext, setting: Setting = {}): Facts {
  const inspector = new Inspector(module, setting);
  inspector.visit(node);
  return inspector.facts;
}

class Inspector {
  readonly facts = new Facts();
  readonly #module: ModuleContext;
  readonly #names: Names;
  readonly #setting: Setting;
  readonly #api: ApiCalls;
  readonly #effects: Effects;
  readonly #blind = new Set<Node | undefined>();
  readonly #callees = new Set<Node>();
  readonly #callbacks = new Map<Node, Callback>();
  /** Inside `deps`, whose references count as upstream and not as code. */
  #muted = false;

  constructor(module: ModuleContext, setting: Setting) {
    this.#module = module;
    this.#names = new Names(module);
    this.#setting = setting;
    this.#api = new ApiCalls(this.facts, this.#names, setting.omitsAxes === true);
    this.#effects = new Effects(this.facts, this.#names, setting.className);
    this.#api.bodies.add(setting.body);
    for (const node of setting.apart ?? []) this.facts.omitted.add(node);
  }

  visit(node: Node): void {
    if (isErased(node) || this.#setting.apart?.has(node)) return;
    const [deferred, muted, callback] = [this.#effects.deferred, this.#muted, this.#effects.callback];
    this.#effects.callback ??= this.#callbacks.get(node);
    this.#effects.deferred ||= this.#api.bodies.has(node);
    this.#muted ||= this.facts.omitted.has(node);
    this.#names.scopes.within(node, () => {
      for (const child of this.#read(node) ?? childrenOf(node)) this.visit(child);
    });
    [this.#effects.deferred, this.#muted, this.#effects.callback] = [deferred, muted, callback];
  }

  /** Notes what the node itself does. Returns the children to visit, or nothing for all of them. */
  #read(node: Node): Node[] | undefined {
    if (isFunction(node)) return this.#function(node);
    switch (node.type) {
      case "Identifier":
      case "JSXIdentifier":
      case "ThisExpression":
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
      case "ClassDeclaration":
      case "ClassExpression":
        this.facts.traits.add("emit");
        return childrenOf(node).filter((child) => child !== node.id);
      case "JSXElement":
      case "JSXFragment":
        return void this.facts.traits.add("emit").add("any-code");
      case "MetaProperty":
        if (node.meta.name === "import") this.#module.edit(node.start, node.end, `${this.#module.self}.meta`);
        return [];
      case "VariableDeclarator":
        return (
          this.#destructuring(node.id, node.init) ??
          childrenOf(node).filter((child) => child !== node.id || child.type !== "Identifier")
        );
      case "AssignmentExpression":
        return this.#effects.write(node.left);
      case "UpdateExpression":
        return this.#effects.write(node.argument);
      case "UnaryExpression":
        return node.operator === "delete" ? this.#effects.write(node.argument) : undefined;
      case "ForOfStatement":
      case "ForInStatement":
        if (node.type === "ForOfStatement" && node.await) this.#effects.atTop("awaits");
        return node.left.type === "VariableDeclaration" ? undefined : this.#effects.write(node.left);
      case "AwaitExpression":
        return this.#effects.atTop("awaits");
      case "ExpressionStatement":
        this.#blind.add(blindTarget(node.expression));
        return this.#effects.discarded(node.expression);
      case "SequenceExpression":
        for (const expression of node.expressions.slice(0, -1)) this.#blind.add(blindTarget(expression));
        return undefined;
      case "ImportExpression":
        return this.#load(node.source);
      case "TSExternalModuleReference":
        return this.#load(node.expression);
      case "Decorator":
        if (unwrap(node.expression).type !== "CallExpression") this.#effects.invoke(node.expression);
        return undefined;
      case "TaggedTemplateExpression":
        return this.#effects.invoke(node.tag);
      case "CallExpression":
      case "NewExpression":
        return this.#call(node);
      default:
        return undefined;
    }
  }

  #word(word: string | undefined): undefined {
    if (word === undefined || this.#muted) return;
    if (VARIABLE_NAME.test(word)) this.facts.words.add(word);
    if (MODULE_PATH.test(word)) this.facts.sideFiles.push({ path: word, base: "module", when: "maybe" });
  }

  #variable(name: string): void {
    if (!this.#muted) this.facts.env.add(name);
  }

  #function(node: FunctionNode): Node[] {
    if (node.async) this.#effects.atLoad("async");
    this.#module.markFunction(node);
    return childrenOf(node).filter(
      (child) => child !== node.id && !(child.type === "Identifier" && node.params.includes(child as never)),
    );
  }

  /** A name with the members read from it. */
  #chain(node: Node): Node[] {
    const { root, members } = chainOf(node);
    const name = root.type === "ThisExpression" ? this.#setting.className : "name" in root ? root.name : undefined;
    for (const member of members) this.#word(member);
    const [afterProcess, variable] = this.#names.processPath(node) ?? ["none"];
    if (afterProcess === "env" && variable !== undefined) this.#variable(variable);
    else if (afterProcess === "env" || afterProcess === undefined) {
      this.facts.traits.add("any-env");
      this.#effects.atLoad("holds-global");
    } else if (name === "env" && members[0] !== undefined) this.facts.words.add(members[0]);
    // require("node:process").env.NAME
    else if (name === undefined && members[0] === "env" && members[1] !== undefined) this.#variable(members[1]);
    if (isVolatileValue(node, this.#names)) {
      this.facts.traits.add("volatile");
      this.#effects.atTop("volatile-now");
    }
    if (!this.#muted && readsArgv(node, this.#names)) this.facts.traits.add("reads-argv");
    const api = this.#muted ? undefined : this.#names.apiName(node);
    if (api === "shell" || api === "resultOf") this.facts.traits.add("volatile");
    if (api === "resultOf") this.facts.traits.add("reads-results");
    if (api === "workspaces") this.facts.traits.add(this.#api.perPackage.has(node) ? "per-package" : "workspace");

    const global = this.#names.globalName(root);
    if (global !== undefined) this.#global(root, global, members[0]);
    else if (
      typeof name === "string" &&
      !this.#muted &&
      (root.type === "ThisExpression" || !this.#names.scopes.lookUp(name))
    ) {
      const roles = {
        called: this.#callees.has(node),
        isResult: this.#api.results.has(node),
        blind: this.#blind.has(node),
      };
      const reference = { name, member: members[0], deferred: this.#effects.deferred, ...roles };
      this.facts.references.push(reference);
      this.#effects.callback?.references.push(reference);
    } else if (typeof name === "string" && !this.#effects.deferred) this.facts.eagerParameters.add(name);
    const rest: Node[] = /^((JSX)?Identifier|ThisExpression)$/.test(root.type) ? [] : [root];
    for (let link = node; link.type === "MemberExpression"; link = unwrap(link.object)) {
      if (link.computed) rest.push(link.property);
    }
    return rest;
  }

  #global(node: Node, name: string, member: string | undefined): void {
    if (name === "eval") this.facts.traits.add("any-code");
    if (name === "globalThis" || name === "global" || member === "prototype") this.#effects.atLoad("holds-global");
    if ((name === "Object" || name === "Reflect") && !isPureGlobal(name, member)) this.#effects.atLoad("mutates");
    if (name === "require" || name === "__dirname" || name === "__filename") {
      this.#module.edit(node.start, node.end, `${this.#module.self}.${name}`);
    }
  }

  /** `const { A, B } = process.env`. */
  #destructuring(pattern: Node, init: Node | null): Node[] | undefined {
    if (!init || pattern.type !== "ObjectPattern" || this.#names.processPath(init)?.join(".") !== "env")
      return undefined;
    const names = pattern.properties.map((item) =>
      item.type === "Property" ? keyName(item.key, item.computed) : undefined,
    );
    for (const name of names) if (name !== undefined) this.#variable(name);
    return names.includes(undefined) ? undefined : [pattern];
  }

  #load(source: Node): Node[] | undefined {
    const specifier = stringOf(source);
    if (specifier !== undefined) {
      this.facts.loads.push(specifier);
      if (!specifier.startsWith(".") || this.#names.scopes.functionDepth === 0) return undefined;
      this.#module.lazy.add(specifier);
    } else {
      this.facts.traits.add("any-code");
      // esbuild bundles every file that a template such as `./steps/${name}.ts` can match.
      if (source.type === "TemplateLiteral" && /^\.\.?\//.test(source.quasis[0]?.value.raw ?? "")) return undefined;
      this.#module.edit(source.start, source.start, `${this.#module.self}.specifier(`);
      this.#module.edit(source.end, source.end, ")");
    }
    return undefined;
  }

  #call(node: Call): Node[] | undefined {
    const [first] = node.arguments;
    if (this.#names.globalName(node.callee) === "require" && first && stringOf(first) !== undefined) {
      this.#load(first);
      return [];
    }
    const api = this.#names.apiName(node.callee);
    if (api === "task") this.#effects.atLoad("makes-task");
    if (api === "matrix") this.#effects.atTop("runs");
    this.#api.read(node);
    const { root, members } = chainOf(node.callee);
    this.#callees.add(unwrap(node.callee));
    this.#externalReads(node);
    const isNamed = root.type === "Identifier" && members.length <= 1 && !this.#names.scopes.lookUp(root.name);
    if (isNamed && api === undefined && members[0] !== "each") {
      for (const [position, argument] of node.arguments.entries()) {
        if (!isFunction(argument) || this.#api.bodies.has(argument)) continue;
        const callback = { callee: root.name, member: members[0], position, traits: new Set<Trait>(), references: [] };
        this.#callbacks.set(argument, callback);
        this.facts.callbacks.push(callback);
      }
    }
    const isReflection = /^(Object|Reflect)$/.test(this.#names.globalName(root) ?? "");
    if (isReflection && first && !this.#names.isPure(node.callee)) this.#effects.write(first, 1);
    return this.#effects.invoke(node.callee, DEFERRING.has(members.at(-1) ?? this.#names.globalName(root) ?? ""));
  }

  #externalReads(call: Call): void {
    const file = sideFileOf(call, this.#names.scopes.functionDepth === 0 ? "load" : "run");
    if (file === "any") this.facts.traits.add("any-code");
    else if (file) this.facts.sideFiles.push(this.#muted ? { ...file, when: "maybe" } : file);
    const volatility = file ? undefined : volatilityOf(call, this.#names);
    if (volatility) this.facts.traits.add(volatility);
  }
}
