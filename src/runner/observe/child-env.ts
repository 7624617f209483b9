// Tells a process that a body starts through node:child_process which task has started it, as `shell` does.
// An environment without a PATH was made to hold exactly what it has, and is left alone.
import type { ChildProcess } from "node:child_process";
import { isList, isRecord } from "../../base/checks.ts";
import { taskContext, unrecorded } from "../body/context.ts";
import { callEnv } from "../process/callers.ts";
import { isEnv, realEnv } from "./variables.ts";

function variablesFor(words: readonly unknown[]): Record<string, string> | undefined {
  const scope = taskContext.getStore()?.scope;
  return scope && unrecorded(() => callEnv(scope.session, scope.task, { shown: words.map(String).join(" ") }));
}

/** Gives the arguments of `execSync`, `execFileSync` or `spawnSync`, with the variables added to their options. */
export function withCaller(name: string, args: unknown[]): unknown[] {
  const [program, list] = args;
  const at = name === "execSync" || isRecord(list) ? 1 : 2;
  const options = args[at] ?? {};
  const added = variablesFor([program, ...(isList(list) ? list : [])]);
  if (!added || !isRecord(options)) return args;
  const env = !options.env || isEnv(options.env) ? realEnv : options.env;
  if (!isRecord(env) || !Object.keys(env).some((key) => /^path$/i.test(key))) return args;
  // Node also passes on the variables that an object inherits.
  const more = { ...options, env: { __proto__: env, ...added } };
  return at === 1 ? [program, more] : [program, list ?? [], more];
}

/** The child has been made, and is about to be started. */
export function tellChildOfCaller(child: ChildProcess): void {
  if (!taskContext.getStore()?.scope) return;
  const start = Reflect.get(child, "spawn") as (options: object) => unknown;
  Reflect.set(child, "spawn", (options: { args?: string[]; envPairs?: string[] }) => {
    const { args = [], envPairs = [] } = options;
    const added = variablesFor(args[0] === "/bin/sh" ? args.slice(-1) : args);
    if (added && envPairs.some((pair) => /^path=/i.test(pair))) {
      options.envPairs = [
        ...envPairs.filter((pair) => !Object.hasOwn(added, pair.split("=", 1)[0] ?? "")),
        ...Object.entries(added).map((pair) => pair.join("=")),
      ];
    }
    return start.call(child, options);
  });
}
