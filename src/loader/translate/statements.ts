// Takes the `import` and `export` statements out of an ES module, and lists what they said.
import type { Node } from "oxc-parser";
import { boundNames, keyName, startOf, type Syntax } from "../syntax.ts";
import type { Edits } from "./edits.ts";
import { type Request, SCOPE } from "./translation.ts";

/** The variable that holds a default export which has no name. */
const DEFAULT = "__ntaskDefault";
const GAP = String.raw`(?:\s|/\*[^]*?\*/|//.*)*`;
const EXPORT_DEFAULT = new RegExp(`export${GAP}default`, "y");
const FUNCTION_HEAD = new RegExp(`(?:async${GAP})?function${GAP}\\*?`, "y");

interface Source extends Omit<Request, "line"> {
  /** The variable that holds the module's namespace. */
  readonly variable: string;
  readonly names: string[];
  readonly passesOn: [exported: string, imported: string][];
}

const nameOf = (node: Node): string => keyName(node) ?? "";

export class ModuleStatements {
  readonly sources: Source[] = [];
  /** By local name. An imported namespace is not among them, since it is a variable of its own. */
  readonly imports = new Map<string, { readonly source: Source; readonly name: string }>();
  /** The local names, by exported name. */
  readonly exports = new Map<string, string>();
  readonly #syntax: Syntax;
  readonly #edits: Edits;
  #naming = "";

  constructor(syntax: Syntax, edits: Edits) {
    [this.#syntax, this.#edits] = [syntax, edits];
    for (const node of syntax.program.body) this.#take(node);
    for (const [exported, local] of this.exports) {
      const imported = this.imports.get(local);
      imported?.source.passesOn.push([exported, imported.name]);
      if (imported) this.exports.delete(exported);
    }
  }

  /** Runs when the module is linked: before any module's own code, so that functions can be called in a cycle. */
  head(naming: string): string {
    const variables = this.sources.map(({ variable }) => variable);
    const getters = Array.from(this.exports, ([name, local]) => `[${JSON.stringify(name)},()=>${local}]`);
    const setters = variables.map((variable) => `__n=>${variable}=__n`);
    const declaration = variables.length > 0 ? `let ${variables.join()};` : "";
    return `"use strict";${declaration}${this.#naming}${naming}${SCOPE}.link([${getters.join()}],[${setters.join()}]);yield;`;
  }

  #take(node: Node): void {
    if (node.type === "ExportDefaultDeclaration") return this.#default(node);
    if (node.type === "ExportNamedDeclaration" && node.declaration) {
      for (const name of boundNames(node.declaration)) this.exports.set(name, name);
      return this.#edits.replace({ start: node.start, end: node.declaration.start }, ";");
    }
    if (node.type === "ImportDeclaration") {
      const whole = node.specifiers.find(({ type }) => type === "ImportNamespaceSpecifier");
      const source = this.#source(node, whole?.local.name);
      for (const item of node.specifiers.filter((one) => one !== whole))
        this.imports.set(item.local.name, {
          source,
          name: item.type === "ImportSpecifier" ? nameOf(item.imported) : "default",
        });
    } else if (node.type === "ExportAllDeclaration") {
      const source = this.#source(node);
      if (node.exported) source.passesOn.push([nameOf(node.exported), "*"]);
      else Object.assign(source, { isStar: true });
    } else if (node.type === "ExportNamedDeclaration") {
      const source = node.source && this.#source({ ...node, source: node.source });
      for (const { local, exported } of node.specifiers)
        if (source) source.passesOn.push([nameOf(exported), nameOf(local)]);
        else this.exports.set(nameOf(exported), nameOf(local));
    } else return;
    this.#edits.replace(node, ";");
  }

  #source(
    { source, attributes }: Pick<Extract<Node, { type: "ImportDeclaration" }>, "source" | "attributes">,
    own?: string,
  ): Source {
    // `memo` knows an import by this start of its variable's name.
    const variable = own ?? `import_$${this.sources.length}`;
    const type = attributes.find(({ key }) => keyName(key) === "type")?.value.value;
    const made = { specifier: source.value, type, variable, names: [], passesOn: [] };
    this.sources.push(made);
    return made;
  }

  #default(node: Extract<Node, { type: "ExportDefaultDeclaration" }>): void {
    const { declaration, start, end } = node;
    const isDeclaration = declaration.type === "FunctionDeclaration" || declaration.type === "ClassDeclaration";
    const name = isDeclaration ? declaration.id?.name : undefined;
    this.exports.set("default", name ?? DEFAULT);
    if (name !== undefined || declaration.type === "FunctionDeclaration") {
      this.#edits.replace({ start, end: startOf(declaration) }, ";");
      if (name !== undefined) return;
      this.#edits.insert(this.#after(FUNCTION_HEAD, declaration.start), ` ${DEFAULT}`);
      this.#naming = `${SCOPE}.name(${DEFAULT},"default");`;
      return;
    }
    // As the value of this property, a class or a function without a name is called "default".
    this.#edits.replace({ start, end: this.#after(EXPORT_DEFAULT, start) }, `;const ${DEFAULT}={default:`);
    this.#edits.close(this.#syntax.text[end - 1] === ";" ? end - 1 : end, "}.default;");
  }

  #after(pattern: RegExp, position: number): number {
    pattern.lastIndex = position;
    return position + (pattern.exec(this.#syntax.text)?.[0].length ?? 0);
  }
}
