// Compiles the observer in native/ into dist/native/linux-ARCH/. Without a compiler, ntask is built without it.
// CC names the compiler, and TARGET_ARCH (x64 or arm64) what a cross-compiler makes. SANITIZE=1 builds for the tests.
import { spawnSync } from "node:child_process";
import { mkdirSync, renameSync } from "node:fs";
import { join } from "node:path";

const { CC = "cc", TARGET_ARCH = process.arch, SANITIZE, REQUIRE_OBSERVER } = process.env;
const root = join(import.meta.dirname, "..");

const WARNINGS = ["-Wall", "-Wextra", "-Wshadow", "-Werror"];
// Times must come out bit for bit as Node computes them, so no two operations may be fused.
const COMMON = ["-std=gnu11", "-O2", "-ffp-contract=off", "-fno-strict-aliasing", ...WARNINGS];
const NO_LIBRARY = ["-nostdlib", "-ffreestanding", "-fno-stack-protector", "-s"];
const RELEASE = [...NO_LIBRARY, "-static", "-fno-pie", "-no-pie"];
const SANITIZED = ["-g", "-fsanitize=address,undefined", "-fno-sanitize-recover=all"];
// The addon stays loaded, since Node calls into it. The address sanitizer cannot join a process that is running.
const ADDON = [...NO_LIBRARY, "-shared", "-fPIC", "-fvisibility=hidden", "-Wl,-z,nodelete"];
const ADDON_SANITIZED = ["-fsanitize=undefined", "-fsanitize-undefined-trap-on-error"];
// On arm64, atomic operations would otherwise call into the compiler's own library.
const FOR_ARCH = TARGET_ARCH === "arm64" ? ["-mno-outline-atomics"] : [];

/** Gives the reason if it could not be built. */
function compile(name, sources, flags) {
  if (process.platform !== "linux" || !["x64", "arm64"].includes(TARGET_ARCH)) return "it needs Linux on x64 or arm64";
  const folder = join(root, "dist", "native", `linux-${TARGET_ARCH}`);
  mkdirSync(folder, { recursive: true });
  // A running observer cannot be written to, but it can be replaced.
  const temporary = join(folder, `${process.pid}.tmp`);
  const args = [...COMMON, ...FOR_ARCH, ...flags, ...sources, "-o", temporary];
  const { error, status, stderr } = spawnSync(CC, args, { cwd: join(root, "native"), encoding: "utf8" });
  if (error) return `there is no C compiler "${CC}"`;
  if (status !== 0) return `"${CC}" failed:\n${stderr}`;
  renameSync(temporary, join(folder, name));
  return undefined;
}

const OBSERVER = ["observe.c", "calls.c", "paths.c", "records.c", "ring.c"];
const problem =
  compile(
    "ntask-observe",
    SANITIZE ? OBSERVER : [...OBSERVER, "start.c", "memory.c"],
    SANITIZE ? SANITIZED : RELEASE,
  ) ?? compile("shortcut.node", ["shortcut.c", "memory.c"], [...ADDON, ...(SANITIZE ? ADDON_SANITIZED : [])]);
if (problem && (REQUIRE_OBSERVER || SANITIZE)) throw new Error(`The observer was not built, because ${problem}`);
if (problem) console.warn(`ntask is built without its observer, because ${problem}`);
