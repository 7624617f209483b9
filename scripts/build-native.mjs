// Compiles the observer in native/ into dist/native/linux-ARCH/. Without a compiler, ntask is built without it.
// CC names the compiler, and TARGET_ARCH (x64 or arm64) what a cross-compiler makes. SANITIZE=1 builds for the tests.
import { spawnSync } from "node:child_process";
import { mkdirSync, readdirSync, renameSync } from "node:fs";
import { join } from "node:path";

const { CC = "cc", TARGET_ARCH = process.arch, SANITIZE, REQUIRE_OBSERVER } = process.env;
const root = join(import.meta.dirname, "..");

const WARNINGS = ["-Wall", "-Wextra", "-Wshadow", "-Werror"];
// Times must come out bit for bit as Node computes them, so no two operations may be fused.
const COMMON = ["-std=gnu11", "-O2", "-ffp-contract=off", "-fno-strict-aliasing", ...WARNINGS];
const RELEASE = ["-static", "-nostdlib", "-ffreestanding", "-fno-stack-protector", "-fno-pie", "-no-pie", "-s"];
const SANITIZED = ["-g", "-fsanitize=address,undefined", "-fno-sanitize-recover=all"];

/** Gives the reason if it could not be built. */
function compile() {
  if (process.platform !== "linux" || !["x64", "arm64"].includes(TARGET_ARCH)) return "it needs Linux on x64 or arm64";
  const sources = readdirSync(join(root, "native"))
    .filter((name) => name.endsWith(".c") && !(SANITIZE && name === "start.c"))
    .map((name) => join("native", name));
  const folder = join(root, "dist", "native", `linux-${TARGET_ARCH}`);
  mkdirSync(folder, { recursive: true });
  // A running observer cannot be written to, but it can be replaced.
  const temporary = join(folder, `${process.pid}.tmp`);
  const args = [...COMMON, ...(SANITIZE ? SANITIZED : RELEASE), ...sources, "-o", temporary];
  const { error, status, stderr } = spawnSync(CC, args, { cwd: root, encoding: "utf8" });
  if (error) return `there is no C compiler "${CC}"`;
  if (status !== 0) return `"${CC}" failed:\n${stderr}`;
  renameSync(temporary, join(folder, "ntask-observe"));
  return undefined;
}

const problem = compile();
if (problem && (REQUIRE_OBSERVER || SANITIZE)) throw new Error(`The observer was not built, because ${problem}`);
if (problem) console.warn(`ntask is built without its observer, because ${problem}`);
