// Looks inside the functions of a script that Node runs itself, through V8's inspector. No port is opened.
import type * as Inspector from "node:inspector";
import { isAbsolute } from "node:path";
import { fileURLToPath } from "node:url";

/** The variables that a function can see, by scope, from the inside out. They are copies, taken at one moment. */
export type Scopes = readonly { readonly description: string; readonly object: Readonly<Record<string, unknown>> }[];

/** Values pass to and from the inspector through this global. */
const BOX = "ntask.inspector";
const BOX_CODE = `globalThis[Symbol.for("${BOX}")]`;

let session: Inspector.Session | undefined;
const urls = new Map<string, string>();

/** A session in its own thread answers at once. */
function ask<T>(method: string, params: object = {}): T {
  if (!session) {
    session = new (require("node:inspector") as typeof Inspector).Session();
    session.connect();
    session.on("Debugger.scriptParsed", ({ params: { scriptId, url } }) => urls.set(scriptId, url));
  }
  let [failure, answer]: [unknown, unknown] = [new Error("Node's inspector does not answer"), undefined];
  session.post(method, params, (error, result) => void ([failure, answer] = [error, result]));
  if (failure) throw failure as Error;
  return answer as T;
}

function withInternals<T>(
  fn: object,
  use: (find: (name: string) => Inspector.Runtime.RemoteObject | undefined, box: { value: unknown }) => T,
): T {
  const box = { value: fn as unknown };
  Reflect.set(globalThis, Symbol.for(BOX), box);
  try {
    const { result } = ask<Inspector.Runtime.EvaluateReturnType>("Runtime.evaluate", {
      expression: `${BOX_CODE}.value`,
      objectGroup: BOX,
    });
    const { internalProperties } = ask<Inspector.Runtime.GetPropertiesReturnType>("Runtime.getProperties", {
      objectId: result.objectId,
      ownProperties: true,
    });
    return use((name) => internalProperties?.find((one) => one.name === name)?.value, box);
  } finally {
    ask("Runtime.releaseObjectGroup", { objectGroup: BOX });
    Reflect.deleteProperty(globalThis, Symbol.for(BOX));
  }
}

export function scopesOf(fn: object): Scopes {
  return withInternals(fn, (find, box) => {
    const objectId = find("[[Scopes]]")?.objectId;
    if (objectId === undefined) return [];
    ask("Runtime.callFunctionOn", { objectId, functionDeclaration: `function () { ${BOX_CODE}.value = this; }` });
    return Array.from(box.value as Scopes).filter(({ description }) => description !== "Global");
  });
}

/** The script that a function is written in. A bound function or one of V8's own has none. */
export const scriptOf = (fn: object): string | undefined =>
  withInternals(fn, (find) => (find("[[FunctionLocation]]")?.value as { scriptId: string } | undefined)?.scriptId);

/** Listing the scripts takes some 20 ms. A script of Node's own has no path. */
export function pathOfScript(id: string): string | undefined {
  if (!urls.has(id)) for (const method of ["Debugger.enable", "Debugger.disable"]) ask(method);
  const url = urls.get(id) ?? "";
  return url.startsWith("file:") ? fileURLToPath(url) : isAbsolute(url) ? url : undefined;
}
