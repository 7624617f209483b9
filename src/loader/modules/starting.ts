// Runs a module's own code once its dependencies have finished, which with a top-level `await` may be later.
import type { EsModule } from "./es-module.ts";

interface Wait {
  /** Modules that become ready together run in the order in which they began to wait. */
  readonly order: number;
  readonly dependents: EsModule[];
  readonly end: (failure?: { readonly error: unknown }) => void;
  /** How many of its dependencies have not finished. */
  unfinished: number;
}

const waits = new WeakMap<EsModule, Wait>();
let begun = 0;

/** Sets `failure` if the module fails at once, and `pending` if it does not finish at once. */
export function start(module: EsModule, dependencies: readonly EsModule[]): void {
  module.isStarted = true;
  module.failure = dependencies.find(({ failure }) => failure)?.failure;
  if (module.failure) return;
  const unfinished = new Set(dependencies.filter(({ pending }) => pending));
  if (unfinished.size > 0 || module.code.isAsync) {
    module.pending = new Promise((resolve, reject) => {
      const end: Wait["end"] = (failure) => (failure ? reject(failure.error) : resolve());
      waits.set(module, { order: begun++, dependents: [], end, unfinished: unfinished.size });
    });
    // An error elsewhere may leave nothing that waits for the module.
    module.pending.catch(() => {});
  }
  for (const dependency of unfinished) waits.get(dependency)?.dependents.push(module);
  if (unfinished.size === 0) execute(module);
}

function execute(module: EsModule): void {
  try {
    const running = module.run();
    if (running)
      running.then(
        () => goOnAfter(module),
        (error: unknown) => end(module, { error }),
      );
    else end(module);
  } catch (error) {
    end(module, { error });
  }
}

function end(module: EsModule, failure?: EsModule["failure"]): void {
  const wait = waits.get(module);
  [module.pending, module.failure] = [undefined, failure];
  waits.delete(module);
  wait?.end(failure);
  for (const dependent of (failure && wait?.dependents) ?? []) if (!dependent.failure) end(dependent, failure);
}

/** All that waited only for this module runs in one go, as far as it has no `await` of its own. */
function goOnAfter(finished: EsModule): void {
  const [done, ready] = [[finished], new Map<EsModule, number>()];
  for (const module of done) {
    for (const dependent of waits.get(module)?.dependents ?? []) {
      const wait = waits.get(dependent);
      if (!wait || --wait.unfinished > 0) continue;
      ready.set(dependent, wait.order);
      if (!dependent.code.isAsync) done.push(dependent);
    }
  }
  end(finished);
  for (const [module] of [...ready].sort(([, a], [, b]) => a - b)) if (!module.failure) execute(module);
}
