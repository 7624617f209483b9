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
import type { Finding } from "../history/journal.ts";
import { memoContext, taskContext, type TaskScope } from "../runner/body/context.ts";
import type { CallSite } from "./call-site.ts";
import type { Home } from "./home.ts";
import type * as Homes from "./homes.ts";
import type { Keyer } from "./keyer.ts";
import { type Kept, Memory } from "./memory.ts";
import type { MemoStats } from "./types.ts";

/** A call, as far as it is known at the moment when it is made. */
interface Begun {
  readonly args: unknown[];
  /** The arguments, or what the option `key` made of them, encoded. */
  readonly texts: readonly string[];
  readonly patterns: readonly string[] | undefined;
  readonly serializers: Serializers | undefined;
  readonly scope: TaskScope | undefined;
}

interface Call extends Begun {
  readonly keyer: Keyer;
  readonly home: Home;
  readonly inputs: ScanData | undefined;
  readonly env: ReturnType<Keyer["env"]>;
  /** Tells the calls of this function apart, at less cost than the key. */
  readonly id: string;
}

let homes: typeof Homes | undefined;

function filesOf({ inputs, keyer }: Call): string[] {
  return inputs ? Array.from(listingOf(inputs).keys(), (path) => join(keyer.subject.root, path)) : [];
}

export class Memoizer {
  readonly #fn: (...args: unknown[]) => unknown;
  readonly #options: MemoOptions;
  readonly #source: CallSite | (() => MemoSite);
  readonly #memory = new Memory();
  readonly #running = new Map<string, Promise<Kept>>();
  readonly #counts = { memoryHits: 0, diskHits: 0, remoteHits: 0, misses: 0, saved: 0 };
  #keyer: Promise<Keyer> | undefined;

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
    let kept: Kept;
    if (known) {
      kept = known instanceof Promise ? await known : known;
      this.#counts.memoryHits++;
      this.#counts.saved += kept.duration;
    } else {
      const running = this.#serve(call, refresh);
      this.#running.set(id, running);
      kept = await running.finally(() => this.#running.get(id) === running && this.#running.delete(id));
    }
    const caller = memoContext.getStore();
    if (caller) for (const path of [...filesOf(call), ...(kept.uncovered ?? [])]) caller.add(path);
    if (kept.key !== undefined) call.scope?.calls.add(kept.key);
    return kept.text === undefined ? kept.value : decodeValue(kept.text, call.serializers);
  }

  async key(args: unknown[]): Promise<string> {
    const call = await this.#prepare(this.#begin(args));
    return (await call.keyer.take(call)).key;
  }

  async has(args: unknown[]): Promise<boolean> {
    const call = await this.#prepare(this.#begin(args));
    if (this.#memory.get(call.id)) return true;
    return this.#isStored(call) && call.home.has((await call.keyer.take(call)).key, this.#options.remote !== false);
  }

  async clear(): Promise<void> {
    this.#memory.clear();
    const { keyer, home } = await this.#open(taskContext.getStore()?.scope);
    if (this.#options.storage !== "memory") await home.drop(keyer.name);
  }

  /** Synchronous, because the caller may change the arguments as soon as it has its promise. */
  #begin(args: unknown[]): Begun {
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

  async #open(scope: TaskScope | undefined): Promise<Pick<Call, "keyer" | "home">> {
    const { homeOf, openKeyer } = (homes ??= await import("./homes.ts"));
    const keyer = await (this.#keyer ??= openKeyer(this.#fn, this.#options, this.#source, scope));
    return { keyer, home: await homeOf(keyer.subject, scope, this.#options.storage === "memory") };
  }

  async #prepare({ args, texts, patterns, serializers, scope }: Begun): Promise<Call> {
    const { keyer, home } = await this.#open(scope);
    const inputs = this.#options.inputs && (await home.scan(keyer.queryOf(patterns), keyer.subject));
    const env = keyer.env();
    const id = `${texts.join("\n")}\n${inputs ? inputs.digest : ""}${env.join()}`;
    return { args, texts, patterns, serializers, scope, keyer, home, inputs, env, id };
  }

  #isStored({ keyer, home }: Call): boolean {
    return this.#options.storage !== "memory" && keyer.subject.doubt === undefined && home.usesStore;
  }

  async #serve(call: Call, refresh: boolean): Promise<Kept> {
    const { home, keyer, serializers, inputs } = call;
    const { storage, minDuration, remote = true } = this.#options;
    const keyed = this.#isStored(call) ? await keyer.take(call) : undefined;
    const found = keyed && !refresh ? await home.find(keyed.key, remote) : undefined;
    if (keyed && found) {
      this.#counts[found.isRemote ? "remoteHits" : "diskHits"]++;
      this.#counts.saved += found.entry.duration;
      if (found.isRemote) home.record({ ...keyer.describe(call, keyed, found.entry), outcome: "cached" });
      return this.#memory.set(call.id, { key: keyed.key, text: found.text, duration: found.entry.duration });
    }

    const isIntact = this.#encode(call.args, serializers).every((text, index) => text === call.texts[index]);
    const args = isIntact || this.#options.key ? call.args : call.texts.map((text) => decodeValue(text, serializers));
    this.#counts.misses++;
    const read = new Set<string>();
    const began = now();
    const value = await memoContext.run(read, () => this.#fn.apply(undefined, args));
    const duration = now() - began;
    const kept: Kept =
      storage === "memory"
        ? { value, duration }
        : {
            key: keyed?.key,
            text: encodeValue(value, `The result of ${keyer.subject.name}: value`, serializers),
            duration,
          };

    for (const own of read.size > 0 ? filesOf(call) : []) read.delete(own);
    const [path] = read;
    if (path !== undefined) {
      const { name, place, root } = keyer.subject;
      const problem = `it makes a memoized call that reads ${relative(root, path)}. Add that file to the inputs of ${name}`;
      home.warn(`${place}: A result of ${name} was not kept: ${problem}.`, `uncovered ${place}`);
      return { ...kept, key: undefined, uncovered: [...read] };
    }
    const changed = inputs && (await home.changedSince(keyer.queryOf(call.patterns), inputs));
    const spoilt = changed ?? (isIntact || !this.#options.key ? undefined : "an argument");
    if (spoilt !== undefined) {
      home.warn(`A result of ${keyer.subject.name} was not kept: ${spoilt} changed during the call.`);
      return { ...kept, key: undefined };
    }
    if (keyed && kept.text !== undefined && (refresh || duration >= (parseSpan(minDuration) ?? 0))) {
      const describe = (entry: Entry): Finding => keyer.describe({ ...call, args }, keyed, entry);
      await home.keep({ key: keyed.key, task: keyer.name, duration }, kept.text, remote, describe);
    }
    return this.#memory.set(call.id, kept);
  }
}
