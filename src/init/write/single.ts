// Writes one step as a call of `task`.
import { type Commands, fromRoot, type Step } from "../plan.ts";
import { arrow, block, call, type Code, list, object, text } from "./code.ts";
import { cacheSettings, kindSettings, type Shared } from "./settings.ts";
import type { Unit } from "./units.ts";

/** The generated file's own helper, so that each script of the root takes one line. */
export const SCRIPT_HELPER = `/** Runs a script of package.json, with the words after "--" as its arguments. */
const script = (name: string) => ({ args = [] }: { args?: string[] }) => runScript(name, { args });`;

function commandsCode({ texts, cwd, env, isParallel }: Commands): Code {
  const variables = Object.entries(env).map(([name, value]): [string, Code] => [
    name,
    typeof value === "string" ? text(value) : ["process.env[", text(name), "] ?? ", text(value.default)],
  ]);
  const options = object([
    ["cwd", cwd === "." ? undefined : text(cwd)],
    ["env", object(variables)],
  ]);
  const [first = "", ...more] = texts.map((one) =>
    call("shell", typeof one === "string" ? text(one) : list(one.map(text)), options),
  );
  if (more.length === 0) return arrow("()", first);
  const all = [first, ...more];
  return arrow(
    "async ()",
    block(isParallel ? [["await ", call("Promise.all", list(all))]] : all.map((one) => ["await ", one])),
  );
}

function bodyOf({ owner, name, runs }: Step): Code | undefined {
  if (runs !== "script") return runs && commandsCode(runs);
  return owner.dir === "."
    ? call("script", text(name))
    : arrow("()", call("runScript", text(name), object([["cwd", text(owner.dir)]])));
}

/** `step` is absent for a task that only gathers. */
export function singleCode(unit: Unit, step: Step | undefined, deps: readonly Code[], shared: Shared): Code {
  const options = object([
    ["name", unit.identifier === unit.name ? undefined : text(unit.name)],
    ["description", step?.description ? text(step.description) : undefined],
    ["deps", deps.length > 0 ? list(step?.isSeries && deps.length > 1 ? [call("series", ...deps)] : deps) : undefined],
    ...(step?.runs ? kindSettings(step) : []),
  ]);
  const cache =
    step?.runs && step.isCached ? cacheSettings(step, shared, (pattern) => fromRoot(step.owner, pattern)) : undefined;
  return call("task", options, cache && call("cached", object(cache)), step && bodyOf(step));
}
