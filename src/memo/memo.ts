// memo(): caches a function by its code and its arguments.
import { checkOptions, kindOf } from "../base/checks.ts";
import { UserError } from "../base/errors.ts";
import { registry, standIns } from "../define/definition.ts";
import { MEMO_OPTIONS, type MemoOptions } from "../define/memo-options.ts";
import { installHooks } from "../runner/observe/hooks.ts";
import { callSite } from "./call-site.ts";
import { Memoizer } from "./memoizer.ts";
import type { Memo } from "./types.ts";

/**
 * Caches a function's results in memory, in the store and in the remote cache, in a task or in any script. The key
 * covers its arguments, all the code that it reaches and the values that it closes over. The memoized function always returns a promise.
 *
 * @example
 * const score = memo((subset: number[]) => train(subset).accuracy);
 * await score([1, 2]);
 */
export function memo<F extends (...args: never[]) => unknown>(
  fn: F,
  options?: MemoOptions<Parameters<F>>,
): Memo<Parameters<F>, Awaited<ReturnType<F>>>;
export function memo(fn: (...args: unknown[]) => unknown, options: MemoOptions = {}): unknown {
  if (typeof fn !== "function") throw new UserError(`memo() takes a function, but got ${kindOf(fn)}.`);
  checkOptions("memo()", options, MEMO_OPTIONS);
  // In a script, no loader has done this.
  if (!registry.site) installHooks(true);
  const memoizer = new Memoizer(fn, options, registry.site ?? callSite(memo));
  const memoized = Object.assign((...args: unknown[]) => memoizer.call(args, false), {
    key: (...args: unknown[]) => memoizer.key(args),
    has: (...args: unknown[]) => memoizer.has(args),
    refresh: (...args: unknown[]) => memoizer.call(args, true),
    clear: () => memoizer.clear(),
  });
  for (const member of [memoized, ...Object.values(memoized)]) standIns.set(member, { fn, version: options.version });
  return Object.defineProperty(memoized, "stats", { get: () => memoizer.stats() });
}
