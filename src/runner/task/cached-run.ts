// The life of a cached task: the local store, then the remote, then a worker, then execution.
// The task's lock is never held while its job slot is given up, or a task that calls ntask could wait for it forever.
import { messageOf } from "../../base/errors.ts";
import { LimitExceeded } from "../../base/limits.ts";
import { Matcher } from "../../base/patterns.ts";
import { uniqueName } from "../../cache/fs/files.ts";
import type { Entry } from "../../cache/store/entry.ts";
import { asDamage } from "../../cache/store/lookup.ts";
import { portableDigest } from "../../cache/store/output.ts";
import { isCurrent, summarize, type Summary } from "../../cache/store/summary.ts";
import type { CachedTask } from "../../define/project.ts";
import type { Slot } from "../schedule/scheduler.ts";
import type { Session } from "../session.ts";
import { conclude, NOT_STARTED, type Performance } from "./conclude.ts";
import type { Delegate } from "./delegate.ts";
import { lookUp, type Lookup, mayAskRemote, serveHit, takeKey } from "./lookup.ts";
import type { Turn } from "./turn.ts";

export class CachedRun {
  readonly #session: Session;
  readonly #task: CachedTask;
  readonly #slot: Slot;
  readonly #turn: Turn;
  #keyed: Awaited<ReturnType<typeof takeKey>> | undefined;
  #found: Lookup = {};
  #source: "local" | "remote" = "local";
  /** Set while a result is restored whose log a worker has sent already. */
  #hasStreamed = false;

  constructor(session: Session, task: CachedTask, turn: Turn) {
    this.#turn = turn;
    this.#session = session;
    this.#task = task;
    this.#slot = turn.slot;
  }

  async perform(): Promise<Performance> {
    const session = this.#session;
    await this.#takeKey(session.options.watch ? "scan" : "scanForDigest");
    // The commonest case, a hit whose outputs are in place, takes no lock and writes nothing.
    const local = (await this.#serveInPlace()) ?? (this.#lookUp().entry && (await this.#locked(() => this.#restore())));
    if (local) return local;
    if (this.#keyed && !this.#keyed.inputs.contents()) await this.#takeKey();
    this.#lookUp();
    const fetched = (await this.#fetch()) && (await this.#locked(() => this.#restore()));
    if (fetched) return fetched;
    const { delegate, services } = this.#turn;
    // Workers may have come while the task waited for its slot here.
    while (this.#keyed && delegate && !this.#slot.halted() && delegate.accepts(this.#task)) {
      const delivered = await this.#offer(delegate, this.#keyed.key);
      if (delivered) return delivered;
    }
    // Hits that are ready go first: once this process has forked, all its work is slower.
    await new Promise(setImmediate);
    const signal = (await services?.startFor(this.#task, this.#slot)) ?? session.options.signal;
    return this.#locked(async () => {
      return (await this.#restore()) ?? (this.#slot.halted() ? NOT_STARTED : this.#produce(signal));
    });
  }

  /** When in doubt, the task runs: an input that cannot be read or a probe that fails only turns the cache off. */
  async #takeKey(how: "scanForDigest" | "scan" = "scan"): Promise<void> {
    const session = this.#session;
    try {
      const keyed = (this.#keyed = await takeKey(session, this.#task, how));
      const isNew = how === "scan" || keyed.key !== session.decisions.last(this.#task.name)?.key;
      if (isNew && !keyed.inputs.contents()) return await this.#takeKey();
      session.decisions.remember(keyed.key, keyed.trace, isNew ? keyed.listing : undefined);
      this.#found = {};
    } catch (error) {
      if (error instanceof LimitExceeded) throw error;
      if (!session.options.signal.aborted)
        session.messages.warn(`It runs without the cache: ${messageOf(error)}.`, this.#task);
      this.#keyed = undefined;
      this.#found = { circumstance: { kind: "unreadable", detail: messageOf(error) } };
    }
  }

  async #locked<T>(action: () => Promise<T>): Promise<T | Performance> {
    const session = this.#session;
    const lock = await (await import("./task-lock.ts")).lockTask(session, this.#task);
    try {
      if (session.options.signal.aborted) return NOT_STARTED;
      if (lock.waited) {
        session.scanner.invalidate();
        await this.#takeKey();
      }
      return await action();
    } finally {
      lock.release();
    }
  }

  /** The summary of the entry under the present key, if the last decision has one that still holds. */
  #knownSummary(): Summary | undefined {
    const { decisions, store, options } = this.#session;
    const { key, summary } = decisions.last(this.#task.name) ?? {};
    const mayHit = options.useCache && !options.force.has(this.#task.name) && key === this.#keyed?.key;
    try {
      return mayHit && key !== undefined && summary && isCurrent(store, key, summary) ? summary : undefined;
    } catch {
      // Reading the entry will say what is wrong with it.
      return undefined;
    }
  }

  /** Reads the entry, unless it has been read or found unusable already. */
  #lookUp(): Lookup {
    const isOpen = !this.#found.entry && !this.#found.circumstance;
    if (this.#keyed && isOpen) this.#found = lookUp(this.#session, this.#task, this.#keyed.key);
    return this.#found;
  }

  /** Hits without restoring: the entry is not even read if the last decision's summary of it still holds. */
  async #serveInPlace(): Promise<Performance | undefined> {
    const known = this.#knownSummary();
    const { entry } = known ? this.#found : this.#lookUp();
    const summary = known ?? (entry && summarize(this.#session.store, entry));
    const isHit = summary && (await this.#session.outputs.areInPlace(this.#task, summary.tree).catch(() => false));
    return isHit ? this.#serve(summary, summary === known) : undefined;
  }

  /** Call it with the lock held. Another process may have stored the entry since the last look. */
  async #restore(): Promise<Performance | undefined> {
    const { entry } = this.#lookUp();
    const known = entry && this.#knownSummary();
    return entry && this.#serve(known ?? summarize(this.#session.store, entry), known !== undefined, entry);
  }

  /** A summary that `isKnown` vouches for the value's blob by its stamp. */
  async #serve(summary: Summary, isKnown: boolean, restoreFrom?: Entry): Promise<Performance | undefined> {
    const [session, task, key] = [this.#session, this.#task, this.#keyed?.key ?? ""];
    try {
      const { duration, product, value } = summary;
      if (value && !isKnown && !(await session.store.holds(value))) throw session.store.damageTo(value, "the value");
      await serveHit(session, task, key, this.#hasStreamed ? { ...summary, log: undefined } : summary, restoreFrom);
      session.results.set(task, value);
      session.keys.settle(task, { key, product: task.cache.outputs?.length ? product : undefined });
      session.decisions.record(task.name, {
        key,
        outcome: "hit",
        duration,
        summary,
        remote: this.#source === "remote" || undefined,
      });
      return { status: "cached", key, causes: [], saved: duration, source: this.#source };
    } catch (error) {
      this.#found = { circumstance: asDamage(error) };
      return undefined;
    }
  }

  /** Gives whether the remote had the entry. */
  async #fetch(): Promise<boolean> {
    const [session, task, key] = [this.#session, this.#task, this.#keyed?.key];
    const remote = mayAskRemote(this.#found) ? await session.caches.remoteFor(task) : undefined;
    if (!remote?.reads || key === undefined) return false;
    await session.caches.beginWriting();
    const { entry, refused } = await this.#slot.releaseWhile(() =>
      remote.fetch(key, new Matcher(task.cache.outputs ?? [], "outputs")),
    );
    if (entry) [this.#found, this.#source] = [{ entry }, "remote"];
    else if (refused !== undefined) this.#found = { circumstance: { kind: "refused", detail: refused } };
    return entry !== undefined;
  }

  async #offer(delegate: Delegate, key: string): Promise<Performance | undefined> {
    const [session, task, slot] = [this.#session, this.#task, this.#slot];
    const miss = { key, ...session.decisions.classify(task.name, key, this.#found.circumstance) };
    const causes = session.decisions.causesOf(miss);
    const onStart = (worker: string): void =>
      session.messages.emit({ type: "task-start", task: task.name, causes, worker });
    const delivery = await slot.releaseWhile(() => delegate.offer({ task, key, halted: slot.halted, onStart }));
    if (!delivery) return undefined;
    const { worker, duration } = delivery;
    if (delivery.status === "failed") {
      session.keys.settle(task, { key });
      return {
        ...conclude(session, task, miss, causes, { ok: false, error: delivery.error, duration }),
        worker,
        duration,
      };
    }
    [this.#found, this.#source] = [{ entry: delivery.entry }, "remote"];
    this.#hasStreamed = delivery.status === "ran";
    const hit = await this.#locked(() => this.#restore());
    const isDelivered = this.#hasStreamed && hit?.status === "cached" && hit.key === key;
    this.#hasStreamed = false;
    if (!isDelivered) return hit;
    const execution = { ok: true, duration, disturbed: false, calls: new Set<string>() } as const;
    return { ...conclude(session, task, miss, causes, execution), worker, duration };
  }

  async #produce(signal: AbortSignal): Promise<Performance> {
    const [session, task, keyed, { circumstance }] = [this.#session, this.#task, this.#keyed, this.#found];
    const { produce } = await import("./produce.ts");
    const miss = keyed
      ? { key: keyed.key, ...session.decisions.classify(task.name, keyed.key, circumstance) }
      : { circumstance };
    const causes = session.decisions.causesOf(miss);
    session.messages.emit({ type: "task-start", task: task.name, causes });
    const { execution, notStored, outputs, taint, entry } = await produce(session, task, keyed, signal);
    const { calls, value } = execution.ok ? execution : {};
    const product = outputs && portableDigest(outputs);
    session.keys.settle(task, { key: keyed?.key ?? uniqueName(), product, taint, outputs, calls });
    session.results.set(task, entry?.value ?? value);
    if (entry) void (await session.caches.remoteFor(task))?.send(entry);
    return conclude(session, task, miss, causes, execution, keyed ? notStored : circumstance?.detail);
  }
}
