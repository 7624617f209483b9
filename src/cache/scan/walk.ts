// Walks the folders that a list of patterns can reach, and notes every path on which the result depends.
import { readdirSync, readlinkSync, realpathSync, type Stats } from "node:fs";
import { LimitExceeded, LIMITS } from "../../base/limits.ts";
import { childOf, isDotenv } from "../../base/paths.ts";
import {
  baseOf,
  candidates,
  isLiteral,
  isMatch,
  Matcher,
  matchingRules,
  type Progress,
  type Rule,
} from "../../base/patterns.ts";
import { kindAt, type Look, stampOf } from "../fs/stamp.ts";
import { ifPresent, statOf } from "../fs/stat.ts";
import { GitFiles } from "../git.ts";
import { describeOutput, permissionsOf } from "../store/output.ts";
import type { ScannedPath } from "./scan.ts";

export interface Query {
  readonly role: "inputs" | "outputs";
  readonly patterns: readonly string[];
  /** The task's own outputs, which its inputs leave out. */
  readonly except?: readonly string[];
  /** Single paths that are left out too. */
  readonly without?: readonly string[];
  /** Whether what git ignores is left out, apart from `.env*` files. */
  readonly sourcesOnly?: boolean;
}

export interface Walk {
  readonly scanned: ScannedPath[];
  /** Matching files whose content has yet to be read. */
  readonly unread: { readonly item: ScannedPath; readonly stats: Look }[];
  readonly unmatched: string[];
}

interface Folder {
  readonly path: string;
  readonly progress: Progress;
  readonly excepted: Progress;
  readonly inode: number;
  readonly parent?: Folder;
}

/**
 * Inputs follow links and list files only. Outputs follow no link and list everything.
 * `known` gives what an earlier walk saw at a path, if that still holds. `avoided` paths are never entered.
 */
export function walk(
  root: string,
  { role, patterns, except = [], without, sourcesOnly }: Query,
  avoided: ReadonlySet<string>,
  known: (path: string) => ScannedPath | undefined,
): Walk {
  const seen = new Map<string, ScannedPath>();
  const unread: Walk["unread"] = [];
  const note = (path: string, stats: Stats | undefined): ScannedPath => {
    return { path, stamp: stampOf(stats), kind: kindAt(stats), content: "" };
  };
  const look = (path: string): Stats | undefined => statOf(`${root}/${path}`, role === "inputs" || path === "");
  const exists = (path: string): boolean => {
    const stats = look(path);
    seen.set(path, note(path, stats));
    return stats !== undefined;
  };
  const matcher = new Matcher(patterns, role, exists);
  const exceptions = new Matcher(except, "outputs", exists);
  const exceptsWholeFolders = exceptions.rules.every((rule) => !rule.negated);
  const [git, leftOut] = [sourcesOnly ? new GitFiles(root) : undefined, new Set(without)];
  const used = new Set<Rule>();
  /** Rules such as `*.app` that passed over a folder of such a name. */
  const missedFolder = new Set<Rule>();

  const visit = (parent: Folder, name: string): Folder | undefined => {
    const path = childOf(parent.path, name);
    const progress = matcher.step(parent.progress, name);
    if (progress.length === 0 || avoided.has(path) || leftOut.has(path)) return undefined;
    const excepted = parent.excepted.length === 0 ? parent.excepted : exceptions.step(parent.excepted, name);
    // An input that names one of the task's own outputs is a file that it updates in place, and no mistake to warn of.
    for (const rule of excepted.length > 0 && isMatch(excepted, false) ? matchingRules(progress, false) : [])
      if (baseOf(rule) === path) used.add(rule);
    if (exceptsWholeFolders && isMatch(excepted, false) && isMatch(excepted, true)) return undefined;
    const isWanted = (isFolder: boolean): boolean => isMatch(progress, isFolder) && !isMatch(excepted, isFolder);

    // A file that was no match before may be one now, and then has no content yet.
    const earlier = known(path);
    const reusable = earlier?.kind === "f" && earlier.content !== "" && isWanted(false) ? earlier : undefined;
    const stats = reusable ? undefined : look(path);
    const item = reusable ?? note(path, stats);
    if (item.kind === "-" && name.includes("\uFFFD")) throw new Error(`the name of ${path} is not valid UTF-8`);
    const isFolder = item.kind === "d";
    if (item.kind !== "-" && (isFolder || !isDotenv(path)) && git?.isIgnored(path, isFolder)) return undefined;
    const wanted = isWanted(isFolder) && item.kind !== "-" && (role === "outputs" || item.kind === "f");
    for (const rule of isFolder ? matchingRules(progress, false) : []) if (rule.filesOnly) missedFolder.add(rule);
    if (wanted) {
      for (const rule of matchingRules(progress, isFolder)) used.add(rule);
      if (stats?.isFile()) unread.push({ item, stats });
      else if (stats) item.content = describeOther(root, path, stats);
    }
    // A folder that a pattern only passes through needs no stamp, because the paths below it have their own. Anything
    // else there does need one, since it may be replaced by a folder.
    const inside = candidates(progress);
    const matters = isFolder ? inside === "any" : inside.length > 0 || isWanted(false);
    if (wanted || matters) seen.set(path, item);
    return isFolder && inside.length > 0 ? { path, progress, excepted, inode: item.stamp[3], parent } : undefined;
  };

  let visited = 0;
  const top = look("");
  if (candidates(matcher.start) === "any") seen.set("", note("", top));
  const folders: Folder[] = [{ path: "", progress: matcher.start, excepted: exceptions.start, inode: top?.ino ?? 0 }];
  for (let folder = folders.pop(); folder; folder = folders.pop()) {
    if (role === "inputs" && loopsBack(root, folder)) continue;
    const names = namesToVisit(`${root}/${folder.path}`, folder.progress);
    if ((visited += names.length) > LIMITS.paths) {
      throw new LimitExceeded(
        `its ${role} reach more than ${LIMITS.paths} paths; narrow the patterns, or split the task`,
      );
    }
    for (const name of names) {
      const child = visit(folder, name);
      if (child) folders.push(child);
    }
  }
  for (const path of git?.consulted ?? []) if (!seen.has(path)) exists(path);
  return { scanned: [...seen.values()], unread, unmatched: unmatchedPatterns(matcher, used, missedFolder, role) };
}

function namesToVisit(folder: string, progress: Progress): readonly string[] {
  const names = candidates(progress);
  if (names !== "any") return names;
  const listed = ifPresent(() => readdirSync(folder)) ?? [];
  const goesUp = progress.some(([rule, position]) => rule.segments[position]?.text === "..");
  return goesUp ? [...listed, ".."] : listed;
}

/** Whether a link led back to a folder whose whole tree is being read already. */
function loopsBack(root: string, folder: Folder): boolean {
  for (let above = folder.parent; above; above = above.parent) {
    if (above.inode !== folder.inode || candidates(above.progress) !== "any") continue;
    if (candidates(folder.progress) !== "any") continue;
    // Inode numbers repeat across file systems, and lose digits on Windows.
    if (realpathSync.native(`${root}/${above.path}`) === realpathSync.native(`${root}/${folder.path}`)) return true;
  }
  return false;
}

export function describeOther(root: string, path: string, stats: Look): string {
  if (kindAt(stats) === "d") return describeOutput({ type: "folder", mode: permissionsOf(stats) });
  if (kindAt(stats) === "l") return describeOutput({ type: "link", target: readlinkSync(`${root}/${path}`) });
  return describeOutput({ type: "special" });
}

/** For inputs, the patterns with no match. For outputs, the missing paths that were declared without wildcards. */
function unmatchedPatterns(
  matcher: Matcher,
  used: ReadonlySet<Rule>,
  missedFolder: ReadonlySet<Rule>,
  role: Query["role"],
): string[] {
  const matched = new Set([...used].map((rule) => rule.source));
  const isPromised = (rule: Rule): boolean =>
    rule.segments.every(isLiteral) && !rule.source.includes("*") && matcher.matches(baseOf(rule), true);
  const missing = matcher.rules.filter((rule) => !rule.negated && !matched.has(rule.source));
  return [
    ...new Set(
      missing
        .filter((rule) => role === "inputs" || isPromised(rule) || missedFolder.has(rule))
        .map((rule) => rule.source),
    ),
  ];
}
