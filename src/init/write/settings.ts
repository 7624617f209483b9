// The options of one step, as code.
import type { Step } from "../plan.ts";
import { call, type Code, list, object, text } from "./code.ts";

/** Each option by its name. One that has its default value is absent. */
export type Settings = Map<string, Code | undefined>;

/** What every cached member of a family has, and what the file therefore holds once, in a constant. */
export interface Shared {
  readonly env: readonly string[];
  readonly inputs: readonly string[];
}

export const texts = (items: readonly string[]): Code | undefined =>
  items.length > 0 ? list(items.map(text)) : undefined;

export const patternCode = (pattern: string, isOptional = false): Code =>
  (isOptional && object([["optional", text(pattern)]])) || text(pattern);

export const AUTO = "{ auto: true }";

/** `place` gives a pattern as the call that it is written in takes it. */
export function cacheSettings(step: Step, shared: Shared, place = (pattern: string): string => pattern): Settings {
  const paths = (patterns: readonly string[]): Code[] =>
    patterns.map((one) => patternCode(place(one), step.optional?.has(one)));
  const beyond = (name: keyof Shared, items: readonly Code[]): Code =>
    items.length > 0 ? list([`...${name}`, ...items]) : name;
  const [inputs, env] = [
    step.inputs.filter((one) => !shared.inputs.includes(one)),
    step.env.filter((one) => !shared.env.includes(one)),
  ];
  const ownInputs = inputs.length > 0 ? list([AUTO, ...paths(inputs)]) : text("auto");
  const { outputs } = step;
  return new Map([
    ["inputs", shared.inputs.length > 0 ? beyond("inputs", paths(inputs)) : ownInputs],
    ["outputs", outputs === "auto" ? text("auto") : outputs.length > 0 ? list(paths(outputs)) : undefined],
    ["clean", step.keepsOutputs && outputs.length > 0 ? "false" : undefined],
    ["env", shared.env.length > 0 ? beyond("env", env.map(text)) : texts(env)],
    ["passEnv", texts(step.passEnv)],
    ["probes", texts(step.probes)],
  ]);
}

export function kindSettings({ service, isInteractive }: Step): Settings {
  const ready = service?.ready === undefined ? undefined : call("new RegExp", text(service.ready));
  return new Map([
    ["service", service && (object([["ready", ready]]) ?? "{}")],
    ["interactive", isInteractive ? "true" : undefined],
  ]);
}
