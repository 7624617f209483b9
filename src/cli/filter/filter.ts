// Keeps the targets of the packages that --filter picks, or with `scope: "cwd"`, of the package that ntask starts in.
import { relative, resolve } from "node:path";
import { ChangesUnknown, Repository } from "../../affected/git.ts";
import { UserError } from "../../base/errors.ts";
import { Manifests } from "../../cache/packages/manifests.ts";
import { withSlashes } from "../../cache/reads/links.ts";
import type { Project, TaskSpec } from "../../define/project.ts";
import { taskNamed, type Tasks } from "../../graph/graph.ts";
import { findNames } from "../../graph/patterns.ts";
import { realFolder } from "../../loader/discover.ts";
import { findPackages } from "../../loader/workspaces/packages.ts";
import { plural, printable } from "../../tui/words.ts";
import type { Request } from "../targets.ts";
import { homeOf, type Node, pick, ROOT } from "./pick.ts";
import { parseSelector } from "./selector.ts";

export interface Filtered {
  /** The folders of the packages. */
  readonly folders: ReadonlySet<string>;
  /** The targets that are left, in the order typed. */
  readonly names: readonly string[];
  readonly notice: string;
}

const MOST_NAMED = 5;

const isOfPackage = ({ folder }: TaskSpec): boolean => folder !== undefined && folder !== ROOT;

const currentFolder = ({ root }: Project, { options }: Request, startedIn: string): string =>
  withSlashes(relative(root, realFolder(resolve(startedIn, options.value("cwd") ?? "."))));

/** What a target stands for. A package's task stays whole even without a body, since its deps reach into others. */
function partsOf(tasks: Tasks, target: string): TaskSpec[] {
  const [parts, seen, pending]: [TaskSpec[], Set<string>, string[]] = [[], new Set(), [target]];
  for (let name = pending.pop(); name !== undefined; name = pending.pop()) {
    if (seen.has(name)) continue;
    seen.add(name);
    const task = taskNamed(tasks, name);
    if (task.body || task.folder !== undefined) parts.push(task);
    else pending.push(...task.deps.toReversed());
  }
  return parts;
}

const involvesPackages = (tasks: Tasks, name: string): boolean => partsOf(tasks, name).some(isOfPackage);

interface Kept {
  readonly names: readonly string[];
  /** The words of the command line of which nothing is left, quoted. */
  readonly lacking: string;
}

/** Keeps what belongs to one of the folders, and each task that was typed by its name and that `stays` accepts. */
function keep(
  tasks: Tasks,
  { targets, words = [] }: Request,
  folders: ReadonlySet<string>,
  stays: (task: TaskSpec) => boolean,
): Kept {
  const exempt = new Set(words.flatMap((word) => tasks.get(word) ?? []).filter(stays));
  // A family that was given arguments is among the targets as its members.
  for (const { members = [] } of exempt) for (const name of members) exempt.add(taskNamed(tasks, name));
  const leftOf = (target: string): string[] =>
    exempt.has(taskNamed(tasks, target))
      ? [target]
      : partsOf(tasks, target).flatMap(({ name, folder = ROOT }) => (folders.has(folder) ? name : []));
  const lacking = words.filter((word) => findNames(tasks, word).every((name) => leftOf(name).length === 0));
  return {
    names: [...new Set([...targets.keys()].flatMap(leftOf))],
    lacking: lacking.map((word) => `"${word}"`).join(" or "),
  };
}

function namesOf(packages: readonly Node[], most: number): string {
  const more = packages.length > most ? [`+${packages.length - most} more`] : [];
  return [...packages.slice(0, most).map(({ name }) => printable(name)), ...more].join(", ");
}

function changedPaths(root: string, ref: string): string[] {
  try {
    const repository = new Repository(root, true);
    return repository.changesSince(repository.mergeBase(ref).commit).map(({ path }) => path);
  } catch (error) {
    if (!(error instanceof ChangesUnknown)) throw error;
    // To go on with every package, as --affected does, would be wrong for a deployment and for an exclusion.
    const reason = error.message.replace(/: --affected=REF$/, "");
    throw new UserError(`--filter cannot tell what has changed since "${ref}", because ${reason}.`);
  }
}

export function filterByOption(project: Project, request: Request, startedIn: string): Filtered {
  const { root, tasks, tasksFile } = project;
  const { options, targets } = request;
  const selectors = options.values("filter").map(parseSelector);
  const packages = findPackages(new Manifests(root));
  if (!packages) {
    const remedy = 'List the packages under "workspaces" in package.json, or in pnpm-workspace.yaml.';
    throw new UserError(`--filter picks packages, but ${tasksFile} is not at the root of a workspace. ${remedy}`);
  }
  const picked = pick(selectors, {
    packages,
    root: withSlashes(root),
    here: currentFolder(project, request, startedIn),
    changesSince: (ref) => changedPaths(root, ref),
  });
  const folders = new Set(picked.map(({ dir }) => dir));
  const { names, lacking } = keep(tasks, request, folders, ({ name }) => !involvesPackages(tasks, name));
  const count = `The filter picks ${picked.length} of ${plural(packages.length, "package")}`;
  // What has changed differs from run to run, so nothing to do is no mistake there.
  const mayBeEmpty = selectors.some(({ ref }) => ref !== undefined);
  if (picked.length === 0) {
    if (mayBeEmpty) return { folders, names, notice: `${count}.` };
    const typed = selectors.map(({ text }) => `--filter "${text}"`).join(" ");
    throw new UserError(`${typed} leaves no package. Widen it, or exclude less.`);
  }

  const isEmpty =
    targets.size > 0
      ? names.length === 0
      : ![...tasks.values()].some(({ hidden, folder = ROOT }) => !hidden && folders.has(folder));
  const listed = namesOf(picked, options.on("verbose") ? Infinity : MOST_NAMED);
  const none = picked.length === 1 ? "It does not have" : "None of them has";
  const notice = `${count}: ${listed}.${isEmpty || lacking ? ` ${none} ${lacking || "a task"}.` : ""}`;
  if (isEmpty && !mayBeEmpty) throw new UserError(`${notice} Run "ntask --list -v" to see each package's tasks.`);
  return { folders, names, notice };
}

/** `undefined` if ntask has not started in a package, or the command line leaves no choice of packages. */
export function filterByScope(project: Project, request: Request, startedIn: string): Filtered | undefined {
  const { root, tasks } = project;
  const here = currentFolder(project, request, startedIn);
  const stays = (task: TaskSpec): boolean => isOfPackage(task) || !involvesPackages(tasks, task.name);
  const isOpen = (word: string): boolean => {
    const task = tasks.get(word);
    return task ? !stays(task) : findNames(tasks, word).some((name) => involvesPackages(tasks, name));
  };
  if (here === "" || !request.words?.some(isOpen)) return undefined;
  const packages = findPackages(new Manifests(root)) ?? [];
  const home = homeOf(here, new Set(packages.map(({ dir }) => dir)));
  const pkg = packages.find(({ dir }) => dir === home);
  if (!pkg) return undefined;
  const folders = new Set([pkg.dir]);
  const { names, lacking } = keep(tasks, request, folders, stays);
  const lack = lacking && ` It does not have ${lacking}.`;
  const notice = `This folder limits the run to ${printable(pkg.name)}.${lack} For every package, add --filter "*".`;
  if (names.length === 0) throw new UserError(notice);
  return { folders, names, notice };
}
