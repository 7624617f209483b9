// Turns the collected definitions into named, checked tasks.
import { isList, kindOf } from "../base/checks.ts";
import { messageOf, UserError } from "../base/errors.ts";
import type { Config } from "../define/config.ts";
import { type Definition, definitionOf } from "../define/definition.ts";
import type { Flag, TaskSpec } from "../define/project.ts";
import { stepsOf } from "../define/series.ts";
import { settingsOf } from "./cache-settings.ts";
import { TaskIdentities } from "./captures/identity.ts";
import type { Callable } from "./captures/kinds.ts";
import { codeIdOf } from "./captures/marks.ts";
import type { Location } from "./discover.ts";
import type { Evaluated } from "./evaluate.ts";
import { placeOf as placeOfUnit, type Unit } from "./identity/graph.ts";
import { exportedNames, givenName } from "./naming.ts";
import { Reaches } from "./workspaces/reaches.ts";

/** A task before the flags of its body are known. */
export interface Draft extends TaskSpec {
  flags: readonly Flag[];
  /** The functions that may declare its flags: the body, and then the function that a wrapper made the body from. */
  readonly functionIds: readonly number[];
}

export function withFlags(
  drafts: readonly Draft[],
  flags: Readonly<Record<string, readonly Flag[]>>,
): Map<string, TaskSpec> {
  for (const draft of drafts) if (draft.functionIds.length > 0) draft.flags = flags[draft.functionIds.join()] ?? [];
  return new Map(drafts.map((draft) => [draft.name, draft]));
}

export function draftTasks(
  { exports, definitions, subject, quoter }: Evaluated,
  config: Config,
  { root, tasksFile }: Location,
): Draft[] {
  const { units } = subject.graph;
  const settings = units.findIndex(({ file, names }) => file === tasksFile && names.includes("default"));
  const identities = new TaskIdentities(subject, quoter, config, settings);
  /** The statement that made a task or, for a decorated one, its method. */
  const unitIdOf = ({ statement, method }: Definition): number | undefined =>
    units[statement ?? -1]?.members?.find(([name]) => name === method?.name)?.[1] ?? statement;
  const unitOf = (definition: Definition): Unit | undefined => units[unitIdOf(definition) ?? -1];
  const nameOf = (definition: Definition): string | undefined => {
    const [only, ...others] = unitOf(definition)?.names ?? [];
    return others.length === 0 ? only : undefined;
  };
  const placeOf = (definition: Definition): string => {
    const unit = unitOf(definition);
    return unit ? placeOfUnit(unit) : tasksFile;
  };

  const names = new Map<Definition, string>();
  const owners = new Map<string, Definition>();
  const hidden = new Set<Definition>();
  const claim = (definition: Definition, name: string): string => {
    const rival = owners.get(name);
    if (rival)
      throw new UserError(
        `Two tasks are named "${name}"; the other is at ${placeOf(rival)}. Rename one.`,
        placeOf(definition),
      );
    if (/^-|\p{Cc}/u.test(name)) {
      throw new UserError(
        `The task name ${JSON.stringify(name)} cannot be typed. Use no leading "-" and no control characters.`,
        placeOf(definition),
      );
    }
    owners.set(name, definition);
    names.set(definition, name);
    definition.name = name;
    return name;
  };

  const exported = exportedNames(exports);
  const publicName = (definition: Definition): string | undefined => {
    const paths = exported.get(definition)?.toSorted((a, b) => a.length - b.length) ?? [];
    const own = paths.find((path) => path === nameOf(definition)) ?? paths[0];
    return givenName(definition) ?? (definition.kin ? memberName(definition.kin, publicName) : own);
  };
  /** For a task that is only a dependency: by the constant that holds it, or that holds its family. */
  const privateName = (definition: Definition): string | undefined =>
    publicName(definition) ?? (definition.kin ? memberName(definition.kin, privateName) : nameOf(definition));
  for (const definition of new Set([...definitions, ...exported.keys()])) {
    if (definition.method?.isTask === false) {
      throw new UserError(
        `"${definition.method.name}" has @cached but is not a task. Add @task().`,
        placeOf(definition),
      );
    }
    const name = definition.quiet ? undefined : publicName(definition);
    if (name !== undefined) claim(definition, name);
  }

  const dependencyName = (given: unknown, index: number, of: Definition): string => {
    const family = typeof given === "string" ? owners.get(given) : definitionOf(given);
    const value = (of.scriptOf !== undefined && family?.memberFor?.(of.scriptOf)) || given;
    if (typeof value === "string") return value;
    const definition = definitionOf(value);
    const where = `Item ${index + 1} in the deps of "${names.get(of)}"`;
    if (!definition) {
      const remedy =
        value === undefined ? "If the task is defined further down, write deps: () => […]." : "Wrap it in task(…).";
      throw new UserError(`${where} is ${kindOf(value)}, not a task. ${remedy}`, placeOf(of));
    }
    const name = names.get(definition);
    if (name !== undefined) return name;
    const isInline = definition.statement === of.statement && !definition.kin;
    const constant = isInline ? givenName(definition) : privateName(definition);
    if (constant === undefined || owners.has(constant)) {
      throw new UserError(`${where} has no name of its own. Export it, or give it { name: "…" }.`, placeOf(definition));
    }
    hidden.add(definition);
    return claim(definition, constant);
  };

  const drafts: Draft[] = [];
  const reaches = new Reaches(drafts);
  // The map grows while it is read, as dependencies without an export are named.
  for (const [definition, name] of names) {
    const { options, cache, body, method, kin, members, axes } = definition;
    const place = placeOf(definition);
    if (options.service && (cache || options.interactive || !body)) {
      throw new UserError(`The service "${name}" must have a body, and can be neither cached nor interactive.`, place);
    }
    if (options.interactive && cache)
      throw new UserError(`"${name}" is interactive, so its result depends on the answers. Remove cached(…).`, place);
    const deps = [...listDeps(definition, name, place), ...(kin?.follows?.() ?? [])];
    const steps = deps.map((item, i) => stepsOf(item).map((value) => dependencyName(value, i, definition)));
    const depNames = [...new Set(steps.flat())];
    const series = steps.filter(({ length }) => length > 1);
    const params = paramsOf(definition);
    drafts.push({
      name,
      description: options.description ?? (kin ? undefined : unitOf(definition)?.doc) ?? "",
      place,
      hidden: hidden.has(definition),
      deps: depNames,
      series: series.length > 0 ? series : undefined,
      tags: params ? { ...params, ...options.tags } : options.tags,
      params,
      folder: packageOf(definition)?.folder,
      reach: packageOf(definition) && reaches.of(name, packageOf(definition)?.reach),
      leftOut: definition.quiet && !body ? kin?.folder : undefined,
      members: members && depNames,
      axes,
      flags: definition.flags ?? [],
      options,
      cache: cache && settingsOf(cache, root, name, place),
      body: body && ((args) => Reflect.apply(body, method?.owner, [args]) as unknown),
      functionIds: body ? functionIdsOf(body, unitOf(definition)?.wrapped) : [],
      code: () => identities.of(definition, unitIdOf(definition)),
    });
  }
  return drafts;
}

function memberName(
  { family, name }: NonNullable<Definition["kin"]>,
  nameOf: (family: Definition) => string | undefined,
): string | undefined {
  const own = nameOf(family);
  return own === undefined ? undefined : name(own);
}

/** The task's parameters, with those of the families that its own is nested in. */
function paramsOf({ kin }: Definition): TaskSpec["params"] {
  return kin && (kin.family.kin ? { ...paramsOf(kin.family), ...kin.params } : kin.params);
}

/** The task's place in the family that `each` made, which its own family may be nested in. */
const packageOf = ({ kin }: Definition): Definition["kin"] =>
  kin && (kin.folder === undefined ? packageOf(kin.family) : kin);

function listDeps({ options: { deps = [] } }: Definition, name: string, place: string): readonly unknown[] {
  if (definitionOf(deps)) throw new UserError(`The deps of "${name}" must be a list. Write deps: [task].`, place);
  let list: unknown;
  try {
    list = typeof deps === "function" ? deps() : deps;
  } catch (error) {
    throw new UserError(`The deps of "${name}" threw: ${messageOf(error)}`, place);
  }
  if (!isList(list))
    throw new UserError(`The deps of "${name}" gave ${kindOf(list)}. Return an array of tasks.`, place);
  return list;
}

function functionIdsOf(body: Callable, wrapped: number | undefined): number[] {
  const id = /^[^(=]*\(\s*\)/.test(Function.prototype.toString.call(body)) ? undefined : codeIdOf(body);
  return id === undefined ? [] : [id, wrapped ?? []].flat();
}
