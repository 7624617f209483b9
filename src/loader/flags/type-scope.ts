// Finds the declarations behind a name in a type, through imports and re-exports of project files.
import type { Node } from "oxc-parser";
import { UserError } from "../../base/errors.ts";
import { declaredNames, interfaceOf } from "../interface.ts";
import { childrenOf, type Syntax } from "../syntax.ts";

/** A node, with the file that it is in and the type arguments in force there. */
export interface At<N extends Node = Node> {
  readonly node: N;
  readonly syntax: Syntax;
  readonly typeArguments?: ReadonlyMap<string, At>;
}

/** Parses the project file that a specifier leads to. Packages give `undefined`. */
export type OpenModule = (from: Syntax, specifier: string) => Promise<Syntax | undefined>;

export function unreadable({ node, syntax }: At, advice = ""): UserError {
  const text = syntax.textOf(node).replaceAll(/\s+/g, " ").slice(0, 60);
  const kinds =
    "A flag is a string, a number, a boolean, a union of literals, an enum, or an array of these, declared in a project file.";
  return new UserError(`Cannot make command-line flags from "${text}". ${advice || kinds}`, syntax.placeOf(node.start));
}

/** `a.b.c` as its names. */
export function pathOf(node: Node): string[] {
  if (node.type === "TSQualifiedName") return [...pathOf(node.left), node.right.name];
  if (node.type === "MemberExpression") return [...pathOf(node.object), ...pathOf(node.property)];
  return node.type === "Identifier" ? [node.name] : [""];
}

export interface Found {
  readonly declarations: readonly At[];
  /** The names that were left over, such as the member in `Stage.Dev`. */
  readonly rest: readonly string[];
}

const NOTHING: Found = { declarations: [], rest: [] };

export class TypeScope {
  readonly #open: OpenModule;

  constructor(open: OpenModule) {
    this.#open = open;
  }

  /** Looks from the innermost block around `offset` outwards. */
  async find(syntax: Syntax, path: readonly string[], offset = -1, seen = new Set<string>()): Promise<Found> {
    const [name = "", ...rest] = path;
    let declarations: At[] = [];
    for (let scope: Node | undefined = syntax.program; scope;) {
      const children = childrenOf(scope);
      const here = children
        .map((child) => ("declaration" in child && child.declaration ? child.declaration : child))
        .filter(
          (node) => node.type !== "Identifier" && !node.type.endsWith("Pattern") && declaredNames(node).includes(name),
        );
      if (here.length > 0) declarations = here.map((node) => ({ node, syntax }));
      scope = children.find((child) => child.start <= offset && offset < child.end);
    }
    const imported = declarations.length > 0 ? undefined : interfaceOf(syntax.program, "types").imports.get(name);
    return imported ? this.from(syntax, imported.specifier, [imported.name, ...rest], seen) : { declarations, rest };
  }

  async from(importer: Syntax, specifier: string, path: readonly string[], seen = new Set<string>()): Promise<Found> {
    const [name = "", ...rest] = path[0] === "*" ? path.slice(1) : path;
    const syntax = await this.#open(importer, specifier);
    if (!syntax || seen.has(`${syntax.path}#${name}`)) return NOTHING;
    seen.add(`${syntax.path}#${name}`);
    const { exports, stars } = interfaceOf(syntax.program, "types");
    const target = exports.get(name);
    if (typeof target === "string") return this.find(syntax, [target, ...rest], -1, seen);
    if (target) return this.from(syntax, target.specifier, [target.name, ...rest], seen);
    for (const star of stars) {
      const found = await this.from(syntax, star, [name, ...rest], seen);
      if (found.declarations.length > 0) return found;
    }
    return NOTHING;
  }
}
