// What kind of thing a top-level statement declares, and which of its parts are tasks.
import type { Node } from "oxc-parser";
import { boundNames, childrenOf, type FunctionNode, isFunction, keyName, unwrap } from "../syntax.ts";
import { propertiesOf } from "./facts/api-calls.ts";
import type { ModuleContext } from "./facts/facts.ts";
import { Names } from "./facts/names.ts";

/** The names that a top-level statement declares, including those of `var` declarations inside its blocks. */
export function topLevelNames(node: Node | null): string[] {
  const hoisted = (inner: Node): string[] => {
    if (inner.type === "VariableDeclaration") return inner.kind === "var" ? boundNames(inner) : [];
    return /Statement$|^(CatchClause|SwitchCase)$/.test(inner.type) ? childrenOf(inner).flatMap(hoisted) : [];
  };
  return node?.type.endsWith("Statement") ? hoisted(node) : boundNames(node);
}

/** The value of `const name = …`. */
function soleValue(node: Node): Node | undefined {
  const [only, ...others] = node.type === "VariableDeclaration" && node.kind === "const" ? node.declarations : [];
  return only?.init && only.id.type === "Identifier" && others.length === 0 ? unwrap(only.init) : undefined;
}

export function parametersOf(node: Node): (string | undefined)[] | undefined {
  const value = soleValue(node) ?? node;
  return isFunction(value) ? value.params.map((parameter) => keyName(parameter)) : undefined;
}

/** The properties that make tasks in `const web = group("web", { … })` or `const web = { build: task(…) }`. */
export function taskMembers(node: Node, names: Names): Map<Extract<Node, { type: "Property" }>, string> {
  const value = soleValue(node);
  const isGroup = value?.type === "CallExpression" && names.apiName(value.callee) === "group";
  const object = isGroup ? value.arguments[1] : value;
  const members: ReturnType<typeof taskMembers> = new Map();
  for (const property of object?.type === "ObjectExpression" ? object.properties : []) {
    if (property.type !== "Property" || property.value.type !== "CallExpression") continue;
    const name = keyName(property.key, property.computed);
    if (name !== undefined && (isGroup || /^(task|matrix)$/.test(names.apiName(property.value.callee) ?? "")))
      members.set(property, name);
  }
  return members;
}

export function taskMethods(
  node: Node,
  context: ModuleContext,
): Map<Extract<Node, { kind: string; static: boolean; value: FunctionNode }>, string> {
  const methods: ReturnType<typeof taskMethods> = new Map();
  const names = new Names(context);
  const isTask = ({ expression }: { expression: Node }): boolean =>
    names.apiName(expression.type === "CallExpression" ? expression.callee : expression) === "task";
  for (const member of node.type === "ClassDeclaration" ? node.body.body : []) {
    if (member.type !== "MethodDefinition" || !member.static || !member.decorators.some(isTask)) continue;
    const name = keyName(member.key, member.computed);
    if (name !== undefined) methods.set(member, name);
  }
  return methods;
}

export function kindOf(node: Node, names: Names): "function" | "constant" | "mutable" {
  if (isFunction(node)) return "function";
  if (node.type !== "VariableDeclaration" || node.kind !== "const") return "mutable";
  const values = node.declarations.map(({ init }) => init && unwrap(init));
  if (values.every((value) => value && isFunction(value))) return "function";
  const isConstant = (value: Node | null): boolean =>
    value?.type === "CallExpression"
      ? /^(task|matrix|memo|workspaces)$/.test(names.apiName(value.callee) ?? "")
      : /^(Literal|TemplateLiteral|BinaryExpression|UnaryExpression)$/.test(value?.type ?? "") &&
        !(value && "regex" in value);
  return values.every(isConstant) ? "constant" : "mutable";
}

/** What `const name = …` or a property holds, where that matters to code that uses it. */
export type Role =
  /** A task that takes its name from there. */
  | "task"
  /** A matrix that takes its name from there. */
  | "matrix"
  | "workspace";

export function roleOf(node: Node, names: Names): Role | undefined {
  const value = node.type === "Property" ? node.value : soleValue(node);
  if (value?.type !== "CallExpression") return undefined;
  const api = names.apiName(value.callee);
  if (api === "workspaces") return "workspace";
  const isNamed = value.arguments.some((part) => propertiesOf(part, (name) => name === "name").length > 0);
  return (api === "task" || api === "matrix") && !isNamed ? api : undefined;
}
