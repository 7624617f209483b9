// Writes a syntax tree as text in which comments, layout, quote style and types make no difference.
import type { Node } from "oxc-parser";
import { isList, isRecord } from "../../base/checks.ts";
import { ERASED_FIELDS, isErased, keyName, unwrap } from "../syntax.ts";

const isNode = (value: unknown): value is Node => isRecord(value) && typeof value.type === "string";

/** A node that is in `digests` is written as its digest. */
export function canonical(root: Node, digests: ReadonlyMap<Node, string>): string {
  const write = (value: unknown): string => {
    if (isList(value)) {
      const kept = value.filter((item) => !isNode(item) || !isErased(item));
      return kept.length === 0 ? "" : `[${kept.map((item) => write(item) || "_").join(",")}]`;
    }
    if (value === null || value === undefined || value === false) return "";
    if (!isNode(value)) return JSON.stringify(value);
    const node = value.type === "ChainExpression" ? value : unwrap(value);
    const known = digests.get(node);
    if (known !== undefined) return known;
    if (node.type === "Literal") {
      return "regex" in node || "bigint" in node
        ? `${node.raw}`
        : `${typeof node.value}${JSON.stringify(String(node.value))}`;
    }
    if (node.type === "Identifier") return `#${node.name}${write(node.decorators)}`;
    const isChained = node.type === "MemberExpression" || node.type === "CallExpression";
    let text = "";
    for (const [field, child] of Object.entries(node)) {
      if (ERASED_FIELDS.has(field) || (field === "optional" && !isChained)) continue;
      const name = field === "key" && "computed" in node && !node.computed ? keyName(child as Node) : undefined;
      // The text of a running function does not show whether it was declared or was an expression.
      const same = field === "type" ? node.type.replace(/^(Function|Class)Declaration$/, "$1Expression") : child;
      const written = name === undefined ? write(same) : JSON.stringify(name);
      if (written !== "") text += `${field}:${written};`;
    }
    return `{${text}}`;
  };
  return write(root);
}
