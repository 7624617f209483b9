// Turns what two executions of a task were seen to do into findings, each with its fix.
import { foldersAbove, isInstalled } from "../../base/paths.ts";
import { patternFor } from "../../base/patterns.ts";
import { isBuildInfo, isToolCache } from "../../cache/reads/tool-caches.ts";
import { compareText } from "../../cache/scan/scan.ts";
import { describeOutput, type Output } from "../../cache/store/output.ts";
import type { CachedTask, Project } from "../../define/project.ts";
import { upstreamOf } from "../../graph/graph.ts";
import { declarersOf } from "../../graph/ownership.ts";
import { globsFor } from "./globs.ts";

export interface Finding {
  readonly task: string;
  /** Where the task is defined. */
  readonly place: string;
  readonly kind: "undeclared-read" | "undeclared-write" | "unstable-output";
  readonly path: string;
  /** The option as it should read, with all of this task's findings of this kind mended. Where none can help, a sentence. */
  readonly fix: string;
}

/** What one execution did with the project's files. */
export interface Seen {
  /** The files that it used, and that its key would not cover if its inputs were only the declared ones. */
  readonly reads: readonly string[];
  readonly listed: ReadonlySet<string>;
  /** The files that it changed, and that are not among its outputs. */
  readonly writes: readonly string[];
  /** Those of them whose old content it used, and that are no tool's state. */
  readonly rewritten: readonly string[];
  readonly outputs: readonly Output[];
  /** All files afterwards, apart from its declared outputs and installed packages. */
  readonly files: readonly string[];
}

type Runs = readonly [first: Seen, second: Seen];

const ofBoth = (runs: Runs, field: "reads" | "writes"): string[] =>
  [...new Set(runs.flatMap((run) => run[field]))].toSorted(compareText);

export function findingsIn(project: Project, task: CachedTask, runs: Runs): Finding[] {
  const finding = (kind: Finding["kind"], path: string, fix: string): Finding => ({
    task: task.name,
    place: task.place,
    kind,
    path,
    fix,
  });
  const [before, after] = runs.map(
    ({ outputs }) => new Map(outputs.filter(({ found }) => found !== "state").map((o) => [o.path, describeOutput(o)])),
  );
  const unstable = [...new Set([...(before?.keys() ?? []), ...(after?.keys() ?? [])])].filter(
    (path) => before?.get(path) !== after?.get(path),
  );
  const reads = task.cache.autoInputs ? [] : readsIn(runs);
  const inputs = reads.length > 0 ? inputsFor(project, task, runs) : "";
  return [
    ...reads.map((path) => finding("undeclared-read", path, inputs)),
    ...Array.from(fixesForWrites(project, task, runs), ([path, fix]) => finding("undeclared-write", path, fix)),
    // To leave such a file out of the outputs would make a hit incomplete.
    ...unstable.map((path) =>
      finding("unstable-output", path, "make the tool repeatable, for example by leaving out times and random names"),
    ),
  ];
}

function readsIn(runs: Runs): string[] {
  const written = new Set(ofBoth(runs, "writes"));
  return ofBoth(runs, "reads").filter((path) => !written.has(path));
}

/** The option `inputs`, with patterns for all that the task read. `more` may match nothing. */
export function inputsFor(project: Project, task: CachedTask, runs: Runs, more: readonly string[] = []): string {
  const written = new Set([
    ...ofBoth(runs, "writes"),
    ...runs.flatMap(({ outputs }) => outputs.map(({ path }) => path)),
  ]);
  const upstream = upstreamOf(project.tasks, task);
  const isBarred = (path: string): boolean =>
    written.has(path) ||
    isToolCache(path) ||
    isBuildInfo(path) ||
    declarersOf(project, path).some(({ name }) => !upstream.has(name));
  const globs = globsFor(readsIn(runs), { all: runs[1].files, isBarred, listed: runs[1].listed });
  const { inputs = [], optional } = task.cache;
  // The exclusions stay last, where they win.
  const end = inputs.findLastIndex((pattern) => !pattern.startsWith("!")) + 1;
  return optionText("inputs", inputs.toSpliced(end, 0, ...globs, ...more), [...(optional?.inputs ?? []), ...more]);
}

function fixesForWrites(project: Project, task: CachedTask, runs: Runs): Map<string, string> {
  const [first, second] = runs;
  const paths = ofBoth(runs, "writes");
  const [written, inFirst, inSecond] = [new Set(paths), new Set(first.writes), new Set(second.writes)];
  const hasRandomNames = second.writes.some((path) => !inFirst.has(path));
  const problemWith = (path: string): string | undefined => {
    const [owner] = declarersOf(project, path);
    if (first.rewritten.includes(path) || task.cache.inputs?.includes(path))
      return "remove cached(…), since the task changes a file that was there before";
    if (owner) return `write to another path, since that one is an output of "${owner.name}"`;
    return path === project.tasksFile || project.modules.includes(path)
      ? "remove cached(…), since the tasks are loaded from that file"
      : undefined;
  };
  // A folder is named only if the task wrote all that is in it.
  const shared = new Set(
    [...second.files.filter((path) => !written.has(path)), ...paths.filter(problemWith)].flatMap(foldersAbove),
  );
  const holdsOthers = (folder: string): boolean =>
    [...project.tasks.values()].some(({ cache }) =>
      [...(cache?.outputs ?? []), ...(cache?.inputs ?? [])].some((pattern) => pattern.startsWith(folder)),
    );
  const folderOf = (path: string): string | undefined =>
    foldersAbove(path).findLast((folder) => !shared.has(folder) && !isInstalled(folder) && !holdsOthers(folder));
  const counts = new Map<string | undefined, number>();
  for (const folder of paths.map(folderOf)) counts.set(folder, (counts.get(folder) ?? 0) + 1);

  const problems = new Map<string, string>();
  const patterns = new Set(task.cache.outputs);
  for (const path of paths) {
    const [folder, isRandom] = [folderOf(path), hasRandomNames && !(inFirst.has(path) && inSecond.has(path))];
    const problem =
      problemWith(path) ??
      (isRandom && !folder ? "write it to a folder of its own, since its name differs each time" : undefined);
    if (problem) problems.set(path, problem);
    else patterns.add(patternFor(folder && (isRandom || (counts.get(folder) ?? 0) > 3) ? `${folder}/` : path));
  }
  const fix = optionText("outputs", [...patterns], task.cache.optional?.outputs ?? []);
  return new Map(paths.map((path) => [path, problems.get(path) ?? fix]));
}

function optionText(option: string, patterns: readonly string[], optional: readonly string[]): string {
  const textOf = (pattern: string): string =>
    optional.includes(pattern) ? `{ optional: ${JSON.stringify(pattern)} }` : JSON.stringify(pattern);
  return `${option}: [${patterns.map(textOf).join(", ")}]`;
}
