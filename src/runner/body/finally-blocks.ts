// Tells whether a call was made from a `finally` block. Nothing at run time shows that, so the calling code is parsed.
// V8's inspector has the text of every script as it runs, compiled or not. No port is opened.
import type * as Inspector from "node:inspector";
import type * as Parser from "oxc-parser";
import { isInNodeModules } from "../../base/paths.ts";

type Node = Parser.Node;

/** What `await using` calls. */
const DISPOSER = /\[(Symbol|nodejs)\.(async)?dispose]/i;

interface Script {
  /** Its `finally` blocks, and the functions that are written in a promise's `finally(…)`. */
  readonly blocks: Node[];
  /** The functions that a promise's `finally(…)` hands over to. Once they await, no frame of the stack is in a block. */
  readonly handlers: Set<string | undefined>;
  /** By the position of each `await`: the function whose result it waits for. */
  readonly awaited: Map<number, string | undefined>;
}

/** By their hashes. */
const scripts = new Map<string, Script>();

function textsOf(hashes: ReadonlySet<string>): Map<string, string> {
  const session = new (require("node:inspector") as typeof Inspector).Session();
  const [ids, texts] = [new Map<string, string>(), new Map<string, string>()];
  session.connect();
  // A session in its own thread answers at once.
  session.on("Debugger.scriptParsed", ({ params }) => hashes.has(params.hash) && ids.set(params.hash, params.scriptId));
  session.post("Debugger.enable");
  for (const [hash, scriptId] of ids)
    session.post("Debugger.getScriptSource", { scriptId }, (error, got) => error ?? texts.set(hash, got.scriptSource));
  session.disconnect();
  return texts;
}

/** `down` for each of `down`, `db.down` and `db.down()`. */
function functionIn(node: Node): string | undefined {
  if (node.type === "Identifier") return node.name;
  if (node.type === "MemberExpression") return functionIn(node.property);
  return node.type === "CallExpression" ? functionIn(node.callee) : undefined;
}

function read(text: string): Script {
  const script: Script = { blocks: [], handlers: new Set(), awaited: new Map() };
  if (!text.includes("finally")) return script;
  const { parseSync, visitorKeys } = require("oxc-parser") as typeof Parser;
  const handlers: Node[] = [];
  const nodes = new Set<Node>([parseSync("script.js", text, { sourceType: "unambiguous" }).program]);
  // A node comes before those inside it.
  for (const node of nodes) {
    for (const key of visitorKeys[node.type] ?? [])
      for (const child of [Reflect.get(node, key) as Node | (Node | null)[] | null].flat()) if (child) nodes.add(child);
    if (node.type === "TryStatement" && node.finalizer) script.blocks.push(node.finalizer);
    if (node.type === "AwaitExpression") script.awaited.set(node.start, functionIn(node.argument));
    if (node.type !== "CallExpression") continue;
    if (handlers.some((handler) => isInside(node.start, handler))) script.handlers.add(functionIn(node));
    const [handler] = functionIn(node) === "finally" ? node.arguments : [];
    if (!handler) continue;
    handlers.push(handler);
    script.blocks.push(handler);
    script.handlers.add(functionIn(handler));
  }
  return script;
}

const isInside = (at: number, { start, end }: Node): boolean => start <= at && at < end;

const isInBlock = (frame: NodeJS.CallSite): boolean =>
  scripts.get(frame.getScriptHash())?.blocks.some((block) => isInside(frame.getPosition(), block)) === true;

/** The same function may be called in the usual way too. Then the frame outside it calls it, or awaits it by name. */
function isHandler(frame: NodeJS.CallSite, outer: NodeJS.CallSite | undefined): boolean {
  const name = frame.getFunctionName();
  if (!name || ![...scripts.values()].some(({ handlers }) => handlers.has(name))) return false;
  if (!outer) return true;
  const awaited = outer.isAsync() ? scripts.get(outer.getScriptHash())?.awaited.get(outer.getPosition()) : undefined;
  return awaited !== undefined && awaited !== name;
}

/** A queue starts its next job from a `finally`. So a package's block counts only for the commands of that same file. */
const counts = (frame: NodeJS.CallSite, [innermost]: readonly NodeJS.CallSite[]): boolean =>
  !isInNodeModules(frame.getFileName() ?? "") || frame.getFileName() === innermost?.getFileName();

/** `frames` are those of the user's code and of packages, also the ones that only await the call. */
export function isInFinally(frames: readonly NodeJS.CallSite[]): boolean {
  if (frames.some((frame) => DISPOSER.test(frame.getFunctionName() ?? ""))) return true;
  const unknown = new Set(frames.map((frame) => frame.getScriptHash()).filter((hash) => !scripts.has(hash)));
  for (const [hash, text] of unknown.size > 0 ? textsOf(unknown) : []) scripts.set(hash, read(text));
  return frames.some(
    (frame, index) => (isInBlock(frame) || isHandler(frame, frames[index + 1])) && counts(frame, frames),
  );
}
