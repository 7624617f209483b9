import { cached, runScript, series, shell, task } from "ntask";

/** Bundle the command and the library into dist/. */
export const build = task(
  { aliases: ["b"] },
  // The running ntask loads parts of itself from dist/, so the build overwrites it instead of having it cleared.
  cached({ inputs: "auto", outputs: ["dist/", "!dist/*.cache"], clean: false }),
  () => runScript("build"),
);

/** Lint all code and check its formatting. */
export const lint = task({ deps: [build] }, cached({ inputs: "auto" }), () => runScript("lint"));

/** Type-check the source. */
export const typecheck = task(cached({ inputs: "auto" }), () => runScript("typecheck"));

/** Run tests against the built command. Words after -- go to Vitest. */
export const test = task(
  { deps: [build], aliases: ["t"] },
  // The tests start observers of their own, and a command that is being observed cannot do that.
  cached({ inputs: ["src/", "native/", "tests/", "scripts/", "examples/", "!examples/**/dist/", "*.ts", "*.json"] }),
  ({ suite = "quick", args = [] }: { suite?: "quick" | "slow"; args?: string[] }) =>
    shell`vitest run --project ${suite} ${args}`,
);

/** Run the tests that start ntask hundreds of times, wait for time-outs or run real tools. */
export const slow = test.with({ suite: "slow" });

/** Lint and type-check, and then run the quick tests. */
export const check = task({ deps: [series(lint, test), series(typecheck, test)], default: true });

/** The same, and then the slow tests. */
export const all = task({ deps: [series(check, slow)] });
