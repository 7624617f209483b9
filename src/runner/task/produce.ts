// Serves a miss: clears the outputs, executes the task, and stores the result if it can be trusted.
import { codeOf, messageOf } from "../../base/errors.ts";
import { LIMITS } from "../../base/limits.ts";
import { baseOf, isLiteral, Matcher } from "../../base/patterns.ts";
import { formatSize } from "../../base/quantities.ts";
import { uniqueName } from "../../cache/fs/files.ts";
import { statOf } from "../../cache/fs/stat.ts";
import { inputsQuery, outputsQuery } from "../../cache/scan/queries.ts";
import type { ScanData } from "../../cache/scan/scan.ts";
import { type Entry, makeEntry } from "../../cache/store/entry.ts";
import { LogWriter } from "../../cache/store/log.ts";
import { type Output, portableDigest } from "../../cache/store/output.ts";
import { boundsOf } from "../../cache/store/trim.ts";
import type { Config } from "../../define/config.ts";
import type { CachedTask } from "../../define/project.ts";
import { missingEdges, type Owners, ownersOf } from "../../graph/ownership.ts";
import { execute, type Execution } from "../body/execute.ts";
import type { Session } from "../session.ts";
import type { Keyed, Settled } from "./keys.ts";

export interface Product extends Pick<Settled, "taint"> {
  readonly outputs?: readonly Output[];
  readonly execution: Execution;
  readonly entry?: Entry;
  readonly notStored?: string;
}

/** A reason not to store a result. */
class Refusal extends Error {}

const owners = new WeakMap<Session, Owners>();

/** Without `keyed` the task could not be fingerprinted, and only runs. */
export async function produce(
  session: Session,
  task: CachedTask,
  keyed: (Keyed & { inputs: ScanData }) | undefined,
  signal: AbortSignal,
): Promise<Product> {
  const { project, store, scanner, options } = session;
  const known = owners.get(session) ?? ownersOf(project.tasks.values());
  owners.set(session, known);
  for (const warning of missingEdges(project.tasks, known, task, () => keyed?.listing().keys() ?? []))
    session.messages.warn(warning);

  if (options.useCache) await session.caches.beginWriting();
  let log = new LogWriter(store);
  let uncleared: string | undefined;
  const prepare = async (): Promise<LogWriter> => {
    log.discard();
    log = new LogWriter(store);
    if (!options.useCache) log.discard();
    uncleared = task.cache.clean === false ? undefined : await clear(session, task);
    return log;
  };
  const execution = await execute(session, task, { prepare, signal });

  let outputs: Output[] | undefined;
  let taint: string | undefined = uniqueName();
  try {
    if (!execution.ok || !keyed) return { execution, taint };
    const changed = await scanner.changedSince(inputsQuery(task.cache), keyed.inputs);
    outputs = task.cache.outputs?.length ? await session.outputs.list(task) : undefined;
    taint = (await scanner.scan(inputsQuery(task.cache))).digest + portableDigest(outputs ?? []);
    if (changed !== undefined) throw new Refusal(`${changed} changed while the task ran`);
    if (execution.disturbed) throw new Refusal("an earlier attempt was still running");
    if (uncleared !== undefined) throw new Refusal(uncleared);
    await checkComplete(session, task, outputs ?? []);
    taint = undefined;
    if (!options.useCache) return { execution, outputs, notStored: "it ran with --no-cache" };

    const { text, size = 0 } = execution.value?.digest === undefined ? {} : execution.value;
    checkSize(project.config, outputs ?? [], log.size + size);
    for (const output of outputs ?? []) {
      if (output.type !== "file" || (await store.putFile(`${project.root}/${output.path}`, output))) continue;
      throw new Refusal(`${output.path} changed while it was being stored`);
    }
    const entry = makeEntry({
      key: keyed.key,
      task: task.name,
      duration: execution.duration,
      outputs: outputs ?? [],
      log: await log.finish(),
      value: text === undefined ? undefined : await store.putBytes(Buffer.from(text)),
    });
    store.writeEntry(entry);
    return { execution, outputs, entry };
  } catch (error) {
    if (codeOf(error) === undefined || taint !== undefined)
      session.messages.warn(`The result was not stored: ${messageOf(error)}.`, task);
    else session.messages.warnUnwritable(error);
    return { execution, outputs, taint, notStored: messageOf(error) };
  } finally {
    log.discard();
  }
}

/** Gives the reason if the outputs could not be cleared, as when the trash cannot be written. The task runs anyway. */
async function clear(session: Session, task: CachedTask): Promise<string | undefined> {
  try {
    if (task.cache.outputs?.length) await session.outputs.replace(task, []);
    return undefined;
  } catch (error) {
    return `the old outputs could not be cleared (${messageOf(error)})`;
  }
}

/** Refuses outputs that a restore would not bring back whole. */
async function checkComplete(
  { scanner, project }: Session,
  task: CachedTask,
  outputs: readonly Output[],
): Promise<void> {
  for (const rule of new Matcher(task.cache.outputs ?? [], "outputs").rules) {
    const names = baseOf(rule).split("/");
    const folders = rule.negated ? [] : rule.segments.every(isLiteral) ? names.slice(0, -1) : names;
    const link = folders
      .map((_, index) => names.slice(0, index + 1).join("/"))
      .find((path) => path !== "" && statOf(`${project.root}/${path}`, false)?.isSymbolicLink());
    if (link) throw new Refusal(`${link} is a link, and outputs are not followed through links`);
  }
  const [missing] = task.cache.outputs?.length ? (await scanner.scan(outputsQuery(task.cache))).unmatched : [];
  if (missing?.includes("*")) throw new Refusal(`the output ${missing} matches only a folder; write ${missing}/`);
  if (missing !== undefined) throw new Refusal(`the declared output ${missing} is missing`);
  const special = outputs.find((output) => output.type === "special");
  if (special) throw new Refusal(`${special.path} is a socket, pipe or device; exclude it with "!"`);
}

function checkSize(config: Config, outputs: readonly Output[], rest: number): void {
  const sizes = new Map(outputs.flatMap((output) => (output.type === "file" ? [[output.digest, output.size]] : [])));
  const size = [...sizes.values()].reduce((sum, each) => sum + each, rest);
  const { maxSize } = boundsOf(config);
  const limit =
    size > LIMITS.entryBytes
      ? `the ${formatSize(LIMITS.entryBytes)} that one entry may hold`
      : `maxCacheSize (${formatSize(maxSize)})`;
  if (size > Math.min(maxSize, LIMITS.entryBytes))
    throw new Refusal(`at ${formatSize(size)}, it is larger than ${limit}`);
}
