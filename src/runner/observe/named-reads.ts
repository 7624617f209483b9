// For a task with declared inputs, and for a memoized function: adds what its commands name to its read set.
import { GitFiles } from "../../cache/git.ts";
import { nameTest } from "../../cache/key/env.ts";
import { splitFieldItem } from "../../cache/reads/fields.ts";
import { keepPlainReads } from "../../cache/reads/plain-reads.ts";
import type { Reader } from "../../cache/reads/query.ts";
import { newTouch } from "../../cache/reads/touches.ts";
import { Unkeyed } from "../../cache/reads/unkeyed.ts";
import type { Usage } from "../../cache/reads/usage.ts";
import type { CachedTask, CodeIdentity, Project } from "../../define/project.ts";
import type { Named } from "../process/named.ts";

interface Rules {
  readonly reader: Omit<Reader, "name">;
  /** When the first command started. */
  readonly startedAt: number;
  /** The scripts that the last execution made itself. */
  readonly madeBefore?: readonly string[];
  /** Whether the key covers this path in another way. */
  readonly isCovered?: (path: string) => boolean;
}

/** Adds the scripts and the package scripts to the usage. It gives the scripts that the execution made itself. */
export function addNamedReads(usage: Usage, named: Named, rules: Rules): string[] {
  const { root, store, options } = rules.reader;
  const [git, unkeyed] = [new GitFiles(root), new Unkeyed(root, store, options)];
  const { kept, made } = named.sort(
    rules.startedAt,
    (path) => rules.madeBefore?.includes(path) === true || git.isIgnored(path),
  );
  const isCovered = (path: string): boolean =>
    usage.written.has(path) ||
    unkeyed.isNtask(path) ||
    unkeyed.isDeclaredOutput(path, false) ||
    unkeyed.isExcludedInput(path, false) ||
    rules.isCovered?.(path) === true;
  const plain = { root, inputs: options.inputs ?? [], isCovered, startedAt: undefined };
  keepPlainReads({ reads: kept }, plain);
  for (const [item, touch] of kept) if (!usage.reads.has(item)) usage.reads.set(item, touch);

  const manifestOf = (item: string): string => splitFieldItem(item)?.manifest ?? item;
  const manifests = new Map([...named.fields.keys()].map((item) => [manifestOf(item), newTouch(undefined, true)]));
  keepPlainReads({ reads: manifests }, plain);
  for (const [item, content] of named.fields) if (manifests.has(manifestOf(item))) usage.fields.set(item, content);
  return made;
}

/** Of some variables, those that are neither in the base key nor said not to matter. */
export function unsettledVariables(
  { config }: Project,
  { cache }: CachedTask,
  code: CodeIdentity,
  variables: readonly string[],
): string[] {
  if (variables.length === 0) return [];
  const isSettled = nameTest([cache.env, code.env, cache.passEnv, config.passEnv].flatMap((names) => names ?? []));
  return variables.filter((name) => !isSettled(name));
}
