// What the tasks of one run, or of one prediction, share.
import { BUILD_ID } from "../base/build.ts";
import { codeOf, messageOf } from "../base/errors.ts";
import { Decisions } from "../cache/explain/decisions.ts";
import type { ScanData } from "../cache/scan/scan.ts";
import { Scanner } from "../cache/scan/scanner.ts";
import type { SharedCache } from "../cache/shared.ts";
import { Store } from "../cache/store/store.ts";
import type { Workspace } from "../cache/workspace.ts";
import type { Args, Project, TaskSpec } from "../define/project.ts";
import type { Tags } from "../define/tags.ts";
import { select } from "../graph/graph.ts";
import { checkOutputs } from "../graph/ownership.ts";
import type { Listener } from "./events.ts";
import { shell } from "./process/shell.ts";
import type { Wiring } from "./process/spawn.ts";
import type { Slot } from "./schedule/scheduler.ts";
import type { Pool, Services } from "./services/services.ts";
import type { Delegate } from "./task/delegate.ts";
import { Keys } from "./task/keys.ts";
import { Results, type TaskValue } from "./task/results.ts";

export interface RunOptions {
  /** The tasks that were asked for, in the order typed, with their arguments. */
  readonly targets: ReadonlyMap<string, Args>;
  readonly jobs: number;
  readonly keepGoing: boolean;
  readonly force: ReadonlySet<string>;
  readonly useCache: boolean;
  /** Whether a hit plays its stored log. */
  readonly replay: boolean;
  /** What an uncached task gets when it runs alone. */
  readonly access: Wiring["access"];
  readonly interactiveAccess: Wiring["access"];
  readonly color: boolean;
  /** From `--tag`. */
  readonly tags: Tags;
  /** A watch hands its scans on from run to run. */
  readonly scanner?: Scanner;
  readonly watch?: {
    readonly pool: Pool;
    /** The key under which each task last succeeded in this watch. */
    readonly done: Map<string, string>;
    readonly values: Map<string, TaskValue | undefined>;
    readonly onKeyed: (task: string, inputs: ScanData) => void;
  };
  /** Called on the first local miss. */
  readonly openRemote?: (session: Session) => Promise<SharedCache>;
  /** Set for a distributed run. */
  readonly openDelegate?: (session: Session) => Delegate;
  /** Whether secrets are masked in the output as it comes, and not only in the stored log. */
  readonly masksOutput?: boolean;
  /** Credentials to mask, beyond those in variables that are named like secrets. */
  readonly secrets: readonly string[];
  /** Its reason is the signal to pass on to commands. */
  readonly signal: AbortSignal;
}

export class Session {
  readonly project: Project;
  readonly workspace: Workspace;
  readonly options: RunOptions;
  readonly emit: Listener;
  /** The targets and their dependencies, dependencies first. */
  readonly order: readonly TaskSpec[];
  readonly store: Store;
  readonly scanner: Scanner;
  readonly decisions: Decisions;
  readonly keys: Keys;
  readonly results: Results;
  /** Whether this run has moved files to the trash. */
  trashed = false;
  /** Set once this run has begun to add to the store. */
  endWriting: (() => void) | undefined;
  /** Whether uncached tasks need keys: for cached dependents, to tell what a watch must repeat, or to keep arguments. */
  readonly keysAll: boolean;
  /** Set by a run that has services. */
  services: Services | undefined;
  /** Set by a distributed run. */
  delegate: Delegate | undefined;
  readonly #warned = new Set<string>();
  #remote: Promise<SharedCache> | undefined;

  /** Throws `UserError` if the targets cannot be run safely. */
  constructor(project: Project, workspace: Workspace, options: RunOptions, emit: Listener) {
    this.project = project;
    this.workspace = workspace;
    this.options = options;
    this.emit = emit;
    this.order = select(project.tasks, options.targets.keys());
    const hasArgs = [...options.targets.values()].some((args) => Object.keys(args).length > 0);
    this.keysAll =
      hasArgs || options.watch !== undefined || this.order.some((task) => task.cache ?? task.options.service);
    this.store = new Store(workspace.cacheDir(project.config));
    this.scanner = options.scanner ?? new Scanner(workspace, this.store.folder.path);
    this.decisions = new Decisions(workspace);
    const store = workspace.relative(this.store.folder.path);
    const declared = this.order.flatMap(({ cache }) => (cache ? [[cache.inputs, cache.outputs, cache.clean]] : []));
    this.decisions.checkOnce(JSON.stringify([BUILD_ID, store, project.tasksFile, project.modules, declared]), () =>
      checkOutputs(this.order, project, store),
    );
    this.results = new Results(project, this.store, options.watch?.values);
    this.keys = new Keys(project, this.scanner, this.results, (command) => this.#probe(command));
  }

  argsOf(task: TaskSpec): Args {
    if (task.flags.length === 0) return {};
    const presets = task.flags.flatMap(({ name, preset }) => (preset === undefined ? [] : [[name, preset] as const]));
    return { ...Object.fromEntries(presets), ...this.options.targets.get(task.name) };
  }

  /** Starts the services that a task needs. The signal ends the task: on an interruption, or if one of them is lost. */
  async prepareToExecute(task: TaskSpec, slot: Slot): Promise<AbortSignal> {
    const lost = await this.services?.startFor(task, slot);
    return lost ? AbortSignal.any([this.options.signal, lost]) : this.options.signal;
  }

  async remoteFor(task?: TaskSpec): Promise<SharedCache | undefined> {
    return task?.cache?.remote === false ? undefined : (this.#remote ??= this.options.openRemote?.(this));
  }

  async finishRemote(): Promise<void> {
    await (await this.#remote)?.finish((uploads) => this.emit({ type: "uploads", uploads }));
  }

  /** Call it before adding to the store, so that another process's trim spares what has no entry yet. */
  async beginWriting(): Promise<void> {
    const { beginWriting } = await import("../cache/store/writers.ts");
    try {
      this.endWriting ??= beginWriting(this.store);
    } catch (error) {
      if (codeOf(error) === undefined) throw error;
      this.warnUnwritable(error);
    }
  }

  /** Warns once for each `topic`. */
  warn(message: string, task?: TaskSpec, topic = `${task?.name}\0${message}`): void {
    if (!this.#warned.has(topic)) this.emit({ type: "warning", task: task?.name, message });
    this.#warned.add(topic);
  }

  warnUnwritable(error: unknown): void {
    const remedy = codeOf(error) === "ENOSPC" ? "Free some disk space" : "Check the folder and its permissions";
    this.warn(
      `The cache cannot be written (${messageOf(error)}). ${remedy}; until then tasks run again.`,
      undefined,
      "unwritable",
    );
  }

  async #probe(command: string): Promise<string> {
    const { attempt } = await import("./body/attempt.ts");
    const outcome = await attempt({
      root: this.project.root,
      body: () => shell(command, { capture: true }).then(({ stdout, stderr }) => JSON.stringify([stdout, stderr])),
      timeout: undefined,
      signal: this.options.signal,
      access: "none",
      color: false,
      env: () => ({}),
      sink: () => {},
      hide: () => {},
    });
    if (outcome.ok) return String(outcome.value);
    throw new Error(`the probe ${outcome.error.split("\n")[0]}`);
  }
}
