// Installs the tools where they are missing, and packs the built ntask once for all tests. It needs Linux.
import { execFileSync } from "node:child_process";
import { chmodSync, existsSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type { TestProject } from "vitest/node";
import { pathOf, type Tool, TOOLS, TOOLS_FOLDER } from "./tools.ts";

declare module "vitest" {
  interface ProvidedContext {
    tarball: string;
    registry: string;
    /** A folder for the managers' stores, which lasts as long as the run. */
    caches: string;
  }
}

const npm = (...args: string[]) => execFileSync("npm", args, { encoding: "utf8" }).trim();

export default function setup({ provide }: TestProject) {
  const done = join(TOOLS_FOLDER, "installed");
  if (!existsSync(done)) {
    const packages = Object.entries(TOOLS).map(([name, [source]]) => `${name}@npm:${source}`);
    npm("install", "--prefix", TOOLS_FOLDER, "--ignore-scripts", "--no-bin-links", "--no-audit", ...packages);
    for (const tool of Object.keys(TOOLS)) chmodSync(pathOf(tool as Tool), 0o755);
    writeFileSync(done, "");
  }
  const folder = mkdtempSync(join(tmpdir(), "ntask-test-"));
  const name = npm("pack", "--silent", "--ignore-scripts", "--pack-destination", folder).split("\n").at(-1) ?? "";
  provide("tarball", join(folder, name));
  provide("registry", npm("config", "get", "registry"));
  provide("caches", folder);
  return () => rmSync(folder, { recursive: true, force: true });
}
