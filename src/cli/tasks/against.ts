// ntask --why TASK --against FILE: compares this machine's fingerprints with another's.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { isList, isRecord } from "../../base/checks.ts";
import { UserError } from "../../base/errors.ts";
import { decodeSource } from "../../base/text.ts";
import { type Cause, Explainer, type Trace } from "../../cache/explain/causes.ts";
import { digestOf, SMALL_FILE } from "../../cache/fs/digest.ts";
import { ifPresent, statOf } from "../../cache/fs/stat.ts";
import { mapParts, type Part, partFrom } from "../../cache/key/fingerprint.ts";
import { encodeListing, type Listing } from "../../cache/scan/scan.ts";
import { withoutArgs } from "../../define/arguments.ts";
import type { Prediction } from "../../runner/predict.ts";
import { describeCause, shortKey } from "../../tui/words.ts";

/** A task as one machine sees it. */
export interface View {
  readonly name: string;
  readonly key: string;
  readonly trace: Trace;
  readonly files: Listing | undefined;
}

export interface Comparison {
  readonly name: string;
  readonly key: string;
  readonly otherKey: string;
  readonly differences: readonly (Cause & { readonly text: string })[];
}

export function viewsOf(predictions: readonly Prediction[]): View[] {
  return predictions.flatMap(({ task, keyed }) =>
    keyed ? { name: task.name, key: keyed.key, trace: keyed.trace, files: keyed.listing() } : [],
  );
}

/** Reads what `--why --json` printed. */
export function readViews(path: string, shown: string): View[] {
  const remedy = "Make it on the other machine with: ntask --why TASK --json > FILE";
  const bytes = ifPresent(() => readFileSync(path));
  if (!bytes) throw new UserError(`${shown} does not exist. ${remedy}`);
  const text = decodeSource(bytes, shown);
  let document: unknown;
  try {
    document = JSON.parse(text);
  } catch {
    throw new UserError(`${shown} is not JSON. ${remedy}`);
  }
  const lists = isRecord(document) && document.format === 1 ? [document.tasks, document.upstream] : [];
  if (lists.length === 0 || !lists.every(isList))
    throw new UserError(`${shown} is not the output of --why --json. ${remedy}`);
  const tasks = lists.flat().flatMap((task) => {
    const { name, now } = isRecord(task) ? task : {};
    const { key, fingerprint } = isRecord(now) ? now : {};
    return typeof name === "string" && typeof key === "string" && isRecord(fingerprint)
      ? { name, key, fingerprint }
      : [];
  });
  const keys = new Map([
    ...tasks.map(({ name, key }) => [withoutArgs(name), key] as const),
    ...tasks.map(({ name, key }) => [name, key] as const),
  ]);
  return tasks.map(({ name, key, fingerprint }) => {
    const part = (kind: string): Part =>
      partFrom(Object.entries(isRecord(fingerprint[kind]) ? fingerprint[kind] : {}).map(([k, v]) => [k, String(v)]));
    const whole = { task: name, inputs: digestOf(encodeListing(part("input"))), ...mapParts(part) };
    const trace = {
      fingerprint: whole,
      keys: whole.upstream.map(([dependency]) => [dependency, keys.get(dependency) ?? ""] as const),
    };
    return { name, key, trace, files: new Map(part("input")) };
  });
}

/** Whether converting the local file's line ends gives one of the other machine's digests. */
function differsInLineEnds(path: string, digests: readonly string[]): boolean {
  if ((statOf(path, true)?.size ?? Infinity) > 4 * SMALL_FILE) return false;
  const text = readFileSync(path, "latin1");
  return ["\n", "\r\n"].some((end) =>
    digests.includes(digestOf(Buffer.from(text.replaceAll(/\r?\n/g, end), "latin1"))),
  );
}

export function compare(
  root: string,
  name: string,
  here: readonly View[],
  there: readonly View[],
  shown: string,
): Comparison {
  const [mine, theirs] = [here, there].map((views) => views.find((view) => view.name === name));
  if (!mine) throw new UserError(`"${name}" has no key here. "ntask --why ${name}" says why.`);
  if (!theirs) throw new UserError(`${shown} says nothing of "${name}". Make it with: ntask --why ${name} --json`);
  const all = [...there, ...here];
  const explainer = new Explainer({
    trace: (key) => all.find((view) => view.key === key)?.trace,
    listing: (digest) => all.find((view) => view.trace.fingerprint.inputs === digest)?.files,
  });
  const differences = explainer.between(theirs.key, mine.key).map((cause) => {
    if (!("via" in cause)) return { ...cause, text: describeCause(name, cause) };
    const digests = there.flatMap(
      ({ files, trace }) =>
        (files?.get(cause.name) ?? new Map(trace.fingerprint.runtime).get(cause.name))?.slice(0, 64) ?? [],
    );
    const mayBeText =
      (cause.kind === "input" || cause.kind === "runtime") && cause.change === "modified" && !cause.detail;
    const detail =
      mayBeText && differsInLineEnds(join(root, cause.name), digests) ? "only in line endings" : cause.detail;
    const change = { added: "is only here", removed: "is only there", modified: "differs" }[cause.change];
    return { ...cause, detail, text: describeCause(name, { ...cause, detail }, true, change) };
  });
  return { name, key: mine.key, otherKey: theirs.key, differences };
}

export function comparisonLines({ name, key, otherKey, differences }: Comparison): string[] {
  if (key === otherKey)
    return [
      `${name}: the same key on both (${shortKey(key)}). If one missed, its caches lacked the entry: try "ntask cache check".`,
    ];
  return [
    `${name}: ${shortKey(otherKey)} there → ${shortKey(key)} here`,
    ...differences.map(({ text }) => `  ${text}`),
  ];
}
