// What a module imports and exports.
import type { Node, Program } from "oxc-parser";
import { boundNames, keyName } from "./syntax.ts";

/** A name from another module. `*` is the module's namespace. */
export interface Import {
  readonly specifier: string;
  readonly name: string;
}

export interface Interface {
  /** By local name. */
  readonly imports: ReadonlyMap<string, Import>;
  /** By exported name: a local name, or a name from another module. */
  readonly exports: ReadonlyMap<string, string | Import>;
  /** The modules of `export * from`. */
  readonly stars: readonly string[];
}

export function interfaceOf(program: Program, of: "values" | "types"): Interface {
  const imports = new Map<string, Import>();
  const exports = new Map<string, string | Import>();
  const stars: string[] = [];
  const nameOf = (node: Node): string => keyName(node) ?? "";
  const counts = (kind: string | null | undefined): boolean => of === "types" || kind !== "type";

  for (const node of program.body) {
    if (node.type === "ImportDeclaration" && counts(node.importKind)) {
      for (const item of node.specifiers) {
        if (item.type === "ImportSpecifier" && !counts(item.importKind)) continue;
        const whole = item.type === "ImportDefaultSpecifier" ? "default" : "*";
        const name = item.type === "ImportSpecifier" ? nameOf(item.imported) : whole;
        imports.set(item.local.name, { specifier: node.source.value, name });
      }
    } else if (node.type === "ExportAllDeclaration" && counts(node.exportKind)) {
      if (node.exported) exports.set(nameOf(node.exported), { specifier: node.source.value, name: "*" });
      else stars.push(node.source.value);
    } else if (node.type === "ExportNamedDeclaration" && counts(node.exportKind)) {
      for (const name of declaredNames(node.declaration)) exports.set(name, name);
      for (const { local, exported, exportKind } of node.specifiers) {
        const name = nameOf(local);
        if (counts(exportKind))
          exports.set(nameOf(exported), node.source ? { specifier: node.source.value, name } : name);
      }
    } else if (node.type === "ExportDefaultDeclaration") {
      exports.set(
        "default",
        (of === "types" ? (declaredNames(node.declaration)[0] ?? keyName(node.declaration)) : undefined) ?? "default",
      );
    }
  }
  return { imports, exports, stars };
}

/** Like `boundNames`, with the names of types too. */
export function declaredNames(node: Node | null): string[] {
  return node?.type === "TSInterfaceDeclaration" || node?.type === "TSTypeAliasDeclaration"
    ? [node.id.name]
    : boundNames(node);
}
