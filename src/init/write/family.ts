// Writes the steps of one script as a call of `packages.script`: the usual settings, and the packages that differ.
import type { Owner, Step } from "../plan.ts";
import { call, type Code, flat, list, object, text } from "./code.ts";
import { cacheSettings, kindSettings, type Settings, type Shared } from "./settings.ts";
import type { Unit } from "./units.ts";

/** What an override writes to take an option back. */
const DEFAULTS: Readonly<Record<string, string>> = {
  follow: "true",
  service: "false",
  interactive: "false",
  clean: "true",
};

/** The generated file's own helper, for an override that at least `MANY` packages have. */
export const ALIKE_HELPER = `/** The same override for several packages. */
const alike = (names: string[], own: ScriptOptions | false) => Object.fromEntries(names.map((name) => [name, own]));`;
const MANY = 4;

interface Member {
  readonly step: Step;
  readonly order: Settings;
  readonly kind: Settings;
  readonly cache: Settings | undefined;
}

const spelling = (code: Code | undefined): string => (code === undefined ? "" : flat(code));

function commonest(all: readonly Settings[]): Settings {
  const valueOf = (name: string): Code | undefined => {
    const values = all.map((settings) => settings.get(name));
    const spelt = values.map(spelling);
    const counts = spelt.map((one) => spelt.filter((other) => other === one).length);
    return values[counts.indexOf(Math.max(...counts))];
  };
  return new Map([...(all[0]?.keys() ?? [])].map((name) => [name, valueOf(name)]));
}

function differences(own: Settings, usual: Settings): [string, Code][] {
  const differing = [...own].filter(([name, value]) => spelling(value) !== spelling(usual.get(name)));
  return differing.map(([name, value]) => [name, value ?? DEFAULTS[name] ?? "[]"]);
}

function overridesCode(overrides: readonly (readonly [name: string, Code | undefined])[]): Code | undefined {
  const groups = new Map<string, { readonly code: Code; readonly names: string[] }>();
  for (const [name, code] of overrides) {
    if (code !== undefined && !groups.get(flat(code))?.names.push(name))
      groups.set(flat(code), { code, names: [name] });
  }
  const large = [...groups.values()].filter(({ names }) => names.length >= MANY);
  return object(
    overrides.filter(([name]) => !large.some(({ names }) => names.includes(name))),
    large.map(({ code, names }) => call("alike", list(names.map(text)), code)),
  );
}

/** `depsOf` gives the code for a step's dependencies. `packages` are all that the family could have a task for. */
export function familyCode(
  unit: Unit,
  packages: readonly Owner[],
  shared: Shared,
  depsOf: (step: Step) => Code | undefined,
): Code {
  const members = unit.steps.map((step): Member => {
    const follows = step.deps.some(({ name, of }) => name === step.name && of === "dependencies");
    const order: Settings = new Map([
      ["deps", depsOf(step)],
      ["follow", follows ? undefined : "false"],
    ]);
    return { step, order, kind: kindSettings(step), cache: step.isCached ? cacheSettings(step, shared) : undefined };
  });
  // A new package gets the usual settings, so those are taken from the steps that have no settings of their own.
  const tests = [
    (step: Step): unknown => step.isUsual && step.runs,
    (step: Step): unknown => step.isUsual,
    (step: Step): unknown => step.runs,
  ];
  const models =
    tests.map((test) => members.filter(({ step }) => test(step))).find(({ length }) => length > 0) ?? members;
  const caches = models.flatMap(({ cache }) => cache ?? []);
  const [order, kind] = [commonest(models.map((one) => one.order)), commonest(models.map((one) => one.kind))];
  const cache = caches.length * 2 > models.length ? commonest(caches) : undefined;

  const overrideOf = (member: Member): Code | undefined => {
    if (!member.step.runs) return object(differences(member.order, order));
    const ownCache = member.cache ? object(cache ? differences(member.cache, cache) : member.cache) : cache && "false";
    return object([...differences(member.order, order), ...differences(member.kind, kind), ["cache", ownCache]]);
  };
  const overrides = packages.map((pkg): [string, Code | undefined] => {
    const member = members.find(({ step }) => step.owner === pkg);
    return [pkg.name, member ? overrideOf(member) : Object.hasOwn(pkg.scripts, unit.name) ? "false" : undefined];
  });
  const description = models.find(({ step }) => step.description)?.step.description;
  const options = object([
    ["name", unit.identifier === unit.name ? undefined : text(unit.name)],
    ["description", description ? text(description) : undefined],
    ...order,
    ...kind,
    ["cache", cache && object(cache)],
    ["overrides", overridesCode(overrides)],
  ]);
  return call("packages.script", text(unit.name), options);
}
