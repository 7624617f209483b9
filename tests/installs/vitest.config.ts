import { defineConfig } from "vitest/config";

export default defineConfig({
  test: {
    include: ["tests/installs/*.test.ts"],
    globalSetup: "tests/installs/setup.ts",
    testTimeout: 240_000,
    maxWorkers: 3,
  },
});
