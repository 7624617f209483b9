// ntask init
import { readFileSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { UserError } from "../../base/errors.ts";
import { ifPresent, statOf } from "../../cache/fs/stat.ts";
import { findTasksFile, realFolder } from "../../loader/discover.ts";
import { decodeSource } from "../../loader/sources.ts";
import { Manifests, textsIn } from "../../loader/workspaces/manifests.ts";
import { findPackages } from "../../loader/workspaces/packages.ts";
import { answer } from "../answer.ts";
import type { Call } from "../commands.ts";
import { MonorepoWriter } from "./monorepo.ts";
import { addRootScripts, planFromScripts, uncacheUnsafe } from "./plan.ts";
import { type Draft, fromScripts } from "./scripts.ts";
import { Sources } from "./sources.ts";
import type { ReadFile } from "./tools.ts";
import { planFromTurbo } from "./turbo.ts";

const MANAGERS = {
  "pnpm-lock.yaml": "pnpm",
  "pnpm-workspace.yaml": "pnpm",
  "yarn.lock": "yarn",
  "bun.lock": "bun",
  "bun.lockb": "bun",
};

function draft(root: string, read: ReadFile): Draft {
  const manifests = new Manifests(root);
  const rootScripts = Object.fromEntries(textsIn(manifests.json("package.json")?.scripts));
  const manager = Object.entries(MANAGERS).find(([file]) => statOf(join(root, file), true))?.[1] ?? "npm";
  const packages = findPackages(manifests);
  const sources = new Sources(root);
  if (!packages?.length) {
    const { source, notes } = fromScripts(rootScripts, manager, read, sources);
    const unused = read("turbo.json")
      ? ["Not carried over: turbo.json, since this is no workspace with packages."]
      : [];
    return { source, notes: [...notes, ...unused] };
  }
  const plan = planFromTurbo(packages, read) ?? planFromScripts(packages, read);
  addRootScripts(plan, rootScripts);
  const repo = { root, packages, rootScripts, manager, sources };
  uncacheUnsafe(plan, repo);
  return new MonorepoWriter(plan, repo).write();
}

export function initCommand(call: Call): number {
  const root = realFolder(resolve(call.startedIn, call.options.value("cwd") ?? "."));
  const existing = findTasksFile(root);
  if (existing?.root === root)
    throw new UserError(
      `${existing.tasksFile} exists already, and ntask init never overwrites. Edit it, or move it away first.`,
    );
  const read = (path: string): string =>
    decodeSource(ifPresent(() => readFileSync(join(root, path))) ?? Buffer.alloc(0), path);
  const { source, notes } = draft(root, read);
  writeFileSync(join(root, "tasks.ts"), source, { flag: "wx" });
  return answer(call, { file: "tasks.ts", notes }, ['Wrote tasks.ts. Run "ntask" to see its tasks.', ...notes]);
}
