// Links and runs an ES module with all that it imports, in the order that JavaScript prescribes.
import { codeOf } from "../../base/errors.ts";
import type { Request } from "../translate/translation.ts";
import { EsModule, type Foreign } from "./es-module.ts";
import type { Namespace } from "./namespace.ts";
import { start } from "./starting.ts";

/** Work that `import()` and `require()` share. It yields a promise where it must wait, which only the first can do. */
export type Steps<T> = Generator<Promise<unknown>, T, unknown>;

export function* awaited<T>(value: T | Promise<T>): Steps<T> {
  return value instanceof Promise ? ((yield value) as T) : value;
}

/** Finds the module for one of an importer's requests. It runs no code. */
export type Open = (importer: EsModule, request: Request, mayWait: boolean) => Steps<EsModule | Foreign>;

/** The evaluations that are on the call stack. There are several where a module calls `require`. */
const active: Evaluation[] = [];

export class Evaluation {
  readonly #open: Open;
  readonly #mayWait: boolean;
  /** The modules whose imports are being run, each with how many of the others led to it. */
  readonly #importers = new Map<EsModule, number>();
  /** The modules that were started and did not finish at once. */
  readonly #waiting: EsModule[] = [];

  constructor(open: Open, mayWait: boolean) {
    [this.#open, this.#mayWait] = [open, mayWait];
  }

  runSync<T>(steps: Steps<T>): T {
    const step = this.#advance(() => steps.next());
    if (step.done) return step.value;
    throw new Error("A module cannot be loaded without waiting. Use import().");
  }

  async runAsync<T>(steps: Steps<T>): Promise<T> {
    let step = this.#advance(() => steps.next());
    while (!step.done) {
      const resume = await step.value.then(
        (value) => () => steps.next(value),
        (error: unknown) => () => steps.throw(error),
      );
      step = this.#advance(resume);
    }
    return step.value;
  }

  #advance<T>(step: () => T): T {
    active.push(this);
    try {
      return step();
    } finally {
      active.pop();
    }
  }

  /** Finds all that a module imports, and gives those of them that have not finished. */
  *link(root: EsModule): Steps<EsModule[]> {
    const modules = new Set(root.isStarted && !root.pending ? [] : [root]);
    for (const module of modules) {
      if (!module.dependencies) {
        const found: (EsModule | Foreign)[] = [];
        for (const request of module.code.requests) found.push(yield* this.#open(module, request, this.#mayWait));
        module.dependencies ??= found;
      }
      for (const [index, one] of module.dependencies.entries()) {
        if (one instanceof EsModule && (!one.isStarted || one.pending)) modules.add(one);
        if (one instanceof EsModule) module.bind(index, one.namespace);
        else if (one.isPure) module.bind(index, one.load(false) as Namespace);
        else module.bindEarly(index, one);
      }
    }
    for (const module of modules) module.publish();
    return [...modules];
  }

  *evaluate(root: EsModule): Steps<Namespace> {
    const slow = (yield* this.link(root)).filter(({ code }) => code.isAsync);
    if (slow[0] && !this.#mayWait) {
      const message = `require() cannot load ${root.file}, because ${slow[0].file} has a top-level await. Use import().`;
      throw Object.assign(new Error(message), { code: "ERR_REQUIRE_ASYNC_MODULE" });
    }
    if (slow.length > 0) yield Promise.all(slow.map(({ ready }) => ready));
    yield* this.#visit(root);
    yield* awaited(root.pending);
    return root.namespace;
  }

  *#visit(module: EsModule): Steps<void> {
    if (module.failure) throw module.failure.error;
    if (module.isStarted || active.some((one) => one.#importers.has(module))) return;
    this.#importers.set(module, this.#importers.size);
    const awaitedModules: EsModule[] = [];
    for (const [index, dependency] of (module.dependencies ?? []).entries()) {
      if (dependency instanceof EsModule) {
        yield* this.#visit(dependency);
        awaitedModules.push(this.#awaitedFor(module, dependency));
      } else if (!dependency.isPure) module.bindLoaded(index, yield* this.#load(dependency));
    }
    this.#importers.delete(module);
    // Another evaluation may have come past while this one waited for a package.
    if (!module.isStarted) {
      start(module, awaitedModules);
      if (module.pending) this.#waiting.push(module);
    }
    if (module.failure) throw (module.failure as { error: unknown }).error;
  }

  /** A module outside a cycle waits for all of that cycle, which ends with the module through which it was entered. */
  #awaitedFor(module: EsModule, dependency: EsModule): EsModule {
    let entry = dependency;
    while (entry.cycleEntry) entry = entry.cycleEntry;
    const depth = this.#importers.get(entry);
    if (depth === undefined) return entry;
    if (depth < (this.#importers.get(module.cycleEntry ?? module) ?? 0)) module.cycleEntry = entry;
    return dependency;
  }

  *#load(dependency: Foreign): Steps<Namespace> {
    // Waiting for a package would let a module that has reached an `await` go on before its turn.
    if (this.#waiting.some(({ pending }) => pending)) {
      try {
        return dependency.load(false) as Namespace;
      } catch (error) {
        if (!codeOf(error)?.startsWith("ERR_REQUIRE_")) throw error;
      }
    }
    return yield* awaited(dependency.load(this.#mayWait));
  }
}
