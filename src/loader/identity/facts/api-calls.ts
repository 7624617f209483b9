// What the arguments of ntask's own functions mean for the identity of the code that calls them.
import type { Node, ObjectProperty } from "oxc-parser";
import { optionsWhere } from "../../../base/checks.ts";
import { MEMO_OPTIONS } from "../../../define/memo-options.ts";
import { TASK_OPTIONS } from "../../../define/task-options.ts";
import { isFunction, keyName, unwrap } from "../../syntax.ts";
import type { Facts } from "./facts.ts";
import { chainOf, type Names } from "./names.ts";

export type Call = Extract<Node, { type: "CallExpression" | "NewExpression" }>;

/** The functions of ntask that only describe something, and change nothing that other code can see. */
export const DEFINERS: ReadonlySet<string> = new Set([
  "task",
  "cached",
  "group",
  "defineConfig",
  "matrix",
  "memo",
  "workspaces",
]);

/** Options that cannot change what a successful run makes. */
const NOT_CODE = new Set<string>(optionsWhere(TASK_OPTIONS, ({ isCode }) => !isCode));
const NOT_MEMO_CODE = new Set<string>(optionsWhere(MEMO_OPTIONS, ({ isCode }) => !isCode));

export function propertiesOf(node: Node | undefined, isWanted: (name: string) => boolean): ObjectProperty[] {
  const object = node && unwrap(node);
  return (object?.type === "ObjectExpression" ? object.properties : []).filter(
    (item): item is ObjectProperty => item.type === "Property" && isWanted(keyName(item.key, item.computed) ?? ""),
  );
}

/** The nodes that the walk must treat in a special way when it comes to them. */
export class ApiCalls {
  /** Task bodies, hooks and memoized functions, which do not run while tasks.ts loads. */
  readonly bodies = new Set<Node | undefined>();
  /** The arguments of `resultOf`, which name a task and do not use its code. */
  readonly results = new Set<Node>();
  /** Mentions of `workspaces` whose packages reach tasks only one at a time. */
  readonly perPackage = new Set<Node>();
  readonly #facts: Facts;
  readonly #names: Names;
  readonly #omitsAxes: boolean;

  constructor(facts: Facts, names: Names, omitsAxes: boolean) {
    this.#facts = facts;
    this.#names = names;
    this.#omitsAxes = omitsAxes;
  }

  read(call: Call): void {
    const [first, second] = call.arguments.map(unwrap);
    const { root, members } = chainOf(call.callee);
    if (members.join() === "each" && root.type === "CallExpression") this.perPackage.add(unwrap(root.callee));
    switch (this.#names.apiName(call.callee)) {
      case "task":
        return this.#task(call);
      case "defineConfig":
        for (const { value } of propertiesOf(first, (name) => name === "onTaskEnd")) this.bodies.add(value);
        return;
      case "matrix":
        this.#facts.traits.add("has-axes");
        if (this.#omitsAxes && call.arguments[0]) this.#facts.omitted.add(call.arguments[0]);
        return;
      case "memo":
        if (first && (isFunction(first) || first.type === "Identifier")) this.bodies.add(first);
        for (const { value } of propertiesOf(second, () => true)) if (isFunction(value)) this.bodies.add(value);
        return this.#omit(call.arguments[1], (name) => NOT_MEMO_CODE.has(name));
      case "resultOf": {
        const isLookUp = first?.type === "CallExpression" && chainOf(first.callee).members.at(-1) === "get";
        if (first) this.results.add(isLookUp ? unwrap(first.callee) : first);
        return;
      }
      default:
    }
  }

  #task(call: Call): void {
    for (const argument of call.arguments) {
      const part = unwrap(argument);
      if (isFunction(part) || part.type === "Identifier") this.bodies.add(part);
      if (part.type === "CallExpression") this.#facts.wrapped.push(...part.arguments.filter(isFunction));
      for (const { value } of propertiesOf(part, (name) => name === "onTaskEnd")) this.bodies.add(value);
      this.#omit(argument, (name) => NOT_CODE.has(name));
    }
  }

  #omit(options: Node | undefined, isNoCode: (name: string) => boolean): void {
    const object = options && unwrap(options);
    if (!options || object?.type !== "ObjectExpression") return;
    const left = propertiesOf(object, isNoCode).filter(
      ({ value }) => (this.bodies.has(value) && isFunction(value)) || this.#names.onlyLooksUp(value),
    );
    for (const node of left.length === object.properties.length ? [options] : left) this.#facts.omitted.add(node);
  }
}
