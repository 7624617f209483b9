// Finds the tasks and the calls of `memo` in a statement, which gives them their places, descriptions and names.
import type { Node } from "oxc-parser";
import type { Import } from "../interface.ts";
import { isFunction, keyName, unwrap } from "../syntax.ts";
import { chainOf, lastNameOf } from "./uses.ts";

type Imports = ReadonlyMap<string, Import>;

/** `task` for a call of `task` or `ntask.task`, however they were imported. */
export function apiNameOf(call: Node, imports: Imports): string | undefined {
  const callee = call.type === "CallExpression" ? call.callee : call;
  const { root, links } = chainOf(callee);
  const imported = imports.get(keyName(root) ?? "");
  if (imported?.specifier !== "ntask" || links.length !== Number(imported.name === "*")) return undefined;
  return imported.name === "*" ? lastNameOf(callee) : imported.name;
}

/** The value of a declaration of one variable or pattern. */
function soleValue(node: Node): Node | undefined {
  const [only, ...others] = node.type === "VariableDeclaration" ? node.declarations : [];
  return only?.init && others.length === 0 ? unwrap(only.init) : undefined;
}

export function isRequire(statement: Node): boolean {
  const { root } = chainOf(soleValue(statement) ?? statement);
  return root.type === "CallExpression" && keyName(root.callee) === "require";
}

/** The decorated tasks of a class, or those in `const web = group("web", { … })` or `const web = { build: task(…) }`. */
export function taskMembers(node: Node, imports: Imports): Map<Node & { value: Node }, string> {
  const value = soleValue(node);
  const isGroup = value?.type === "CallExpression" && apiNameOf(value, imports) === "group";
  const object = isGroup ? value.arguments[1] : value;
  const parts =
    node.type === "ClassDeclaration" ? node.body.body : object?.type === "ObjectExpression" ? object.properties : [];
  const members: ReturnType<typeof taskMembers> = new Map();
  for (const part of parts) {
    if (part.type !== "MethodDefinition" && part.type !== "Property") continue;
    const isTask =
      part.type === "MethodDefinition"
        ? part.static && part.decorators.some(({ expression }) => apiNameOf(expression, imports) === "task")
        : part.value.type === "CallExpression" &&
          (isGroup || /^(task|matrix)$/.test(apiNameOf(part.value, imports) ?? ""));
    const name = keyName(part.key, part.computed);
    if (isTask && name !== undefined) members.set(part, name);
  }
  return members;
}

/** In `task(withRetries(body))`: the functions that are passed to the wrapper. */
export function wrappedIn(node: Node, imports: Imports): Node[] {
  if (node.type !== "CallExpression" || apiNameOf(node, imports) !== "task") return [];
  return node.arguments
    .map(unwrap)
    .flatMap((part) => (part.type === "CallExpression" ? part.arguments.filter(isFunction) : []));
}

/** For a call of `memo`: its callee, and the name of what it makes. A script may get `memo` from `require` too. */
export function memoCall(
  node: Node,
  parent: Node | undefined,
  imports: Imports,
): { callee: Node; name: string } | undefined {
  if (node.type !== "CallExpression" || (apiNameOf(node, imports) ?? lastNameOf(node.callee)) !== "memo")
    return undefined;
  const first = node.arguments[0] && unwrap(node.arguments[0]);
  const holder = parent && ("id" in parent ? parent.id : "key" in parent ? parent.key : undefined);
  const own = first && isFunction(first) ? first.id : first;
  return { callee: unwrap(node.callee), name: (holder && keyName(holder)) ?? (own && keyName(own)) ?? "anonymous" };
}
