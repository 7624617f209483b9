// Says what an expression stands for: a local, a top-level name, an import, a global, or part of ntask's API.
import type { Node } from "oxc-parser";
import { childrenOf, isFunction, keyName, unwrap } from "../../syntax.ts";
import type { Import, ModuleContext } from "./facts.ts";
import { isPureGlobal, isPureImport, READING_METHODS } from "./purity.ts";
import { Scopes } from "./scope.ts";

/** `a.b.c` as `a` and its members. A member whose name is computed is `undefined`. */
export function chainOf(expression: Node): { root: Node; members: (string | undefined)[] } {
  const members: (string | undefined)[] = [];
  let root = unwrap(expression);
  for (; root.type === "MemberExpression"; root = unwrap(root.object))
    members.unshift(keyName(root.property, root.computed));
  return { root, members };
}

export class Names {
  readonly scopes = new Scopes();
  readonly #module: ModuleContext;

  constructor(module: ModuleContext) {
    this.#module = module;
  }

  globalName(node: Node): string | undefined {
    if (node.type !== "Identifier" || this.scopes.lookUp(node.name)) return undefined;
    return this.#module.declared.has(node.name) || this.#module.imports.has(node.name) ? undefined : node.name;
  }

  importOf(node: Node): Import | undefined {
    return node.type === "Identifier" && !this.scopes.lookUp(node.name)
      ? this.#module.imports.get(node.name)
      : undefined;
  }

  /** Whether the name is a global, or comes from a module that is not given by its path. */
  isForeign(node: Node): boolean {
    const name = this.globalName(node);
    if (name !== undefined) return name !== "module" && name !== "exports";
    return /^[^./]/.test(this.importOf(node)?.specifier ?? ".");
  }

  /** `task` for `task` and for `ntask.task`, however they were imported. */
  apiName(expression: Node): string | undefined {
    const { root, members } = chainOf(expression);
    const imported = this.importOf(root);
    if (imported?.specifier !== "ntask") return undefined;
    const path = imported.name === "*" ? members : [imported.name, ...members];
    return path.length === 1 ? path[0] : undefined;
  }

  /** The members after `process`, however it was reached. */
  processPath(expression: Node): (string | undefined)[] | undefined {
    const { root, members } = chainOf(expression);
    const name = this.globalName(root);
    if (name === "process") return members;
    if ((name === "globalThis" || name === "global") && members[0] === "process") return members.slice(1);
    const imported = this.importOf(root);
    if (!imported || !/^(node:)?process$/.test(imported.specifier)) return undefined;
    return imported.name === "*" || imported.name === "default" ? members : [imported.name, ...members];
  }

  /** Whether calling this changes nothing, apart from what the functions passed to it do. */
  isPure(callee: Node): boolean {
    const { root, members } = chainOf(callee);
    const name = this.globalName(root);
    if (name !== undefined && isPureGlobal(name, members[0])) return true;
    const imported = this.importOf(root);
    if (imported && isPureImport(imported.specifier, members.at(-1) ?? imported.name)) return true;
    return READING_METHODS.has(members.at(-1) ?? "") && !(members.length === 1 && this.isForeign(root));
  }

  /** Whether evaluating this can make no task: it calls only built-ins, and passes them no function by name. */
  onlyLooksUp(node: Node): boolean {
    if (node.type === "TaggedTemplateExpression" || node.type === "AssignmentExpression") return false;
    if (node.type === "CallExpression" || node.type === "NewExpression") {
      const takesData = /^(values|keys|entries|get|concat|slice|at)$/.test(chainOf(node.callee).members.at(-1) ?? "");
      if (!this.isPure(node.callee) || !(takesData || node.arguments.every(isFunction))) return false;
    }
    return childrenOf(node).every((child) => this.onlyLooksUp(child));
  }
}
