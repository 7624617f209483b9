// A copy of esbuild's module for ntask alone. The module keeps a process that does its work. If a task's body shared
// that process, it could read files through it without starting anything, and so without ntask's noticing.
import type * as Esbuild from "esbuild";

function loadApart(): typeof Esbuild {
  const path = require.resolve("esbuild");
  const shared = require.cache[path];
  delete require.cache[path];
  try {
    return require("esbuild") as typeof Esbuild;
  } finally {
    if (shared) require.cache[path] = shared;
    else delete require.cache[path];
  }
}

export const build: typeof Esbuild.build = loadApart().build;
