// Puts cache decisions, past and predicted, into words and into JSON.
import type { Cause, Difference } from "../cache/explain/causes.ts";
import { type DecisionRecord, wasUncached } from "../cache/explain/decisions.ts";
import { type Fingerprint, type Part, partOf } from "../cache/key/fingerprint.ts";
import { PART_NAMES, PART_RULES } from "../cache/key/parts.ts";
import { entriesIn, grouped, isFileContent, packageOf } from "../cache/reads/contents.ts";
import type { ReadSet } from "../cache/reads/read-set.ts";
import type { Listing } from "../cache/scan/scan.ts";
import type { TaskSpec } from "../define/project.ts";
import type { Prediction } from "../runner/predict.ts";
import { causesJson } from "./json.ts";
import { columns } from "./list.ts";
import type { Paint } from "./terminal.ts";
import { briefCause, describeCause, formatDuration, plural, printable, shortKey, subjectOf } from "./words.ts";

export interface Explanation {
  readonly task: TaskSpec;
  readonly last?: DecisionRecord & {
    readonly causes: readonly Cause[];
    readonly fingerprint?: Fingerprint;
    readonly files?: Listing;
  };
  readonly now?: Prediction;
}

/** Without `-v`, a longer list of causes is cut. */
const MOST_CAUSES = 50;

function partsOf(fingerprint: Fingerprint, files: Listing | undefined): (readonly [Difference["kind"], Part])[] {
  return [["input", [...(files ?? [])]], ...PART_NAMES.map((kind) => [kind, partOf(fingerprint, kind)] as const)];
}

function causeLines(task: string, causes: readonly Cause[], verbose: boolean): string[] {
  const shown = verbose ? causes : causes.slice(0, MOST_CAUSES);
  const more = causes.length - shown.length;
  return [
    ...shown.map((cause) => describeCause(task, cause)),
    ...(more > 0 ? [`and ${more} more (-v lists them)`] : []),
  ];
}

/** Which meaning the task's inputs had, and with `-v` what it read. A task with only declared inputs gets no line. */
function readLines(set: ReadSet | undefined, files: Listing | undefined, verbose: boolean): string[] {
  if (!set) return [];
  const mode = {
    observed: "observed",
    wide: `not observed, so all its sources count, because ${printable(set.reason ?? "")}`,
    declared: "declared, together with what it was seen to use",
  }[set.mode];
  const noteOn = (content: string): string =>
    entriesIn(content)
      ? " (listed)"
      : isFileContent(content)
        ? content.slice(64).replace(/^ x$/, "").replace(/ (.+)/, " ($1)")
        : ` (${content})`;
  const items =
    verbose && files
      ? Array.from(grouped(files, packageOf), ([path, content]) => `    ${printable(path + noteOn(content))}`)
      : [];
  return [`  inputs: ${mode}`, ...items];
}

function lastLines({ task, last }: Explanation, verbose: boolean): string[] {
  if (!last) return ["last run: none yet"];
  const key = task.cache && last.key ? ` (${shortKey(last.key)})` : "";
  const ending = last.outcome === "failed" ? `failed: ${last.problem}` : `ran in ${formatDuration(last.duration)}`;
  if (!task.cache) return [`last run: ${ending}`];
  if (wasUncached(last)) return [`last run: not cached then, ${ending}`];
  if (last.outcome !== "hit") {
    const stored = last.outcome === "ran" && last.problem ? [`the result was not stored: ${last.problem}`] : [];
    return [
      `last run: miss${key}, ${ending}`,
      ...[...causeLines(task.name, last.causes, verbose), ...stored].map((line) => `  ${line}`),
      ...readLines(last.reads, last.files, verbose),
    ];
  }
  const parts = last.fingerprint
    ? partsOf(last.fingerprint, last.files).filter(([kind, part]) => part.length > 0 && kind !== "reads")
    : [];
  const isRead = (kind: Difference["kind"]): boolean => kind === "input" && last.reads !== undefined;
  const count = (kind: Difference["kind"], { length }: Part): string =>
    isRead(kind) ? plural(length, "path") : plural(length, ...PART_RULES[kind].noun);
  const items = verbose
    ? parts.flatMap(([kind, part]) =>
        (isRead(kind) ? [] : part).map(([name]) => `  ${subjectOf({ kind, name })} unchanged`),
      )
    : [`  unchanged: ${parts.map(([kind, part]) => count(kind, part)).join(", ")}`];
  return [
    `last run: hit${key}${last.remote ? " from remote" : ""}, which stands for ${formatDuration(last.duration)} of work`,
    ...(parts.length > 0 ? items : []),
    ...readLines(last.reads, last.files, verbose),
  ];
}

function hitNote({ restores, unless, source }: Prediction): string {
  const waits =
    unless.length > 0
      ? `unless ${unless.slice(0, 3).join(" or ")}${unless.length > 3 ? " or another" : ""} changes what it depends on`
      : "";
  return [source === "remote" ? "from remote" : "", restores ? "restoring its outputs" : "", waits]
    .filter(Boolean)
    .join(", ");
}

function nowLines(now: Prediction, verbose: boolean): string[] {
  const key = now.keyed ? ` (${shortKey(now.keyed.key)})` : "";
  if (now.prediction === "run") return ["now: would run; it is not cached, so it always does"];
  if (now.prediction === "hit") return [[`now: would hit${key}`, hitNote(now)].filter(Boolean).join(", ")];
  return [`now: would miss${key}`, ...causeLines(now.task.name, now.causes, verbose).map((line) => `  ${line}`)];
}

export function explanationLines(explanation: Explanation, verbose: boolean): string[] {
  const { task, now } = explanation;
  if (!task.body) return [`has no body; it gathers ${task.deps.join(", ") || "nothing"}`];
  // A hit may come from another result than the last, and so with another mode.
  const reads = now?.prediction === "hit" ? now.keyed?.reads?.set : undefined;
  const isOther = reads !== undefined && reads.mode !== explanation.last?.reads?.mode;
  return [
    ...lastLines(explanation, verbose),
    ...(now ? nowLines(now, verbose) : []),
    ...(isOther ? readLines(reads, now?.keyed?.listing(), verbose) : []),
  ];
}

export function renderWhy(explanations: readonly Explanation[], verbose: boolean, paint: Paint): string {
  return explanations
    .map((item) =>
      [paint("bold", item.task.name), ...explanationLines(item, verbose).map((line) => `  ${line}`), ""].join("\n"),
    )
    .join("\n");
}

export function renderPlan(predictions: readonly Prediction[]): string {
  const rows = predictions.filter((item) => item.prediction !== "gather");
  const note = (item: Prediction): string =>
    item.prediction === "hit" ? hitNote(item) : briefCause(item.task.name, item.causes) || "not cached";
  const hits = rows.filter((item) => item.prediction === "hit").length;
  const lines = columns(
    rows.map((item) => [item.prediction, item.task.name, note(item)]),
    "",
  );
  return `${[...lines, `${rows.length - hits} would run, ${hits} would hit`].join("\n")}\n`;
}

function fingerprintJson(fingerprint: Fingerprint, files: Listing | undefined): object {
  return Object.fromEntries(partsOf(fingerprint, files).map(([kind, part]) => [kind, Object.fromEntries(part)]));
}

export function predictionJson({ task, prediction, keyed, causes, unless, restores, source }: Prediction): object {
  return { prediction, key: keyed?.key, causes: causesJson(task.name, causes), unless, restores, source };
}

export function explanationJson({ task, last, now }: Explanation): object {
  return {
    name: task.name,
    cached: task.cache !== undefined,
    last: last && {
      outcome: last.outcome,
      key: task.cache && last.key,
      duration: last.duration,
      inputs: last.reads && { mode: last.reads.mode, reason: last.reads.reason },
      causes: causesJson(task.name, last.causes),
      [last.outcome === "failed" ? "error" : "notStored"]: last.problem,
      fingerprint: task.cache && last.fingerprint && fingerprintJson(last.fingerprint, last.files),
    },
    now: now && {
      ...predictionJson(now),
      fingerprint: now.keyed && fingerprintJson(now.keyed.trace.fingerprint, now.keyed.listing()),
    },
  };
}
