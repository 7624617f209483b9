// The tarball under the package managers that write a node_modules.
import { inject, test } from "vitest";
import { expectToWork, type Manager, yarn4 } from "./managers.ts";

/** docs/install.md gives this setting. Without it, pnpm 11 refuses to install. */
const pnpm = (...tools: Manager["tools"]): Manager => ({
  tools,
  install: "pnpm install",
  exec: "pnpm",
  files: { "pnpm-workspace.yaml": "allowBuilds:\n  esbuild: false\n" },
});

const yarn1: Manager = {
  tools: ["node22", "yarn1"],
  install: `yarn install --registry ${inject("registry")}`,
  exec: "yarn --silent",
  files: { ".yarnrc": "disable-self-update-check true\n" },
};

test.each<[string, Manager, string]>([
  ["npm", { tools: ["node20"], install: "npm install --no-audit", exec: "npm exec --no --" }, "commonjs"],
  ["pnpm 10", pnpm("node20", "pnpm10"), "module"],
  ["pnpm 11", pnpm("node24", "pnpm11"), "commonjs"],
  ["Yarn 1", yarn1, "module"],
  ["Yarn 4", yarn4("node22", "node-modules"), "module"],
])("%s", (_, manager, type) => expectToWork(manager, type));
