// The names that a function, a block or a module declares.
import type { Node } from "oxc-parser";
import { boundNames, childrenOf, isErased, isFunction } from "../syntax.ts";

/** The names of the `var` declarations in a statement, which belong to the function around it. */
function hoistedNames(node: Node | null): string[] {
  if (node?.type === "VariableDeclaration") return node.kind === "var" ? boundNames(node) : [];
  return node && /Statement$|^(CatchClause|SwitchCase)$/.test(node.type) ? childrenOf(node).flatMap(hoistedNames) : [];
}

/** The names that a statement adds to the list of statements that it stands in. */
export function namesIn(statement: Node | null): string[] {
  const node = statement?.type === "ExportNamedDeclaration" ? statement.declaration : statement;
  return !node || isErased(node) ? [] : boundNames(node);
}

export const topLevelNames = (node: Node | null): string[] => [...new Set([...namesIn(node), ...hoistedNames(node)])];

/** The names that a node declares for its own extent. */
export function namesWithin(node: Node): string[] {
  if (isFunction(node)) {
    const own = node.type === "ArrowFunctionExpression" ? [] : ["this", "arguments"];
    const self = node.type === "FunctionExpression" ? boundNames(node.id) : [];
    return [...own, ...self, ...node.params.flatMap(boundNames), ...hoistedNames(node.body)];
  }
  const isLexical = (part: Node | null): boolean => part?.type !== "VariableDeclaration" || part.kind !== "var";
  const inHead = (part: Node | null): string[] =>
    part?.type === "VariableDeclaration" && isLexical(part) ? boundNames(part) : [];
  switch (node.type) {
    case "BlockStatement":
      return node.body.filter(isLexical).flatMap(namesIn);
    case "StaticBlock":
    case "TSModuleBlock":
      return node.body.flatMap(topLevelNames);
    case "SwitchStatement":
      return node.cases.flatMap(({ consequent }) => consequent.filter(isLexical).flatMap(namesIn));
    case "ForStatement":
      return inHead(node.init);
    case "ForInStatement":
    case "ForOfStatement":
      return inHead(node.left);
    case "CatchClause":
      return boundNames(node.param);
    case "ClassExpression":
      return boundNames(node.id);
    case "ClassBody":
      return ["this"];
    default:
      return [];
  }
}
