// How an expression uses the variable that it starts from: whether it reads it, changes it, or only names a task.
import type { Node } from "oxc-parser";
import { childrenOf, keyName, unwrap } from "../syntax.ts";
import type { Mention } from "./graph.ts";

const WRITING_METHOD = /^(add|clear|copyWithin|delete|fill|pop|push|reverse|set|shift|sort|splice|unshift)$/;

/** `a.b.c` as `a` and the links `.b` and `.c`. */
export function chainOf(expression: Node): { root: Node; links: Extract<Node, { type: "MemberExpression" }>[] } {
  const links: ReturnType<typeof chainOf>["links"] = [];
  let root = unwrap(expression);
  for (; root.type === "MemberExpression"; root = unwrap(root.object)) links.unshift(root);
  return { root, links };
}

/** `c` for `a.b.c`, and `a` for `a`. */
export function lastNameOf(expression: Node): string | undefined {
  const node = unwrap(expression);
  return node.type === "MemberExpression" ? keyName(node.property, node.computed) : keyName(node);
}

/** The variables and members that an assignment to this pattern sets. */
export function targetsIn(pattern: Node): Node[] {
  if (pattern.type === "AssignmentPattern") return targetsIn(pattern.left);
  if (pattern.type === "Property") return targetsIn(pattern.value);
  return /Pattern$|^RestElement$/.test(pattern.type) ? childrenOf(pattern).flatMap(targetsIn) : [unwrap(pattern)];
}

/** Is shown each node before its children, and so can tell the walk what those children are used for. */
export class Uses {
  readonly #uses = new Map<Node, Mention["use"]>();
  /** Expressions whose result nothing takes. */
  readonly #dropped = new Set<Node>();

  /** The latest call of `console`. */
  #shown = { start: 0, end: -1 };

  of(node: Node): Mention["use"] {
    return (
      this.#uses.get(node) ?? (this.#shown.start <= node.start && node.end <= this.#shown.end ? "shown" : undefined)
    );
  }

  isDropped(node: Node): boolean {
    return this.#dropped.has(node);
  }

  note(node: Node): void {
    const isDropped = this.#dropped.has(node);
    const write = (target: Node, isBlind = isDropped): void => {
      for (const one of targetsIn(target)) this.#uses.set(one, isBlind ? "write" : "update");
    };
    const drop = (...parts: (Node | null)[]): void => parts.forEach((part) => part && this.#dropped.add(unwrap(part)));
    switch (node.type) {
      case "ExpressionStatement":
        return drop(node.expression);
      case "ForStatement":
        return drop(node.update);
      case "SequenceExpression":
        return drop(...node.expressions.slice(0, isDropped ? undefined : -1));
      case "AwaitExpression":
        return drop(isDropped ? node.argument : null);
      case "LogicalExpression":
        return drop(isDropped ? node.right : null);
      case "UnaryExpression":
        return node.operator === "delete"
          ? write(node.argument)
          : drop(node.operator === "void" ? node.argument : null);
      case "AssignmentExpression":
        // `a ??= b` reads `a` to decide whether `b` is evaluated.
        return write(node.left, isDropped && !/^(\?\?|\|\||&&)=$/.test(node.operator));
      case "UpdateExpression":
        return write(node.argument);
      case "ForInStatement":
      case "ForOfStatement":
        return write(node.left, false);
      case "Property":
        return this.#giveEnv(node.key, node.value);
      case "VariableDeclarator":
        return node.init?.type === "ObjectExpression" ? this.#giveEnv(node.id, node.init) : undefined;
      case "SpreadElement":
        return this.#copy(node.argument);
      case "CallExpression":
        return this.#call(node, isDropped, write);
      default:
    }
  }

  /** In `{ env: { ...base, A: "1" } }`, `base` is only passed on to a command. */
  #giveEnv(name: Node, value: Node): void {
    if (!/env$/i.test(keyName(name) ?? "")) return;
    const whole = unwrap(value);
    const parts =
      whole.type === "ObjectExpression"
        ? whole.properties.flatMap((one) => ("argument" in one ? unwrap(one.argument) : []))
        : [whole];
    for (const part of parts) if (!this.#uses.has(part)) this.#uses.set(part, "env");
  }

  #copy(source: Node): void {
    if (!this.#uses.has(unwrap(source))) this.#uses.set(unwrap(source), "copy");
  }

  #call(call: Extract<Node, { type: "CallExpression" }>, isDropped: boolean, write: (target: Node) => void): void {
    const [callee, first] = [unwrap(call.callee), call.arguments[0] && unwrap(call.arguments[0])];
    const [{ root }, name = ""] = [chainOf(callee), lastNameOf(callee)];
    if (callee.type === "MemberExpression" && WRITING_METHOD.test(name)) write(callee);
    else if (isDropped) this.#uses.set(callee, "effect");
    // In `lib.plugins().use(x)`, the effect is on `lib`.
    if (isDropped && root.type === "CallExpression") this.#dropped.add(root);
    if (keyName(root) === "console" && call.start >= this.#shown.end) this.#shown = call;
    if (first && name === "assign" && keyName(root) === "Object") {
      write(first);
      for (const source of call.arguments.slice(1)) this.#copy(source);
    }
    if (!first || name !== "resultOf") return;
    const isLookUp = first.type === "CallExpression" && lastNameOf(first.callee) === "get";
    this.#uses.set(isLookUp ? unwrap(first.callee) : first, "result");
  }
}

/** Whether the node goes through every entry of something called `env`, or picks one of a copy by a computed name. */
export function listsEnv(node: Node): boolean {
  if (node.type === "MemberExpression")
    return node.computed && !keyName(node.property, true) && /env$/i.test(keyName(unwrap(node.object)) ?? "");
  if (node.type === "ForInStatement") return lastNameOf(node.right) === "env";
  if (node.type !== "CallExpression" || !node.arguments[0] || lastNameOf(node.arguments[0]) !== "env") return false;
  return /^(entries|keys|values|stringify)$/.test(lastNameOf(node.callee) ?? "");
}
