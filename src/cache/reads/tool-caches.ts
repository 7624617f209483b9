// The paths where tools keep caches that only make them faster. A task that uses one gets the same result without it.
import { parentOf } from "../../base/paths.ts";

const ANYWHERE = [
  "__pycache__",
  ".angular/cache",
  ".eslintcache",
  ".gradle",
  ".mypy_cache",
  ".next/cache",
  ".nx/cache",
  ".nx/workspace-data",
  ".parcel-cache",
  ".prettiercache",
  ".pytest_cache",
  ".ruff_cache",
  ".stylelintcache",
  ".swc",
  ".turbo",
];
const IN_NODE_MODULES = [
  ".cache",
  ".vite",
  ".vite-temp",
  ".vitest",
  // The package managers' notes hold the time and the place of the installation.
  ".modules.yaml",
  ".pnpm-workspace-state.json",
  ".pnpm-workspace-state-v1.json",
];

const CACHES = [...ANYWHERE, ...IN_NODE_MODULES.map((name) => `node_modules/${name}`)];
const anyOf = (paths: readonly string[]): string => paths.join("|").replaceAll(".", "\\.");
const IS_CACHE = new RegExp(`(^|/)(${anyOf(CACHES)})(/|$)`);
const MAY_HOLD_CACHE = new RegExp(`(^|/)(${anyOf([...new Set(CACHES.map(parentOf))].filter(Boolean))})$`);

/** tsc's record of what it has emitted is no cache: with it, tsc leaves files unwritten. */
export const isBuildInfo = (path: string): boolean =>
  path.endsWith(".tsbuildinfo") || path.endsWith("tsbuildinfo.json");

export const isToolCache = (path: string): boolean =>
  (path.includes("/.") || path.startsWith(".") || path.includes("__")) && IS_CACHE.test(path) && !isBuildInfo(path);

/** Whether a tool may make this folder only to put its cache there. */
export const mayHoldToolCache = (folder: string): boolean => MAY_HOLD_CACHE.test(folder);

/** Generators write into `node_modules/.cache` too. This gives the part of it that a path belongs to. */
export const sharedCacheOf = (path: string): string | undefined =>
  /^(.*\/)?node_modules\/\.cache\/[^/]+/.exec(path)?.[0];
