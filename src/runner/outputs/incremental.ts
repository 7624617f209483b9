// Executes a task with `clean: false`, notes what it wrote, and makes sure that its result is whole.
// An incremental tool may not notice that one of its outputs was deleted. That looks just like an output that is no
// longer made, and the only way to tell them apart is to let the tool start from nothing.
import { codeOf, messageOf } from "../../base/errors.ts";
import type { Scanner } from "../../cache/scan/scanner.ts";
import type { Output } from "../../cache/store/output.ts";
import { TrashBatch } from "../../cache/store/trash.ts";
import type { Workspace } from "../../cache/workspace.ts";
import type { CachedTask } from "../../define/project.ts";
import type { Execution } from "../body/execute.ts";
import type { Messages } from "../messages.ts";
import type { RunOptions } from "../options.ts";
import type { Sorted } from "./kept.ts";
import type { Outputs } from "./outputs.ts";

interface IncrementalContext {
  readonly options: Pick<RunOptions, "useCache">;
  readonly workspace: Workspace;
  readonly scanner: Pick<Scanner, "invalidate">;
  readonly outputs: Outputs;
  readonly messages: Pick<Messages, "emit">;
}

interface Round {
  readonly execution: Execution;
  readonly usage: { readonly written: ReadonlySet<string> };
}

interface NotedRound<R> {
  readonly round: R;
  /** Absent if the outputs could not be read. The round is doubted then. */
  readonly sorted?: Sorted;
}

const filesIn = (outputs: readonly Output[]): string[] =>
  outputs.flatMap(({ path, type }) => (type === "folder" ? [] : path));

const doubted = <R extends Round>(round: R, doubt: string): R => ({
  ...round,
  execution: { ...round.execution, doubt: round.execution.doubt ?? doubt },
});

function notify({ messages }: IncrementalContext, task: CachedTask, message: string | undefined): void {
  if (message) messages.emit({ type: "notice", task: task.name, message });
}

/** `once` executes the task. It is called a second time if an earlier output has not come back. */
export async function executeIncremental<R extends Round>(
  context: IncrementalContext,
  task: CachedTask,
  once: () => Promise<R>,
  signal: AbortSignal | undefined,
): Promise<R> {
  const { round, sorted } = await executeNoted(context, task, once);
  const lost = sorted?.lost[0];
  if (!sorted || lost === undefined || round.execution.error !== undefined) return round;
  const mayRetry = context.options.useCache && !sorted.isRetried && !signal?.aborted;
  const whole = mayRetry ? await executeFromNothing(context, task, once, sorted) : undefined;
  const remedy = "Delete all that the task generates, with the state of its tool, and run it again";
  return whole ?? doubted(round, `${lost} was deleted or edited, and the task did not write it again. ${remedy}`);
}

/** Executes the task with its earlier outputs in the trash. Unless that gives a whole result, they all come back. */
async function executeFromNothing<R extends Round>(
  context: IncrementalContext,
  task: CachedTask,
  once: () => Promise<R>,
  first: Sorted,
): Promise<R | undefined> {
  const { workspace, scanner, outputs } = context;
  const [kept, found] = [await outputs.kept(), await outputs.found()];
  const [isLost, foundBefore] = [new Set(first.lost), found.last(task)];
  const earlier = filesIn([
    ...first.made.filter(({ origin }) => origin === undefined),
    ...first.beside.filter(({ path }) => isLost.has(path)),
    ...(await found.replaceable(task, [])),
  ]);
  if (earlier.length === 0) return undefined;

  notify(context, task, `it did not write ${first.lost[0]} again, so it runs once more without its earlier outputs.`);
  const trash = new TrashBatch(workspace);
  let whole: R | undefined;
  try {
    for (const path of earlier) trash.add(path);
    const { round, sorted } = await executeNoted(context, task, once);
    if (!sorted || round.execution.error !== undefined) return undefined;
    // A tool that keeps its state elsewhere writes neither the lost outputs nor those that were just moved away.
    const areWritten = (paths: readonly string[]): boolean => paths.every((path) => sorted.written.has(path));
    if (!areWritten(first.lost) && !areWritten(filesIn([...first.made, ...foundBefore]))) return undefined;
    kept.noteExecution(task, { ...sorted, lost: [] });
    outputs.hasTrashed = true;
    notify(context, task, trash.notice());
    return (whole = round);
  } catch (error) {
    // As when the trash cannot be written. The first execution stands.
    if (codeOf(error) === undefined) throw error;
    return undefined;
  } finally {
    if (!whole) {
      trash.undo();
      scanner.invalidate();
      found.note(task, foundBefore);
      kept.noteExecution(task, { ...first, isRetried: true });
    }
  }
}

/** The note is written after a failure too, since what a failed execution wrote is the task's as well. */
async function executeNoted<R extends Round>(
  context: IncrementalContext,
  task: CachedTask,
  once: () => Promise<R>,
): Promise<NotedRound<R>> {
  const [kept, found] = [await context.outputs.kept(), await context.outputs.found()];
  context.scanner.invalidate();
  const last = kept.last(task);
  const start = await Promise.all([kept.snapshot(task), found.sinceLast(task)]).catch(messageOf);
  const round = await once();
  if (typeof start === "string") return { round: doubted(round, start) };
  const [before, foundBefore] = start;
  const declared = await kept.sort(task, before, last).catch(messageOf);
  if (typeof declared === "string") return { round: doubted(round, declared) };

  const written = new Set([...declared.written, ...round.usage.written]);
  const lost = [...new Set([...declared.lost, ...foundBefore.lost])].filter((path) => !written.has(path));
  // A tool that began with nothing and made a file of a new name has not held back. Names with a hash in them do that.
  const hadOutputs = foundBefore.isAnyLeft || filesIn(last.outputs).some((path) => before.present.has(path));
  const known = new Set([...filesIn(last.outputs), ...last.lost, ...foundBefore.lost]);
  const isAnew = !hadOutputs && [...declared.written, ...filesIn(found.last(task))].some((path) => !known.has(path));
  const isRetried = last.isRetried && hadOutputs && lost.length > 0;
  const sorted = { ...declared, written, lost: isAnew ? [] : lost, isRetried };
  kept.noteExecution(task, sorted);

  const [other, ...more] = filesIn(sorted.beside);
  if (other !== undefined && last.outputs.length === 0 && round.execution.error === undefined) {
    const files = more.length > 0 ? `${other} and ${more.length} more` : other;
    notify(context, task, `it did not write ${files}, so its result is stored without that, and hits only beside it.`);
  }
  return { round, sorted };
}
