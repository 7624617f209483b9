// The life of a memoized call: memory, then the store, then the remote cache, then execution.
import { join, relative } from "node:path";
import { now } from "../base/clock.ts";
import { parseSpan } from "../base/quantities.ts";
import { listingOf, type ScanData } from "../cache/scan/scan.ts";
import type { Entry } from "../cache/store/entry.ts";
import { decodeValue, encodeValue } from "../cache/store/values.ts";
import type { MemoOptions } from "../define/memo-options.ts";
import type { MemoSite } from "../define/project.ts";
import type { Serializers } from "../define/serializers.ts";
import type { NewResult } from "../history/journal.ts";
import { memoContext, taskContext, type TaskScope } from "../runner/body/context.ts";
import type { CallKeys } from "./call-keys.ts";
import type { CallSite } from "./call-site.ts";
import { type CallResult, Memory } from "./memory.ts";
import type * as Opener from "./open.ts";
import type { MemoStorage } from "./storage.ts";
import type { MemoStats } from "./types.ts";

/** A call, as far as it is known at the moment when it is made. */
interface CallStart {
  readonly args: unknown[];
  /** The arguments, or what the option `key` made of them, encoded. */
  readonly texts: readonly string[];
  readonly patterns: readonly string[] | undefined;
  readonly serializers: Serializers | undefined;
  readonly scope: TaskScope | undefined;
}

interface Call extends CallStart {
  readonly keys: CallKeys;
  readonly storage: MemoStorage;
  readonly inputs: ScanData | undefined;
  readonly env: ReturnType<CallKeys["env"]>;
  /** Tells the calls of this function apart, at less cost than the key. */
  readonly id: string;
}

let opener: typeof Opener | undefined;

function filesOf({ inputs, keys }: Call): string[] {
  return inputs ? Array.from(listingOf(inputs).keys(), (path) => join(keys.analysis.root, path)) : [];
}

export class Memoizer {
  readonly #fn: (...args: unknown[]) => unknown;
  readonly #options: MemoOptions;
  readonly #source: CallSite | (() => MemoSite);
  readonly #memory = new Memory();
  readonly #running = new Map<string, Promise<CallResult>>();
  readonly #counts = { memoryHits: 0, diskHits: 0, remoteHits: 0, misses: 0, saved: 0 };
  #keys: Promise<CallKeys> | undefined;

  constructor(fn: (...args: unknown[]) => unknown, options: MemoOptions, source: CallSite | (() => MemoSite)) {
    this.#fn = fn;
    this.#options = options;
    this.#source = source;
  }

  stats(): MemoStats {
    const { memoryHits, diskHits, remoteHits, misses, saved } = this.#counts;
    const hits = memoryHits + diskHits + remoteHits;
    return { hits, memoryHits, diskHits, remoteHits, misses, saved: Math.round(saved) };
  }

  async call(args: unknown[], refresh: boolean): Promise<unknown> {
    const call = await this.#prepare(this.#begin(args));
    const { id } = call;
    const known = refresh ? undefined : (this.#memory.get(id) ?? this.#running.get(id));
    let result: CallResult;
    if (known) {
      result = known instanceof Promise ? await known : known;
      this.#counts.memoryHits++;
      this.#counts.saved += result.duration;
    } else {
      const running = this.#serve(call, refresh);
      this.#running.set(id, running);
      result = await running.finally(() => this.#running.get(id) === running && this.#running.delete(id));
    }
    const caller = memoContext.getStore();
    if (caller) for (const path of [...filesOf(call), ...(result.uncovered ?? [])]) caller.add(path);
    if (result.key !== undefined) call.scope?.calls.add(result.key);
    return result.text === undefined ? result.value : decodeValue(result.text, call.serializers);
  }

  async key(args: unknown[]): Promise<string> {
    const call = await this.#prepare(this.#begin(args));
    return (await call.keys.take(call)).key;
  }

  async has(args: unknown[]): Promise<boolean> {
    const call = await this.#prepare(this.#begin(args));
    if (this.#memory.get(call.id)) return true;
    return this.#isStored(call) && call.storage.has((await call.keys.take(call)).key, this.#options.remote !== false);
  }

  async clear(): Promise<void> {
    this.#memory.clear();
    const { keys, storage } = await this.#open(taskContext.getStore()?.scope);
    if (this.#options.storage !== "memory") await storage.drop(keys.name);
  }

  /** Synchronous, because the caller may change the arguments as soon as it has its promise. */
  #begin(args: unknown[]): CallStart {
    const { inputs, serializers: own } = this.#options;
    const scope = taskContext.getStore()?.scope;
    const configured = scope?.session.project.config.serializers;
    const serializers = own && configured ? { ...configured, ...own } : (own ?? configured);
    const patterns = typeof inputs === "function" ? inputs(...args) : inputs;
    return { args, texts: this.#encode(args, serializers), patterns, serializers, scope };
  }

  #encode(args: unknown[], serializers: Serializers | undefined): string[] {
    const { key } = this.#options;
    if (key) return [encodeValue(key(...args), "The memo's key", serializers)];
    try {
      return args.map((value, index) => encodeValue(value, `arguments[${index}]`, serializers));
    } catch (error) {
      if (error instanceof Error) error.message += " The option key of memo() can leave an argument out.";
      throw error;
    }
  }

  async #open(scope: TaskScope | undefined): Promise<Pick<Call, "keys" | "storage">> {
    const { storageFor, openKeys } = (opener ??= await import("./open.ts"));
    const keys = await (this.#keys ??= openKeys(this.#fn, this.#options, this.#source, scope));
    return { keys, storage: await storageFor(keys.analysis, scope, this.#options.storage === "memory") };
  }

  async #prepare({ args, texts, patterns, serializers, scope }: CallStart): Promise<Call> {
    const { keys, storage } = await this.#open(scope);
    const inputs = this.#options.inputs && (await storage.scan(keys.queryOf(patterns), keys.analysis));
    const env = keys.env();
    const id = `${texts.join("\n")}\n${inputs ? inputs.digest : ""}${env.join()}`;
    return { args, texts, patterns, serializers, scope, keys, storage, inputs, env, id };
  }

  #isStored({ keys, storage }: Call): boolean {
    return this.#options.storage !== "memory" && keys.analysis.doubt === undefined && storage.usesStore;
  }

  async #serve(call: Call, refresh: boolean): Promise<CallResult> {
    const { storage, keys, serializers, inputs } = call;
    const { minDuration, remote = true } = this.#options;
    const keyed = this.#isStored(call) ? await keys.take(call) : undefined;
    const found = keyed && !refresh ? await storage.find(keyed.key, remote) : undefined;
    if (keyed && found) {
      this.#counts[found.isRemote ? "remoteHits" : "diskHits"]++;
      this.#counts.saved += found.entry.duration;
      if (found.isRemote) storage.record({ ...keys.describe(call, keyed, found.entry), outcome: "cached" });
      return this.#memory.set(call.id, { key: keyed.key, text: found.text, duration: found.entry.duration });
    }

    const isIntact = this.#encode(call.args, serializers).every((text, index) => text === call.texts[index]);
    const args = isIntact || this.#options.key ? call.args : call.texts.map((text) => decodeValue(text, serializers));
    this.#counts.misses++;
    const read = new Set<string>();
    const began = now();
    const value = await memoContext.run(read, () => this.#fn.apply(undefined, args));
    const duration = now() - began;
    const result: CallResult =
      this.#options.storage === "memory"
        ? { value, duration }
        : {
            key: keyed?.key,
            text: encodeValue(value, `The result of ${keys.analysis.name}: value`, serializers),
            duration,
          };

    for (const own of read.size > 0 ? filesOf(call) : []) read.delete(own);
    const [path] = read;
    if (path !== undefined) {
      const { name, place, root } = keys.analysis;
      const problem = `it makes a memoized call that reads ${relative(root, path)}. Add that file to the inputs of ${name}`;
      storage.warn(`${place}: A result of ${name} was not kept: ${problem}.`, `uncovered ${place}`);
      return { ...result, key: undefined, uncovered: [...read] };
    }
    const changed = inputs && (await storage.changedSince(keys.queryOf(call.patterns), inputs));
    const changedPart = changed ?? (isIntact || !this.#options.key ? undefined : "an argument");
    if (changedPart !== undefined) {
      storage.warn(`A result of ${keys.analysis.name} was not kept: ${changedPart} changed during the call.`);
      return { ...result, key: undefined };
    }
    if (keyed && result.text !== undefined && (refresh || duration >= (parseSpan(minDuration) ?? 0))) {
      const describe = (entry: Entry): NewResult => keys.describe({ ...call, args }, keyed, entry);
      await storage.keep({ key: keyed.key, task: keys.name, duration }, result.text, remote, describe);
    }
    return this.#memory.set(call.id, result);
  }
}
