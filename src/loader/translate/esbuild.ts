// A copy of esbuild's module for ntask alone. The module keeps a process that does its work. If a task's body shared
// that process, it could read files through it without starting anything, and so without ntask's noticing.
import type * as Esbuild from "esbuild";

const THREADS = "ESBUILD_WORKER_THREADS";

let own: typeof Esbuild | undefined;

function loadApart(): typeof Esbuild {
  const path = require.resolve("esbuild");
  const [shared, threads] = [require.cache[path], process.env[THREADS]];
  delete require.cache[path];
  // Otherwise a synchronous call leaves a thread behind, which would count as one that the user's code has started.
  process.env[THREADS] = "0";
  try {
    return require("esbuild") as typeof Esbuild;
  } finally {
    if (shared) require.cache[path] = shared;
    else delete require.cache[path];
    if (threads === undefined) delete process.env[THREADS];
    else process.env[THREADS] = threads;
  }
}

export const esbuild = (): typeof Esbuild => (own ??= loadApart());
