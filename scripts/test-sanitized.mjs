// Runs the observer's tests with native/ built under the sanitizers, and then puts the usual build back.
// A sanitizer's finding ends the observer, and the tests fail when a task has to run without it.
import { execFileSync } from "node:child_process";
import { join } from "node:path";

const node = (args, env = {}) =>
  execFileSync(process.execPath, args, {
    cwd: join(import.meta.dirname, ".."),
    env: { ...process.env, ...env },
    stdio: "inherit",
  });

try {
  node(["scripts/build.mjs"], { SANITIZE: "1" });
  node([
    "node_modules/vitest/vitest.mjs",
    "run",
    ...["reads", "outputs", "failing-closed"].map((name) => `tests/observe/${name}`),
  ]);
} finally {
  node(["scripts/build-native.mjs"]);
}
