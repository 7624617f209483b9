// Reads a task's flags from the first parameter of its body.
import type { Node } from "oxc-parser";
import { UserError } from "../../base/errors.ts";
import { type Flag, flagName } from "../../define/project.ts";
import { type FunctionNode, isErased, keyName } from "../syntax.ts";
import { literalOf, propertiesOf, type Property, type Type, type TypeReader } from "./type-reader.ts";
import { type At, unreadable } from "./type-scope.ts";

export async function flagsOf({ node, syntax }: At<FunctionNode>, reader: TypeReader): Promise<Flag[]> {
  const first: Node | undefined = node.params.find((parameter) => !isErased(parameter));
  if (!first || first.type === "RestElement") return [];
  const pattern = first.type === "AssignmentPattern" ? first.left : first;
  if (pattern.type === "Identifier" && pattern.name.startsWith("_") && !pattern.typeAnnotation) return [];
  const wholeDefault = first.type === "AssignmentPattern" ? first.right : undefined;
  const presets = entriesOf(wholeDefault);
  const bound = entriesOf(pattern);
  const defaultOf = (name: string): Node | undefined => {
    const value = bound.get(name);
    return value?.type === "AssignmentPattern" ? value.right : undefined;
  };

  let properties: ReadonlyMap<string, Property>;
  if ("typeAnnotation" in pattern && pattern.typeAnnotation) {
    const at = { node: pattern.typeAnnotation.typeAnnotation, syntax };
    properties = propertiesOf(await reader.type(at), at);
  } else {
    const isTyped = /\.[cm]?tsx?$/.test(syntax.path);
    const advice = "Give the parameter a type annotation, or each of its properties a default value.";
    if (isTyped && pattern.type !== "ObjectPattern" && !wholeDefault)
      throw unreadable({ node: pattern, syntax }, advice);
    properties = new Map(
      [...new Map([...presets, ...bound])].map(([name, value]) => {
        const example = defaultOf(name) ?? presets.get(name);
        const at = { node: value, syntax };
        if (!example && isTyped) throw unreadable(at, advice);
        const type = async (): Promise<Type> =>
          example ? reader.value({ node: example, syntax }, false) : [{ kind: "string" }];
        return [name, { type, optional: false, doc: syntax.docOf(bound.get(name) ?? value), at }];
      }),
    );
  }

  const usesArguments = node.type !== "ArrowFunctionExpression" && /\barguments\b/.test(syntax.textOf(node));
  const flags: Flag[] = [];
  for (const [name, property] of properties) {
    const type = await property.type();
    const shape = shapeOf(type, property.at);
    const presetNode = presets.get(name);
    const preset = presetNode && literalOf(presetNode);
    if (presetNode && preset === undefined) {
      throw unreadable({ node: presetNode, syntax }, `Move this default into the destructuring: { ${name} = … }.`);
    }
    const fallback = presetNode ?? defaultOf(name);
    const optional = property.optional || fallback !== undefined || type.some((member) => member.kind === "undefined");
    const twin = flags.find((flag) => flagName(flag.name) === flagName(name));
    if (twin) {
      const place = property.at.syntax.placeOf(property.at.node.start);
      throw new UserError(`"${twin.name}" and "${name}" would both be ${flagName(name)}. Rename one.`, place);
    }
    flags.push({
      name,
      ...shape,
      required: !optional && shape.type !== "boolean",
      default: fallback && syntax.textOf(fallback),
      preset: preset ?? (!optional && shape.type === "boolean" ? false : undefined),
      assumed: usesArguments ? undefined : assumedIn(defaultOf(name)),
      description: property.doc,
    });
  }
  return flags;
}

const assumedIn = (node: Node | undefined): Flag["assumed"] =>
  node?.type === "ArrayExpression" && node.elements.length === 0 ? [] : node && literalOf(node);

function entriesOf(node: Node | undefined): Map<string, Node> {
  const items: readonly Node[] =
    node?.type === "ObjectPattern" || node?.type === "ObjectExpression" ? node.properties : [];
  const entries = new Map<string, Node>();
  for (const item of items) {
    const name = item.type === "Property" ? keyName(item.key, item.computed) : undefined;
    if (item.type === "Property" && name !== undefined) entries.set(name, item.value);
  }
  return entries;
}

function shapeOf(type: Type, at: At): Pick<Flag, "type" | "choices" | "names" | "repeated"> {
  const present = type.filter((member) => member.kind !== "undefined");
  const list = present.length === 1 && present[0]?.kind === "array" ? present[0].of : undefined;
  const members = (list ?? present).map((member) => {
    if (member.kind === "array" || member.kind === "object" || member.kind === "undefined") throw unreadable(at);
    return member;
  });
  const kinds = new Set(members.map((member) => member.kind));
  const choices = members.flatMap(({ value }) => (value === undefined || typeof value === "boolean" ? [] : value));
  const isChoice = choices.length > 0 && choices.length === members.length;
  const [kind] = kinds;
  if (!kind || (kinds.size > 1 && !isChoice) || (list && kind === "boolean")) throw unreadable(at);
  const names = members.flatMap((member) => member.name ?? []);
  return {
    type: kinds.size > 1 ? "string" : kind,
    choices: isChoice ? choices : undefined,
    names: isChoice && names.length === choices.length ? names : undefined,
    repeated: list !== undefined,
  };
}
