// Tells local variables from top-level ones while a statement is walked.
import type { Node } from "oxc-parser";
import { boundNames, isFunction, unwrap } from "../../syntax.ts";

export interface Local {
  readonly declaration: Node | null;
  /** It is declared by a statement of its own, unlike a parameter or the variable of a loop. */
  readonly isStatement: boolean;
  /** The locals that its declaration can see. */
  readonly around: () => Map<string, Local>;
  readonly functionDepth: number;
  /** A constant that holds a new array, object, Map or Set, so that filling it changes nothing else. */
  readonly fresh: boolean;
}

function isFresh(init: Node | null): boolean {
  const value = init && unwrap(init);
  if (value?.type === "NewExpression")
    return value.callee.type === "Identifier" && /^(Map|Set)$/.test(value.callee.name);
  return value?.type === "ArrayExpression" || value?.type === "ObjectExpression";
}

/** What a node declares for its own extent. `var` counts as block-scoped, which only makes more names top-level. */
function declarationsIn(node: Node): (Node | null)[] {
  if (isFunction(node)) return [...node.params, node.type === "FunctionExpression" ? node.id : null];
  switch (node.type) {
    case "BlockStatement":
    case "StaticBlock":
      return node.body;
    case "ForStatement":
      return node.init?.type === "VariableDeclaration" ? [node.init] : [];
    case "ForInStatement":
    case "ForOfStatement":
      return node.left.type === "VariableDeclaration" ? [node.left] : [];
    case "CatchClause":
      return [node.param];
    default:
      return [];
  }
}

type Stack = readonly ReadonlyMap<string, Local>[];

const flatten = (stack: Stack): Map<string, Local> => new Map(stack.flatMap((scope) => [...scope]));

export class Scopes {
  #stack: Stack = [];
  functionDepth = 0;

  lookUp(name: string): Local | undefined {
    return this.#stack.findLast((scope) => scope.has(name))?.get(name);
  }

  visible(): Map<string, Local> {
    return flatten(this.#stack);
  }

  within(node: Node, visit: () => void): void {
    const [depth, outer] = [this.functionDepth, this.#stack];
    if (isFunction(node)) this.functionDepth++;
    const scope = new Map<string, Local>();
    for (const declaration of declarationsIn(node)) {
      const [only, ...others] =
        declaration?.type === "VariableDeclaration" && declaration.kind === "const" ? declaration.declarations : [];
      const fresh = only?.id.type === "Identifier" && others.length === 0 && isFresh(only.init);
      const isStatement = node.type === "BlockStatement";
      const around = (): Map<string, Local> => flatten([...outer, scope]);
      const local = { functionDepth: this.functionDepth, fresh, declaration, isStatement, around };
      for (const name of boundNames(declaration)) scope.set(name, local);
    }
    if (scope.size > 0) this.#stack = [...outer, scope];
    visit();
    this.#stack = outer;
    this.functionDepth = depth;
  }
}
