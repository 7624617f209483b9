// What to scan for the inputs and the outputs of a task.
import type { CacheOptions } from "../../define/cache-options.ts";
import type { Query } from "./walk.ts";

export const inputsQuery = (cache: CacheOptions): Query => ({
  role: "inputs",
  patterns: cache.inputs ?? [],
  except: cache.outputs,
});
export const outputsQuery = (cache: CacheOptions): Query => ({ role: "outputs", patterns: cache.outputs ?? [] });
