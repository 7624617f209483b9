// All that follows one execution of a cached task: the recorder of its body, and perhaps an observer and a seal.
import { messageOf } from "../../base/errors.ts";
import { sourcesQuery } from "../../cache/scan/queries.ts";
import type { ScanData } from "../../cache/scan/scan.ts";
import type { Scanner } from "../../cache/scan/scanner.ts";
import type { Workspace } from "../../cache/workspace.ts";
import type { CachedTask, CodeIdentity, Project } from "../../define/project.ts";
import { isSealedTask } from "../env/lists.ts";
import type { Seal } from "../env/seal.ts";
import { hasHelpers, installHooks } from "./hooks.ts";
import type { Observer } from "./observer.ts";
import { Recorder } from "./recorder.ts";
import { realEnv } from "./variables.ts";

interface ObservationContext {
  readonly project: Project;
  readonly workspace: Workspace;
  readonly scanner: Scanner;
}

export interface Observation {
  readonly recorder: Recorder;
  readonly observer?: Observer;
  readonly seal?: Seal;
  /** The environment before the body ran, as the next look-up will find it. */
  readonly env: Project["initialEnv"];
  /** Its code, with the values that it had captured when it began. */
  readonly code: CodeIdentity;
  /** The labels of the captured values that the body changed before it first waited, and so surely by itself. */
  readonly ownFills: Set<string>;
  /** Starts the body. */
  readonly start: (body: () => unknown) => unknown;
  /** Why its commands are not observed, although the task needs that. */
  readonly unobserved?: string;
  /** When it began, by the clock that stamps files. It is infinite for a task with declared inputs and outputs. */
  readonly began: number;
  /** If the wide meaning of "auto" is known to apply: the sources before it began. */
  readonly sources?: ScanData;
}

export interface Observing {
  /** A reason to do without the observer. */
  readonly unobserved?: string;
  /** An audit observes every task. */
  readonly always?: boolean;
}

export async function beginObservation(
  context: ObservationContext,
  task: CachedTask,
  how: Observing = {},
): Promise<Observation> {
  const { project, workspace, scanner } = context;
  installHooks(true);
  const recorder = new Recorder(workspace);
  recorder.readsCommands = !task.cache.autoInputs;
  const [env, code] = [{ ...realEnv }, task.code()];
  const ownFills = new Set<string>();
  const start: Observation["start"] = (body) => {
    const written = new Set(code.cells.flatMap(({ isWritten, name }) => (isWritten ? name : [])));
    const intact = code.cells.filter((cell) => written.has(cell.name) && !cell.hasChanged(true));
    const result = recorder.run(body);
    for (const cell of intact) if (cell.hasChanged(true)) ownFills.add(cell.label);
    return result;
  };
  const seal = isSealedTask(task, project.config)
    ? new (await import("../env/seal.ts")).Seal(project, workspace, task)
    : undefined;
  if (!(task.cache.autoInputs ?? task.cache.autoOutputs ?? how.always))
    return { recorder, seal, env, code, ownFills, start, began: Infinity };

  const unobserved = how.unobserved ?? (await (await import("./trial.ts")).whyUnobservable(project.config, workspace));
  const observer = unobserved === undefined ? new (await import("./observer.ts")).Observer(recorder) : undefined;
  // If they cannot be scanned, that is reported when they are scanned again afterwards.
  const sources =
    !observer && task.cache.autoInputs ? await scanner.scan(sourcesQuery(task)).catch(() => undefined) : undefined;
  return {
    recorder,
    observer,
    seal,
    env,
    code,
    ownFills,
    start,
    unobserved,
    sources,
    began: workspace.stampedNow() ?? Date.now(),
  };
}

export async function endObservation({ recorder, observer, seal, code }: Observation): Promise<void> {
  await observer?.close();
  recorder.close();
  if (code.usesPackages && hasHelpers())
    recorder.unseen ??= "its body uses a package that may work through a native addon or a process of its own";
  try {
    seal?.close();
  } catch (error) {
    recorder.gap = `the list of the variables that it asked for is lost (${messageOf(error)})`;
  }
}

/** Why some of what the task did was not seen, if it has `"auto"`. */
export const whyUnseen = ({ unobserved, recorder }: Observation): string | undefined => unobserved ?? recorder.unseen;
