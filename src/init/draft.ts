// Drafts a tasks file for a project from its scripts, its packages and its turbo.json.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { decodeSource } from "../base/text.ts";
import { ifPresent, statOf } from "../cache/fs/stat.ts";
import { Manifests, textsIn } from "../cache/packages/manifests.ts";
import { findPackages } from "../loader/workspaces/packages.ts";
import { MonorepoWriter } from "./monorepo.ts";
import { addRootScripts, planFromScripts, uncacheUnsafe } from "./plan.ts";
import { type Draft, fromScripts } from "./scripts.ts";
import { Sources } from "./sources.ts";
import { planFromTurbo } from "./turbo.ts";

const MANAGERS = {
  "pnpm-lock.yaml": "pnpm",
  "pnpm-workspace.yaml": "pnpm",
  "yarn.lock": "yarn",
  "bun.lock": "bun",
  "bun.lockb": "bun",
};

export function draftTasksFile(root: string): Draft {
  const read = (path: string): string =>
    decodeSource(ifPresent(() => readFileSync(join(root, path))) ?? Buffer.alloc(0), path);
  const manifests = new Manifests(root);
  const rootScripts = Object.fromEntries(textsIn(manifests.of(".")?.scripts));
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
