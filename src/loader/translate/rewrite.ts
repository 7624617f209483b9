// Turns a JavaScript module into a function that ntask can call. `import { a } from "x"; a()` becomes `(0,import_$0.a)()`,
// which reads the export as it is at that moment.
import type { Node } from "oxc-parser";
import { namesWithin, topLevelNames } from "../identity/scope.ts";
import { targetsIn } from "../identity/uses.ts";
import { childrenOf, inferredName, isFunction, keyName, stringOf, type Syntax } from "../syntax.ts";
import { Edits } from "./edits.ts";
import { ModuleStatements } from "./statements.ts";
import { PARAMETERS, type PositionMap, type Request, SCOPE } from "./translation.ts";

export interface Rewritten {
  readonly code: string;
  readonly shifts: PositionMap["shifts"];
  readonly requests: readonly Omit<Request, "line">[];
  readonly isAsync?: true;
}

// A function's text may be sent to a browser, where neither ntask nor esbuild's helper is.
const loader = (method: string): string => `(typeof ${SCOPE}=="object"?${SCOPE}.${method}:(__s,__o)=>import(__s,__o))`;
const NAMER = '(typeof __name=="function"?__name:__f=>__f)';

export function rewrite(syntax: Syntax, isModule: boolean): Rewritten {
  return new Rewriter(syntax, isModule).result();
}

export function hasTopLevelAwait(node: Node): boolean {
  if (node.type === "AwaitExpression" || (node.type === "ForOfStatement" && node.await)) return true;
  if (node.type === "VariableDeclaration" && node.kind === "await using") return true;
  return !isFunction(node) && childrenOf(node).some(hasTopLevelAwait);
}

/** A parameter's default does not see the `var`s of the body, nor does the value of a `switch` see those of its cases. */
function namesSeenBy(child: Node, node: Node, names: readonly string[]): readonly string[] {
  if (node.type === "SwitchStatement") return child === node.discriminant ? [] : names;
  return isFunction(node) && child !== node.body ? namesWithin({ ...node, body: null } as Node) : names;
}

class Rewriter {
  readonly #syntax: Syntax;
  readonly #edits = new Edits();
  readonly #statements: ModuleStatements | undefined;
  readonly #exported: ReadonlySet<string>;
  readonly #declared: ReadonlySet<string>;
  /** For each name, how many of the functions and blocks around the present node declare it. */
  readonly #shadows = new Map<string, number>();
  #statementStart = -1;

  constructor(syntax: Syntax, isModule: boolean) {
    const { program } = syntax;
    this.#syntax = syntax;
    if (program.hashbang) this.#edits.replace(program.hashbang, "");
    const statements = (this.#statements = isModule ? new ModuleStatements(syntax, this.#edits) : undefined);
    this.#exported = new Set(statements?.exports.values());
    this.#declared = new Set([
      ...program.body.flatMap(topLevelNames),
      ...this.#exported,
      ...(statements?.sources.map(({ variable }) => variable) ?? []),
    ]);
  }

  result(): Rewritten {
    const [{ program, text }, statements] = [this.#syntax, this.#statements];
    for (const statement of program.body) {
      const node = /^(Import|Export)/.test(statement.type)
        ? "declaration" in statement && statement.declaration
        : statement;
      if (node) this.#visit(node, statement);
    }
    // An ES module may declare a `require` or a `__dirname` of its own.
    const parameters = PARAMETERS.map((name) => (statements && this.#declared.has(name) ? `__ntask_${name}` : name));
    const isAsync = (statements && text.includes("await") && hasTopLevelAwait(program)) || undefined;
    const kind = statements ? `${isAsync ? "async " : ""}function*` : "function";
    const head = `return ${kind}(${parameters.join()}){${statements?.head(this.#naming(program.body)) ?? ""}`;
    const edited = this.#edits.apply(this.#syntax, head);
    const requests = (statements?.sources ?? []).map(({ specifier, type, names, passesOn, isStar }) => ({
      specifier,
      type,
      names,
      passesOn: passesOn.length > 0 ? passesOn : undefined,
      isStar,
    }));
    return { code: `${edited.text}\n}`, shifts: edited.shifts, requests, isAsync };
  }

  #visit(node: Node, parent: Node): void {
    const [names, children] = [namesWithin(node), this.#edit(node, parent) ?? childrenOf(node)];
    const shadow = (some: readonly string[], step: number): void => {
      for (const name of some) this.#shadows.set(name, (this.#shadows.get(name) ?? 0) + step);
    };
    for (const child of children) {
      const seen = names.length > 0 ? namesSeenBy(child, node, names) : names;
      shadow(seen, 1);
      this.#visit(child, node);
      shadow(seen, -1);
    }
  }

  /** Returns the children to visit, or nothing for all of them. */
  #edit(node: Node, parent: Node): Node[] | undefined {
    switch (node.type) {
      case "ExpressionStatement":
        this.#statementStart = node.start;
        return this.#end(node);
      case "ReturnStatement":
      case "ThrowStatement":
        return this.#end(node);
      case "VariableDeclaration":
        return parent.type.startsWith("For") && "body" in parent && parent.body !== node ? undefined : this.#end(node);
      case "BlockStatement":
        this.#edits.insert(
          node.body.find((one) => !("directive" in one && one.directive))?.start ?? node.start,
          this.#naming(node.body),
        );
        return undefined;
      case "Identifier":
        return this.#reference(node, parent);
      case "MemberExpression":
        return node.computed ? undefined : [node.object];
      case "Property":
      case "MethodDefinition":
      case "PropertyDefinition":
        if (node.type === "PropertyDefinition") this.#end(node);
        return node.computed ? undefined : node.value ? [node.value] : [];
      case "LabeledStatement":
        return [node.body];
      case "BreakStatement":
      case "ContinueStatement":
        return [];
      case "MetaProperty":
        if (node.meta.name === "import") this.#edits.replace(node, `${SCOPE}.meta`);
        return [];
      case "ImportExpression": {
        const method = stringOf(node.source) === undefined ? "importComputed" : "importSpelt";
        return this.#open({ start: node.start, end: node.start + "import".length }, loader(method));
      }
      case "CallExpression":
        return this.#call(node, parent);
      case "AssignmentExpression":
        return this.#assignment(node, node.left);
      case "UpdateExpression":
        return this.#assignment(node, node.argument);
      default:
        return undefined;
    }
  }

  /** A function can be used before its declaration, and so one that esbuild has renamed gets its name first of all. */
  #naming(statements: readonly Node[]): string {
    const calls = statements.flatMap((node, index) => {
      const [before, call] = [statements[index - 1], node.type === "ExpressionStatement" ? node.expression : node];
      const fn = before && "declaration" in before ? before.declaration : before;
      if (fn?.type !== "FunctionDeclaration" || call.type !== "CallExpression" || keyName(call.callee) !== "__name")
        return [];
      const name = stringOf(call.arguments[1]);
      return name === undefined || name === fn.id?.name ? [] : `${SCOPE}.name(${fn.id?.name},${JSON.stringify(name)})`;
    });
    return calls.length > 0 ? `typeof ${SCOPE}=="object"&&(${calls.join()});` : "";
  }

  /** A parenthesis at the start of a statement would continue a line before it that has no semicolon. */
  #open(range: { start: number; end: number }, text: string): undefined {
    this.#edits.replace(range, range.start === this.#statementStart ? `void 0,${text}` : text);
  }

  /** A line break ends a statement after `count++`, but not after the parenthesis that may come to stand there. */
  #end({ end }: Node): undefined {
    if (this.#exported.size > 0 && /[-+}]/.test(this.#syntax.text[end - 1] ?? "")) this.#edits.close(end, ";");
  }

  #reference(node: Extract<Node, { type: "Identifier" }>, parent: Node): undefined {
    const imported = this.#shadows.get(node.name) ? undefined : this.#statements?.imports.get(node.name);
    if (!imported) return;
    const { source, name } = imported;
    if (!source.names.includes(name)) source.names.push(name);
    const member = source.variable + (/^[A-Za-z_$][\w$]*$/.test(name) ? `.${name}` : `[${JSON.stringify(name)}]`);
    const isCalled =
      (parent.type === "CallExpression" && parent.callee === node) ||
      (parent.type === "TaggedTemplateExpression" && parent.tag === node);
    if (isCalled) this.#open(node, `(0,${member})`);
    else this.#edits.replace(node, parent.type === "Property" && parent.shorthand ? `${node.name}:${member}` : member);
  }

  /** The copy of an export that Node's own modules see must be brought up to date. */
  #assignment(node: Node, target: Node): undefined {
    const isExported = (one: Node): boolean =>
      one.type === "Identifier" && this.#exported.has(one.name) && !this.#shadows.get(one.name);
    if (!targetsIn(target).some(isExported)) return;
    this.#edits.insert(node.start, `${SCOPE}.changed(`);
    this.#edits.close(node.end, ")");
  }

  #call(node: Extract<Node, { type: "CallExpression" }>, parent: Node): Node[] | undefined {
    const [callee, [first, second]] = [keyName(node.callee) ?? "", node.arguments];
    if (!first || this.#shadows.get(callee) || this.#statements?.imports.has(callee)) return undefined;
    if (callee === "require" && !second && stringOf(first) !== undefined && !this.#declared.has(callee))
      this.#edits.close(first.end, `,true`);
    const name = stringOf(second);
    if (callee !== "__name" || name === undefined || !this.#declared.has(callee)) return undefined;
    // esbuild renames what would shadow another name, and so it sets the name of every function and class with
    // `__name(value, "name")`. That is slow, and so it stays only where the name would be wrong without it.
    const own =
      "id" in first && first.id ? keyName(first.id) : isFunction(first) ? inferredName(first, parent) : undefined;
    if (first.type === "Identifier" && first.name === name) this.#edits.replace(node, "void 0");
    else if (own === name) {
      this.#edits.replace({ start: node.start, end: first.start }, "(");
      this.#edits.replace({ start: first.end, end: node.end }, ")");
    } else this.#open(node.callee, NAMER);
    return first.type === "Identifier" ? [] : [first];
  }
}
