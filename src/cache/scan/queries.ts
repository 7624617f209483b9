// What to scan for the inputs and the outputs of a task.
import type { CacheSettings } from "../../define/cache-options.ts";
import type { Query } from "./walk.ts";

export const inputsQuery = (cache: CacheSettings): Query => ({
  role: "inputs",
  patterns: cache.inputs ?? [],
  except: cache.outputs,
});
export const outputsQuery = (cache: CacheSettings): Query => ({ role: "outputs", patterns: cache.outputs ?? [] });
