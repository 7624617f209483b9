// Takes the fingerprints of a run's tasks, each after those of its dependencies.
import type { Trace } from "../../cache/explain/causes.ts";
import { digestOf } from "../../cache/fs/digest.ts";
import { argumentPart, optionPart } from "../../cache/key/declared.ts";
import { envPart } from "../../cache/key/env.ts";
import { type Fingerprint, keyOf, type Part, partFrom } from "../../cache/key/fingerprint.ts";
import { lockfilesOf, runtimePart } from "../../cache/key/runtime.ts";
import { type Listing, listingOf } from "../../cache/scan/scan.ts";
import type { Scanner } from "../../cache/scan/scanner.ts";
import type { Query } from "../../cache/scan/walk.ts";
import type { Output } from "../../cache/store/output.ts";
import type { Args, Project, TaskSpec } from "../../define/project.ts";
import { taskNamed, upstreamOf } from "../../graph/graph.ts";
import { readableBy, type Results } from "./results.ts";

export interface Inputs {
  readonly digest: string;
  readonly listing: () => Listing;
}

export interface Keyed {
  readonly key: string;
  readonly trace: Trace;
  readonly listing: () => Listing;
}

/** What a finished task means to its dependents. */
export interface Settled {
  readonly key: string;
  /** The digest of what it left on disk, if it declares outputs. */
  readonly product?: string;
  /** Set if what it made may not be what its key stands for. It keeps its dependents' results apart. */
  readonly taint?: string;
  /** For the history of a task that was executed: what it wrote, and the keys of its memoized calls. */
  readonly outputs?: readonly Output[];
  readonly calls?: ReadonlySet<string>;
}

export const NO_INPUTS: Inputs = { digest: digestOf(""), listing: () => new Map() };

export class Keys {
  readonly #project: Project;
  readonly #scanner: Scanner;
  readonly #results: Results;
  readonly #runProbe: (command: string) => Promise<string>;
  readonly #settled = new Map<string, Settled>();
  readonly #probes = new Map<string, Promise<string>>();
  #lockfiles: Query | undefined;
  #runtime: { readonly digest: string; readonly part: Part } | undefined;

  constructor(project: Project, scanner: Scanner, results: Results, runProbe: (command: string) => Promise<string>) {
    this.#project = project;
    this.#scanner = scanner;
    this.#results = results;
    this.#runProbe = runProbe;
  }

  settle(task: TaskSpec, settled: Settled): void {
    this.#settled.set(task.name, settled);
  }

  settled(name: string): Settled | undefined {
    return this.#settled.get(name);
  }

  /** An uncached task has a key too: it carries its code and its upstream on to its dependents. */
  async take(task: TaskSpec, args: Args, inputs: Inputs): Promise<Keyed> {
    const { cache } = task;
    const code = task.code();
    const upstream = this.#upstream(task);
    const fingerprint: Fingerprint = {
      task: task.name,
      argument: argumentPart(args),
      option: cache ? optionPart(cache) : [],
      inputs: inputs.digest,
      env: envPart([...(cache?.env ?? []), ...code.env], this.#project.initialEnv),
      probe: cache?.probes?.length ? partFrom(await Promise.all(cache.probes.map((probe) => this.#probe(probe)))) : [],
      code: partFrom(Object.entries(code.declarations)),
      upstream,
      runtime: cache && cache.strict !== false ? await this.#runtimePart() : [],
    };
    const keys = upstream.map(([name]) => [name, this.#settled.get(name)?.key ?? ""] as const);
    return { key: keyOf(fingerprint), trace: { fingerprint, keys }, listing: inputs.listing };
  }

  /** For each dependency that counts, a digest of its key or of its outputs, and then the digest of its value. */
  #upstream(task: TaskSpec): Part {
    const { tasks } = this.#project;
    const mode = task.cache?.propagate ?? true;
    const names = mode === true ? task.deps : [...(mode ? upstreamOf(tasks, task) : readableBy(this.#project, task))];
    const part: [string, string][] = [];
    for (const name of names) {
      const settled = this.#settled.get(name);
      if (!settled) throw new Error(`"${task.name}" was keyed before "${name}"`);
      const value = this.#results.digestOf(name);
      const key = settled.taint === undefined ? settled.key : digestOf(settled.key + settled.taint);
      // With "outputs", a task without a body gives no key: that would bring back the keys that the mode leaves out.
      const givesKey = mode === true || (mode && value === undefined && taskNamed(tasks, name).body);
      const own = (mode === "outputs" && settled.product) || (givesKey ? key : undefined);
      if (value !== undefined) part.push([name, `${own ?? NO_INPUTS.digest} ${value}`]);
      else if (own !== undefined) part.push([name, own]);
    }
    return partFrom(part);
  }

  async #probe(command: string): Promise<[string, string]> {
    const output = this.#probes.get(command) ?? this.#runProbe(command).then(digestOf);
    this.#probes.set(command, output);
    return [command, await output];
  }

  async #runtimePart(): Promise<Part> {
    const scan = await this.#scanner.scan((this.#lockfiles ??= lockfilesOf(this.#project.root)));
    if (this.#runtime?.digest !== scan.digest)
      this.#runtime = { digest: scan.digest, part: runtimePart(listingOf(scan)) };
    return this.#runtime.part;
  }
}
