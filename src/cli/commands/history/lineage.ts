// ntask history lineage
import { realpathSync } from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import { UserError } from "../../../base/errors.ts";
import { digestFile } from "../../../cache/fs/digest.ts";
import { ifPresent, statOf } from "../../../cache/fs/stat.ts";
import { Archive } from "../../../history/archive.ts";
import { Lineage, type Origin, type Step } from "../../../history/lineage.ts";
import type { ResultRecord } from "../../../history/records.ts";
import { printable, shortKey } from "../../../tui/words.ts";
import { answer } from "../../answer.ts";
import type { Call } from "../call.ts";
import { resultFor } from "./lookup.ts";
import { filesJson, formatTime, labelsOf, resultJson, titleOf } from "./words.ts";

/** Without `-v`, a step's longer lists of sources and of calls are cut. */
const MOST_ITEMS = 10;
const DEEPEST_INDENT = 120;

interface Start {
  readonly result: ResultRecord;
  readonly path?: string;
  /** For a path: how the file on disk relates to what the result wrote. */
  readonly file?: "same" | "changed" | "missing";
}

async function startFrom(call: Call, archive: Archive, lineage: Lineage): Promise<Start> {
  const [word = ""] = call.words;
  const typed = resolve(call.startedIn, call.options.value("cwd") ?? ".", word.replaceAll("\\", "/"));
  const absolute = join(ifPresent(() => realpathSync.native(dirname(typed))) ?? dirname(typed), basename(typed));
  const [path, stats] = [archive.workspace.relative(absolute), statOf(absolute, true)];
  if (stats?.isDirectory()) throw new UserError(`${word} is a folder. Name one file in it.`);
  const [same] = stats?.isFile() ? lineage.makersOf(path, await digestFile(absolute, stats.size)) : [];
  const result = same ?? lineage.makersOf(path)[0];
  if (result) return { result, path, file: same ? "same" : stats ? "changed" : "missing" };
  if (!stats && /^[\da-f]{4,64}$/.test(word)) return { result: resultFor(archive, word) };
  throw new UserError(
    stats
      ? `No recorded task wrote ${path}. It is a source, or its task does not list it in outputs.`
      : `${path} does not exist, and no recorded task wrote it. Check the path.`,
  );
}

function describeLink({ through, paths }: Origin): string {
  if (through !== "file") return { value: "the value of", call: "a call of", dependency: "after" }[through];
  return `${printable(paths[0] ?? "")}${paths.length > 1 ? ` and ${paths.length - 1} more` : ""}, from`;
}

function treeLines(steps: readonly Step[], verbose: boolean): string[] {
  const byKey = new Map(steps.map((step) => [step.result.key, step]));
  const cut = <T>(items: readonly T[], noun: string): (T | string)[] =>
    verbose || items.length <= MOST_ITEMS
      ? [...items]
      : [...items.slice(0, MOST_ITEMS), `and ${items.length - MOST_ITEMS} more ${noun} (-v lists them)`];
  const lines: string[] = [];
  const drawn = new Set<string>();
  const stack: { item: Origin | string; head: string; indent: string }[] = [
    { item: { key: steps[0]?.result.key ?? "", through: "dependency", paths: [] }, head: "", indent: "" },
  ];
  for (let next = stack.pop(); next; next = stack.pop()) {
    const { item, head, indent } = next;
    const step = typeof item === "string" ? undefined : byKey.get(item.key);
    if (typeof item === "string" || !step) {
      lines.push(head + (item as string));
      continue;
    }
    const { result, from, sources, forgotten } = step;
    const title = `${head}${head && `${describeLink(item)} `}${titleOf(result)}`;
    if (drawn.size === drawn.add(result.key).size) {
      lines.push(`${title}, as above`);
      continue;
    }
    const facts = [labelsOf(result.task, result.args, result.tags), result.place, formatTime(result.time)];
    lines.push([title, ...facts, result.commit && `commit ${shortKey(result.commit)}`].filter(Boolean).join("  "));
    const children = [
      ...cut(
        sources.map(([path, digest]) => `${printable(path)} (source, ${shortKey(digest)})`),
        "sources",
      ),
      ...from.filter(({ through }) => through !== "call"),
      ...cut(
        from.filter(({ through }) => through === "call"),
        "calls",
      ),
      ...forgotten.map((name) => `after ${name}, which is no longer in the history`),
    ];
    for (const [index, child] of children.toReversed().entries()) {
      const below = indent.length < DEEPEST_INDENT ? indent + (index === 0 ? "   " : "│  ") : indent;
      stack.push({ item: child, head: indent + (index === 0 ? "└─ " : "├─ "), indent: below });
    }
  }
  return lines;
}

export async function lineageCommand(call: Call): Promise<number> {
  const archive = new Archive(await call.project());
  const lineage = new Lineage(archive.results());
  const { result, path, file } = await startFrom(call, archive, lineage);
  const steps = lineage.stepsFrom(result);
  const json = steps.map(({ result: made, from, sources, forgotten }) => {
    const code = made.code.map(([label, place]) => ({ label, place }));
    return { ...resultJson(made), code, from, sources: filesJson(sources), forgotten };
  });
  const heads = {
    same: "was made by",
    changed: "has been changed since it was last made by",
    missing: "is gone. It was last made by",
  };
  return answer(call, { path, file, steps: json }, [
    ...(file ? [`${printable(path ?? "")} ${heads[file]}`] : []),
    ...treeLines(steps, call.options.on("verbose")),
  ]);
}
