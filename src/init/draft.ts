// Drafts a tasks file for a project: reads its settings into a plan, makes the plan safe, and writes it as code.
import type { Plan } from "./plan.ts";
import { planFromNx } from "./read/nx.ts";
import { addPackageScripts, addRootScripts } from "./read/scripts.ts";
import { planFromTurbo } from "./read/turbo.ts";
import { planFromWireit } from "./read/wireit.ts";
import { refineGraph } from "./refine/graph.ts";
import { inheritInputs } from "./refine/inherit.ts";
import { refineInputs } from "./refine/inputs.ts";
import { refineKinds } from "./refine/kinds.ts";
import { refineOutputs } from "./refine/outputs.ts";
import { Repo } from "./repo.ts";
import { tsconfigCovering } from "./tsconfig.ts";
import { fileFor } from "./write/file.ts";
import { Units } from "./write/units.ts";

export interface Draft {
  readonly source: string;
  /** What it was made from, such as "turbo.json". */
  readonly from: string;
  /** What the user should know about it. */
  readonly notes: readonly string[];
}

function read(repo: Repo): { plan: Plan; from: string } {
  const turbo = planFromTurbo(repo);
  if (turbo && repo.text("nx.json")) repo.note("Not carried over: nx.json, since there is a turbo.json.");
  const configured = turbo ?? planFromNx(repo);
  if (configured) return { plan: configured, from: turbo ? "turbo.json" : "nx.json" };
  const wireit = planFromWireit(repo);
  const plan: Plan = wireit ?? { steps: [], config: repo.members ? { jobs: "cpus" } : {} };
  addPackageScripts(plan, repo);
  return { plan, from: wireit ? "Wireit's settings" : "the scripts in package.json" };
}

export function draftTasksFile(root: string): Draft {
  const repo = new Repo(root);
  const { plan, from } = read(repo);
  addRootScripts(plan, repo);
  refineKinds(plan, repo);
  inheritInputs(plan, repo);
  refineGraph(plan, repo);
  refineOutputs(plan, repo);
  const units = new Units(plan, repo);
  refineInputs(plan, repo, (step) => units.of(step)?.kind !== "family");
  if (units.all.some(({ kind }) => kind === "family")) plan.config.scope = "cwd";

  const tsconfig = tsconfigCovering(repo, "tasks.ts");
  if (tsconfig !== undefined)
    repo.note(
      `${tsconfig} now takes in tasks.ts, so tsc will compile it. To prevent that, add "tasks.ts" to its "exclude".`,
    );
  return { source: fileFor(plan, repo, units), from, notes: repo.notes() };
}
