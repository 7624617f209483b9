// The package managers and runtimes that these tests use. They are hundreds of megabytes, so they stay out of the lockfile.
import { createHash } from "node:crypto";
import { tmpdir } from "node:os";
import { join } from "node:path";

const { arch } = process;

/** Each command's package, and its path there. Node comes in the oldest releases that ntask supports, and in newer ones. */
export const TOOLS = {
  node12: [`node-linux-${arch}@12.22.12`, "bin/node"],
  node18: [`node-linux-${arch}@18.20.8`, "bin/node"],
  node20: [`node-linux-${arch}@20.19.0`, "bin/node"],
  node22: [`node-linux-${arch}@22.13.0`, "bin/node"],
  node24: [`node-linux-${arch}@24.16.0`, "bin/node"],
  pnpm10: ["pnpm@10.34.10", "bin/pnpm.cjs"],
  pnpm11: ["pnpm@11.9.0", "bin/pnpm.mjs"],
  yarn1: ["yarn@1.22.22", "bin/yarn.js"],
  yarn4: ["@yarnpkg/cli-dist@4.18.1", "bin/yarn.js"],
  bun: [`@oven/bun-linux-${arch === "arm64" ? "aarch64" : arch}@1.5.0`, "bin/bun"],
  deno: [`@deno/linux-${arch}-glibc@2.9.6`, "deno"],
} as const;

export type Tool = keyof typeof TOOLS;

const id = createHash("sha256").update(JSON.stringify(TOOLS)).digest("hex").slice(0, 8);
export const TOOLS_FOLDER = join(tmpdir(), `ntask-test-tools-${id}`);

export const pathOf = (tool: Tool) => join(TOOLS_FOLDER, "node_modules", tool, TOOLS[tool][1]);
