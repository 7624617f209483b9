import { cached, shell, task } from "ntask";

const code = ["src/", "native/", "tests/", "scripts/", "bench/", "examples/", "!examples/**/dist/", "*.ts", "*.json"];

/** Bundle the command and the library into dist/. */
export const build = task(
  // The running ntask loads parts of itself from dist/, so the build overwrites it instead of having it cleared.
  cached({
    inputs: ["src/", "native/", "scripts/build*.mjs", "package.json", "tsconfig.json"],
    outputs: ["dist/", "!dist/*.cache"],
    clean: false,
  }),
  () => shell("node scripts/build.mjs"),
);

/** Lint all code and check its formatting. */
export const lint = task({ deps: [build] }, cached({ inputs: code }), async () => {
  await shell("oxlint --type-aware --deny-warnings");
  await shell("node scripts/cycles.mjs");
  await shell("oxfmt --check");
});

/** Type-check the source. */
export const typecheck = task(cached({ inputs: ["src/", "tsconfig.json"] }), () => shell("tsc --noEmit"));

/** Run the tests against the built command. */
export const test = task(
  { deps: [build] },
  cached({ inputs: code }),
  async ({ only = [] }: { /** Only test files whose path has this text. */ only?: string[] }) => {
    await shell`vitest run ${only}`;
  },
);

/** Everything that a change must pass. */
export const check = task({ deps: [lint, typecheck, test] });
