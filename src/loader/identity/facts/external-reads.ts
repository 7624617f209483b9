// What code reads besides its own variables: files that it names, and things that differ between processes.
import type { Node } from "oxc-parser";
import { keyName, stringOf } from "../../syntax.ts";
import { type Call, propertiesOf } from "./api-calls.ts";
import type { SideFile } from "./facts.ts";
import { chainOf, type Names } from "./names.ts";

const STEADY_PROCESS = /^(env|platform|arch|versions?|cwd|stdout|stderr|on|once|exit|exitCode|nextTick)$/;
const VOLATILE_GLOBAL = /^(Date\.now|Math\.random|performance\.now|crypto\.(getRandomValues|randomUUID)|fetch\.)$/;
const VOLATILE_IMPORT = /^(child_process|net|https?|readline|worker_threads)\.|^crypto\.random|^util\.parseArgs$/;

/** Whether this is a member of `process` that differs between processes, such as `process.argv`. */
export function isVolatileValue(node: Node, names: Names): boolean {
  const [member] = names.processPath(node) ?? [];
  return member !== undefined && !STEADY_PROCESS.test(member);
}

export function readsArgv(node: Node, names: Names): boolean {
  const { root, members } = chainOf(node);
  const imported = names.importOf(root);
  const isParser = /^(node:)?util$/.test(imported?.specifier ?? "") && (members[0] ?? imported?.name) === "parseArgs";
  return isParser || names.processPath(node)?.[0] === "argv";
}

export function volatilityOf(call: Call, names: Names): "volatile" | "reads-files" | undefined {
  if (names.apiName(call.callee) === "memo" && propertiesOf(call.arguments[1], (name) => name === "inputs").length > 0)
    return "reads-files";
  const { root, members } = chainOf(call.callee);
  const global = names.globalName(root);
  if (global === "Date" && members.length + call.arguments.length === 0) return "volatile";
  if (global !== undefined) return VOLATILE_GLOBAL.test(`${global}.${members[0] ?? ""}`) ? "volatile" : undefined;
  const imported = names.importOf(root);
  const name = `${imported?.specifier.replace(/^node:/, "").split("/")[0]}.${members.at(-1) ?? imported?.name}`;
  if (/^fs\.(read|glob|l?stat|exists|open|createRead)/.test(name)) return "reads-files";
  return VOLATILE_IMPORT.test(name) ? "volatile" : undefined;
}

/** The file that a call loads or reads. `any` is for a computed path to load. */
export function sideFileOf({ callee, arguments: [first] }: Call, when: "load" | "run"): SideFile | "any" | undefined {
  const { root, members } = chainOf(callee);
  const name =
    members.at(-1) ??
    (root.type === "Identifier" ? root.name : root.type === "CallExpression" ? keyName(root.callee) : undefined);
  const url = first?.type === "NewExpression" && keyName(first.callee) === "URL" ? first.arguments[0] : undefined;
  const path = stringOf(url ?? first);
  // A function whose name ends in "require" is taken to be one that createRequire made.
  if (/require$/i.test(name ?? "") && !(name === "createRequire" && root.type !== "CallExpression"))
    return path === undefined ? "any" : path.startsWith(".") ? { path, base: "module", when } : undefined;
  const isRead = /^readFile(Sync)?$/.test(name ?? "") && path !== undefined && when === "load";
  return isRead ? { path, base: url ? "module" : "root", when } : undefined;
}
