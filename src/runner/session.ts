// Puts together the parts that one run, or one prediction, is made of.
// Only code that directs a run takes the whole session. Other functions list the parts that they need in a type.
import { BUILD_ID } from "../base/build.ts";
import { Decisions } from "../cache/explain/decisions.ts";
import { Scanner } from "../cache/scan/scanner.ts";
import { Store } from "../cache/store/store.ts";
import type { Workspace } from "../cache/workspace.ts";
import type { Project, TaskSpec } from "../define/project.ts";
import { select } from "../graph/graph.ts";
import { checkOutputs } from "../graph/ownership.ts";
import { seriesOrder } from "../graph/series.ts";
import type { RunInfo } from "./body/context.ts";
import { Caches } from "./caches.ts";
import type { Listener } from "./events.ts";
import { Messages } from "./messages.ts";
import { argsOf, type RunOptions } from "./options.ts";
import { Outputs } from "./outputs/outputs.ts";
import { Keys } from "./task/keys.ts";
import type { Finished } from "./task/outcome.ts";
import { Results } from "./task/results.ts";

export class Session {
  readonly project: Project;
  readonly workspace: Workspace;
  readonly options: RunOptions;
  /** The targets and their dependencies, dependencies first. */
  readonly order: readonly TaskSpec[];
  /** For the tasks that a `series` holds back, what they wait for. */
  readonly after: ReadonlyMap<string, readonly string[]>;
  /** Whether uncached tasks need keys: for cached dependents, to tell what a watch must repeat, or to keep arguments. */
  readonly needsEveryKey: boolean;
  readonly messages: Messages;
  readonly store: Store;
  readonly caches: Caches;
  readonly scanner: Scanner;
  readonly decisions: Decisions;
  readonly outputs: Outputs;
  /** The key and the result of each task that has had its turn. Only `finish` adds to it. */
  readonly finished = new Map<string, Finished>();
  readonly results: Results;
  readonly keys: Keys;
  readonly runInfo: RunInfo;
  readonly began: number = Date.now();

  /** Throws `UserError` if the targets cannot be run safely. */
  constructor(project: Project, workspace: Workspace, options: RunOptions, emit: Listener) {
    this.project = project;
    this.workspace = workspace;
    this.options = options;
    project.tasks.noteTargets(options.targets);
    this.order = select(project.tasks, options.targets.keys());
    this.after = seriesOrder(project.tasks, this.order, options.asked);
    const hasArgs = [...options.targets.values()].some((args) => Object.keys(args).length > 0);
    this.needsEveryKey =
      hasArgs ||
      options.watch !== undefined ||
      this.order.some((task) => task.cache ?? task.args ?? task.options.service);
    this.messages = new Messages(emit);
    this.store = new Store(workspace.cacheDir(project.config));
    this.caches = new Caches(this.store, options, this.messages);
    this.scanner = options.scanner ?? new Scanner(workspace, this.store.folder.path);
    this.decisions = new Decisions(workspace);
    this.outputs = new Outputs(this);
    this.results = new Results(project, this.store, this.finished);
    this.keys = new Keys(this);
    this.runInfo = {
      project,
      workspace,
      options,
      order: this.order,
      argsOf: (task) => argsOf(task, options),
      warn: (...warning) => this.messages.warn(...warning),
      beginWriting: () => this.caches.beginWriting(),
      remoteFor: () => this.caches.remoteFor(),
    };

    const storePath = workspace.relative(this.store.folder.path);
    const declared = this.order.flatMap(({ cache }) => (cache ? [[cache.inputs, cache.outputs, cache.clean]] : []));
    const subject = JSON.stringify([BUILD_ID, storePath, project.tasksFile, project.modules, declared]);
    this.decisions.checkOnce(subject, () => checkOutputs(this.order, project, storePath));
  }
}
