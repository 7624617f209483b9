// Notes what an expression of a top-level statement does besides giving a value, and whether it does so at load.
import type { Node } from "oxc-parser";
import { childrenOf, keyName, unwrap } from "../../syntax.ts";
import { DEFINERS } from "./api-calls.ts";
import type { Callback, Facts, Trait } from "./facts.ts";
import { chainOf, type Names } from "./names.ts";
import { isNewArray, WRITING_METHODS } from "./purity.ts";

export class Effects {
  readonly #facts: Facts;
  readonly #names: Names;
  /** The class that `this` stands for. */
  readonly #className: string | undefined;
  /** The callback that the walk is inside of. Traits that are found there go to it, and not to the statement. */
  callback: Callback | undefined;
  /** Set while the walk is inside a body, which does not run at load. */
  deferred = false;

  constructor(facts: Facts, names: Names, className: string | undefined) {
    this.#facts = facts;
    this.#names = names;
    this.#className = className;
  }

  atLoad(trait: Trait): undefined {
    if (!this.deferred) (this.callback ?? this.#facts).traits.add(trait);
  }

  atTop(trait: Trait): undefined {
    if (this.#names.scopes.functionDepth === 0) this.#facts.traits.add(trait);
  }

  /** `depth` counts members beyond those written in `target`: one for `target.push(…)`. */
  write(target: Node, depth = 0): undefined {
    if (/^(ObjectPattern|ArrayPattern|RestElement)$/.test(target.type)) {
      for (const child of childrenOf(target)) this.write(child.type === "Property" ? child.value : child);
      return;
    }
    const { root, members } = chainOf(target.type === "AssignmentPattern" ? target.left : target);
    const name = root.type === "Identifier" ? root.name : root.type === "ThisExpression" ? this.#className : undefined;
    const local = root.type === "Identifier" ? this.#names.scopes.lookUp(root.name) : undefined;
    const reach = members.length + depth;
    if (local?.functionDepth === this.#names.scopes.functionDepth && reach <= (local.fresh ? 1 : 0)) return;
    if (reach === 1 && isNewArray(root)) return;
    if (name !== undefined && !local) this.#facts.writes.add(name);
    if (name !== undefined && !local && this.#names.scopes.functionDepth > 0) this.#facts.writesLater.add(name);
    this.atLoad("writes");
    if (this.#names.isForeign(root)) this.atLoad("ambient");
    this.atLoad("mutates");
    this.atTop("runs");
  }

  /** A call whose result is dropped was made for its effect. */
  discarded(expression: Node): undefined {
    const node = unwrap(expression);
    if (node.type === "AwaitExpression" || node.type === "UnaryExpression") return this.discarded(node.argument);
    if (node.type === "LogicalExpression") return this.discarded(node.right);
    if (node.type === "ImportExpression") return this.atLoad("ambient");
    if (node.type !== "CallExpression" || this.#names.isPure(node.callee)) return;
    const { root } = chainOf(node.callee);
    if (root.type === "CallExpression") return this.discarded(root);
    const isReflection = /^(Object|Reflect)$/.test(this.#names.globalName(root) ?? "");
    if (this.#names.isForeign(root) && !isReflection && !this.#names.apiName(node.callee)) this.atLoad("ambient");
  }

  invoke(callee: Node, defers = false): undefined {
    if (DEFINERS.has(this.#names.apiName(callee) ?? "")) return;
    if (defers) this.atLoad("async");
    this.atTop("runs");
    const node = unwrap(callee);
    if (this.#names.isPure(node)) return;
    if (/^(chdir|umask|loadEnvFile)$/.test(this.#names.processPath(node)?.join() ?? "")) this.atLoad("ambient");
    if (node.type !== "MemberExpression") return this.#names.isForeign(node) ? this.atLoad("mutates") : undefined;
    const isWrite = WRITING_METHODS.has(keyName(node.property, node.computed) ?? "");
    return isWrite ? this.write(node.object, 1) : this.atLoad("mutates");
  }
}
