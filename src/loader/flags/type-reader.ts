// Evaluates the small part of TypeScript's type language that flags are written in.
import type { Node } from "oxc-parser";
import type { Scalar } from "../../define/tags.ts";
import { keyName, stringOf } from "../syntax.ts";
import { type At, type Found, pathOf, type TypeScope, unreadable } from "./type-scope.ts";

export interface Property {
  /** It is read only when needed, so that a property which `Omit` removes may have any type. */
  readonly type: () => Promise<Type>;
  readonly optional: boolean;
  readonly doc?: string;
  readonly at: At;
}

export type Member =
  | { readonly kind: "string" | "number" | "boolean"; readonly value?: Scalar; readonly name?: string }
  | { readonly kind: "array"; readonly of: Type }
  | { readonly kind: "object"; readonly properties: ReadonlyMap<string, Property> }
  | { readonly kind: "undefined" };

/** The members of a union. */
export type Type = readonly Member[];

/** Deeper than this, a type refers to itself. */
const DEEPEST = 64;

export function literalOf(node: Node): Scalar | undefined {
  if (node.type === "UnaryExpression" && node.operator === "-") {
    const value = literalOf(node.argument);
    return typeof value === "number" ? -value : undefined;
  }
  const value = node.type === "Literal" ? node.value : stringOf(node);
  return typeof value === "string" || typeof value === "number" || typeof value === "boolean" ? value : undefined;
}

const scalar = (value: Scalar, name?: string): Member => ({ kind: typeof value as "string", value, name });
const objectOf = (properties: Iterable<readonly [string, Property]>): Type => [
  { kind: "object", properties: new Map(properties) },
];
const widen = (type: Type): Type =>
  type.map((m) => (m.kind === "array" ? { ...m, of: widen(m.of) } : "value" in m && !m.name ? { kind: m.kind } : m));

export function propertiesOf(type: Type, at: At): ReadonlyMap<string, Property> {
  const [only, ...others] = type.filter((member) => member.kind !== "undefined");
  if (only?.kind === "object" && others.length === 0) return only.properties;
  throw unreadable(at, "A task's first parameter must be an object, such as { version }: { version: string }.");
}

export class TypeReader {
  readonly #scope: TypeScope;

  constructor(scope: TypeScope) {
    this.#scope = scope;
  }

  async type(at: At, depth = 0): Promise<Type> {
    const { node } = at;
    const read = (child: Node): Promise<Type> => this.type({ ...at, node: child }, depth + 1);
    if (depth > DEEPEST) throw unreadable(at);
    switch (node.type) {
      case "TSStringKeyword":
      case "TSTemplateLiteralType":
        return [{ kind: "string" }];
      case "TSNumberKeyword":
        return [{ kind: "number" }];
      case "TSBooleanKeyword":
        return [{ kind: "boolean" }];
      case "TSUndefinedKeyword":
      case "TSNullKeyword":
        return [{ kind: "undefined" }];
      case "TSLiteralType":
        return this.value({ ...at, node: node.literal }, true, depth);
      case "TSTypeAnnotation":
      case "TSParenthesizedType":
        return read(node.typeAnnotation);
      case "TSArrayType":
        return [{ kind: "array", of: await read(node.elementType) }];
      case "TSUnionType":
        return (await Promise.all(node.types.map(read))).flat();
      case "TSIntersectionType":
        return intersect(await Promise.all(node.types.map(read)));
      case "TSTypeLiteral":
        return this.#members(at, node.members, depth);
      case "TSTypeOperator": {
        const inner = await read(node.typeAnnotation);
        return node.operator === "keyof" ? [...propertiesOf(inner, at).keys()].map((key) => scalar(key)) : inner;
      }
      case "TSIndexedAccessType":
        return index(await read(node.objectType), await read(node.indexType), at);
      case "TSTypeQuery":
        return this.#named(at, node.exprName, depth);
      case "TSTypeReference":
      case "TSInterfaceHeritage":
      case "TSImportType":
        return this.#reference({ ...at, node }, depth);
      default:
        throw unreadable(at);
    }
  }

  /** The type of an expression. `exact` keeps literals, as `as const` does. */
  async value(at: At, exact: boolean, depth = 0): Promise<Type> {
    const { node } = at;
    const read = (child: Node, keep = exact): Promise<Type> => this.value({ ...at, node: child }, keep, depth + 1);
    const literal = literalOf(node);
    if (literal !== undefined) return exact ? [scalar(literal)] : widen([scalar(literal)]);
    if (depth > DEEPEST) throw unreadable(at);
    if (node.type === "TemplateLiteral") return [{ kind: "string" }];
    if (node.type === "Identifier" || node.type === "MemberExpression") return this.#named(at, node, depth);
    if (node.type === "TSSatisfiesExpression") return read(node.expression);
    if (node.type === "LogicalExpression") return read(node.right, false);
    if (node.type === "TSAsExpression") {
      const isConst = at.syntax.textOf(node.typeAnnotation) === "const";
      return isConst ? read(node.expression, true) : this.type({ ...at, node: node.typeAnnotation }, depth + 1);
    }
    if (node.type === "BinaryExpression" && /^(\*\*?|[-/%]|<<)$/.test(node.operator)) return [{ kind: "number" }];
    if (node.type === "ArrayExpression") {
      const items = await Promise.all(node.elements.flatMap((item) => (item ? read(item) : [])));
      return [{ kind: "array", of: items.length > 0 ? items.flat() : [{ kind: "string" }] }];
    }
    if (node.type !== "ObjectExpression") throw unreadable(at, "Give the parameter a type annotation.");
    return objectOf(
      node.properties.map((item) => {
        const name = item.type === "Property" ? keyName(item.key, item.computed) : undefined;
        if (item.type !== "Property" || name === undefined) throw unreadable({ ...at, node: item });
        return [
          name,
          { type: () => read(item.value), optional: false, doc: at.syntax.docOf(item), at: { ...at, node: item } },
        ];
      }),
    );
  }

  #members(at: At, members: readonly Node[], depth: number): Type {
    return objectOf(
      members.map((node) => {
        const name = node.type === "TSPropertySignature" ? keyName(node.key, node.computed) : undefined;
        const annotation = node.type === "TSPropertySignature" ? node.typeAnnotation : undefined;
        if (node.type !== "TSPropertySignature" || name === undefined || !annotation) throw unreadable({ ...at, node });
        const type = (): Promise<Type> => this.type({ ...at, node: annotation }, depth + 1);
        return [name, { type, optional: node.optional, doc: at.syntax.docOf(node), at: { ...at, node } }];
      }),
    );
  }

  /** The type of the constant or enum member that `name` names. */
  async #named(at: At, name: Node, depth: number): Promise<Type> {
    const path = pathOf(name);
    const { declarations, rest } = await this.#scope.find(at.syntax, path, name.start);
    const wanted = path[path.length - rest.length - 1];
    for (const { node, syntax } of declarations) {
      if (node.type === "TSEnumDeclaration") {
        const members = enumMembers({ node, syntax });
        if (rest.length > 0) return members;
        return objectOf(
          members.map((m) => ["name" in m ? `${m.name}` : "", { type: async () => [m], optional: false, at }]),
        );
      }
      const declarators = node.type === "VariableDeclaration" ? node.declarations : [];
      const { id, init } = declarators.find((item) => keyName(item.id) === wanted) ?? declarators[0] ?? {};
      if (!id?.typeAnnotation && !init) continue;
      let type = await (id?.typeAnnotation
        ? this.type({ node: id.typeAnnotation, syntax }, depth + 1)
        : this.value({ node: init ?? node, syntax }, false, depth + 1));
      for (const key of rest) type = await index(type, [scalar(key)], at);
      return type;
    }
    throw unreadable(at, at.node.type === "TSTypeQuery" ? "" : "Give the parameter a type annotation.");
  }

  async #reference(
    at: At<Extract<Node, { type: "TSTypeReference" | "TSInterfaceHeritage" | "TSImportType" }>>,
    depth: number,
  ): Promise<Type> {
    const { node } = at;
    const name =
      node.type === "TSTypeReference" ? node.typeName : node.type === "TSImportType" ? node.qualifier : node.expression;
    const path = name ? pathOf(name) : [];
    const bound = at.typeArguments?.get(path.join("."));
    if (bound) return this.type(bound, depth + 1);
    const given = (node.typeArguments?.params ?? []).map((param): At => ({ ...at, node: param }));
    const found: Found = await (node.type === "TSImportType"
      ? this.#scope.from(at.syntax, node.source.value, path)
      : this.#scope.find(at.syntax, path, node.start));
    const parts: Type[] = [];
    for (const { node: declaration, syntax } of found.declarations) {
      if (declaration.type === "TSEnumDeclaration") {
        return enumMembers({ node: declaration, syntax }).filter((m) =>
          found.rest.every((key) => "name" in m && m.name === key),
        );
      }
      if (declaration.type !== "TSTypeAliasDeclaration" && declaration.type !== "TSInterfaceDeclaration") continue;
      const parameters = declaration.typeParameters?.params ?? [];
      const typeArguments = new Map(
        parameters.map((p, i) => [p.name.name, given[i] ?? { node: p.default ?? p, syntax }]),
      );
      const inside = { node: declaration, syntax, typeArguments };
      if (declaration.type === "TSTypeAliasDeclaration")
        return this.type({ ...inside, node: declaration.typeAnnotation }, depth + 1);
      for (const base of declaration.extends) parts.push(await this.type({ ...inside, node: base }, depth + 1));
      parts.push(this.#members(inside, declaration.body.body, depth));
    }
    if (parts.length > 0) return intersect(parts);
    return builtIn(path.join("."), await Promise.all(given.map((argument) => this.type(argument, depth + 1))), at);
  }
}

function enumMembers({ node, syntax }: At<Extract<Node, { type: "TSEnumDeclaration" }>>): Type {
  let next = 0;
  return node.body.members.map((member) => {
    const value = member.initializer ? literalOf(member.initializer) : next;
    if (value === undefined)
      throw unreadable({ node: member, syntax }, "Give each member of the enum a literal value.");
    if (typeof value === "number") next = value + 1;
    return scalar(value, keyName(member.id));
  });
}

/** Objects merge. In `string & {}` and other brands, the scalar counts. */
function intersect(types: readonly Type[]): Type {
  const plain = types.find((type) => type.some((member) => member.kind !== "object"));
  return plain ?? objectOf(types.flat().flatMap((member) => (member.kind === "object" ? [...member.properties] : [])));
}

async function index(type: Type, keys: Type, at: At): Promise<Type> {
  if (type[0]?.kind === "array") return type[0].of;
  const chosen = keys.map((key) => ("value" in key ? propertiesOf(type, at).get(String(key.value)) : undefined));
  if (chosen.includes(undefined)) throw unreadable(at);
  return (await Promise.all(chosen.flatMap((property) => property?.type() ?? []))).flat();
}

function builtIn(name: string, [subject = [], keys = []]: readonly Type[], at: At): Type {
  const isListed = (value: Scalar | undefined): boolean => keys.some((key) => "value" in key && key.value === value);
  switch (name) {
    case "Array":
    case "ReadonlyArray":
      return [{ kind: "array", of: subject }];
    case "Readonly":
      return subject;
    case "NonNullable":
      return subject.filter((member) => member.kind !== "undefined");
    case "Partial":
    case "Required":
      return objectOf(
        [...propertiesOf(subject, at)].map(([key, item]) => [key, { ...item, optional: name === "Partial" }]),
      );
    case "Pick":
    case "Omit":
      return objectOf([...propertiesOf(subject, at)].filter(([key]) => isListed(key) === (name === "Pick")));
    case "Record":
      return objectOf(
        subject.map((key) => {
          if (!("value" in key)) throw unreadable(at);
          return [String(key.value), { type: async () => keys, optional: false, at }];
        }),
      );
    case "Extract":
    case "Exclude":
      if (keys.some((key) => !("value" in key))) throw unreadable(at);
      return subject.filter((member) => ("value" in member && isListed(member.value)) === (name === "Extract"));
    default:
      throw unreadable(at);
  }
}
