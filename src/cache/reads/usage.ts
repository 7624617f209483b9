// Sorts the paths that an execution touched into inputs, outputs and neither. docs/observation.md has the rules.
import { childOf, isInstalled, parentOf } from "../../base/paths.ts";
import { kindAt, type Look } from "../fs/stamp.ts";
import { lookAt } from "../fs/stat.ts";
import type { Output } from "../store/output.ts";
import { dropImpliedFolders, listsForMissing } from "./condense.ts";
import { listOf, readEntries } from "./contents.ts";
import { isBuildInfo, isToolCache, sharedCacheOf } from "./tool-caches.ts";
import { isSameLook, newTouch, type Touch, type Touches } from "./touches.ts";
import type { Unkeyed } from "./unkeyed.ts";

export interface UsageRules {
  readonly root: string;
  readonly unkeyed: Unkeyed;
  /** A tracked file is a source, even where its path looks like that of a cache. */
  readonly isTracked?: (path: string) => boolean;
  /** Whether all that the task wrote and left is an output. */
  readonly autoOutputs: boolean;
  /**
   * Whether a file may be cleared and stored as a tool's state. Without this function, as for a task that declares both
   * its inputs and its outputs, whatever it writes just stays out of the key.
   */
  readonly mayBeState?: (path: string, before: Look | undefined) => boolean;
}

export interface Usage {
  /** The items of its read set. */
  readonly reads: Map<string, Touch>;
  /** Its items for single fields of manifests, each with what it held when it was used. */
  readonly fields: Map<string, string>;
  /** As in `ReadPaths`. */
  readonly own: string[];
  /** The paths that it changed, apart from folders that were there before and still are. */
  readonly written: Set<string>;
  /** Its outputs beyond the declared ones. */
  readonly found: Map<string, NonNullable<Output["found"]>>;
  /** State that was there before, and that it used. The result may rest on an earlier run. */
  readonly staleState: string[];
  /** Files that it used and then changed, and that are no state. No key can stand for such a result. */
  readonly rewritten: string[];
}

export function usageOf(touches: Touches, rules: UsageRules): Usage {
  const { root, unkeyed } = rules;
  const usage: Usage = {
    reads: listsForMissing(touches, unkeyed),
    fields: new Map(),
    own: [],
    written: new Set(),
    found: new Map(),
    staleState: [],
    rewritten: [],
  };
  const all = withMovedTrees(touches, root);
  const writtenCaches = new Set<string | undefined>();
  all.forEach(({ written }, path) => written !== "no" && writtenCaches.add(sharedCacheOf(path)));

  // This is several times as fast as a loop that takes pairs apart, until the code is warm.
  all.forEach((touch, path) => {
    const now = touch.written === "no" ? touch.before : lookAt(`${root}/${path}`);
    const isFolder = kindAt(now ?? touch.before) === "d";
    if (unkeyed.isNtask(path) || unkeyed.isDeclaredOutput(path, isFolder)) return;
    const isCache =
      isToolCache(path) && (kindAt(now) !== "f" || !sharedCacheOf(path) || writtenCaches.has(sharedCacheOf(path)));
    if (isCache && !(touch.written === "no" && kindAt(now) === "f" && !isInstalled(path) && rules.isTracked?.(path)))
      return;
    const isKeyed = !unkeyed.isExcludedInput(path, isFolder);
    const keep = (item: string, as: Touch): void => {
      if (isKeyed && item !== "") usage.reads.set(item, as);
    };
    if (touch.lists && now) keep(listOf(path), touch);

    if (touch.written === "no") {
      if (touch.used !== "nothing") keep(path, touch);
    } else if (touch.before && isSameLook(touch.before, now)) {
      // The call failed, or changed nothing.
      if (isFolder && touch.written === "replaced") usage.own.push(`${path}/`);
      keep(path, touch);
    } else if (/(^|\/)\.git\//.test(path)) {
      // Commands that only look, such as `git status`, refresh the index. It means the same afterwards.
      if (touch.before && touch.used !== "nothing") keep(path, asLeft(touch, now));
    } else if (!touches.outside.has(touch)) {
      usage.written.add(path);
      const folder = all.get(parentOf(path));
      const [wasCleanedUp, isInOwnFolder] = [folder?.lists !== undefined, folder?.written === "replaced"];
      const keyed = sortWritten(usage, rules, { path, touch, now, isKeyed, wasCleanedUp, isInOwnFolder });
      if (keyed === "rewritten") usage.rewritten.push(path);
      // A rewritten file is in the read set only so that a watch follows it.
      if (keyed) keep(path, keyed === "absence" ? touch : asLeft(touch, now));
    }
  });
  dropImpliedFolders(usage.reads);
  return usage;
}

const asLeft = (touch: Touch, now: Look | undefined): Touch => ({ ...touch, before: now, isUnsteady: false });

interface Written {
  readonly path: string;
  readonly touch: Touch;
  readonly now: Look | undefined;
  readonly isKeyed: boolean;
  /** Whether the task listed its folder, as a tool does that empties one. */
  readonly wasCleanedUp: boolean;
  /** Whether the task made that folder. */
  readonly isInOwnFolder: boolean;
}

/** Adds a path that the task changed to the usage, or says why it belongs in the read set: for its `absence`, or as `rewritten`. */
function sortWritten(
  usage: Usage,
  { unkeyed, autoOutputs, mayBeState }: UsageRules,
  written: Written,
): "absence" | "rewritten" | undefined {
  const { path, touch, now, isKeyed, wasCleanedUp, isInOwnFolder } = written;
  const { before, used } = touch;
  const kind = kindAt(now);
  const isBarred = unkeyed.isExcludedOutput(path, kind === "d");
  const leave = (found?: Output["found"]): undefined => {
    if (now) usage.own.push(kind === "d" ? `${path}/` : path);
    if (now && found && !isBarred && kind !== "s") usage.found.set(path, found);
    return undefined;
  };
  // cp and tsc ask about each file that they are about to write. In a folder of the task's own, that means nothing.
  const wasSought = kind !== "d" && (used === "content" || (used === "stamp" && !isInOwnFolder));
  const asOutput = !autoOutputs ? undefined : isBuildInfo(path) ? "state" : wasSought ? "sought" : "auto";
  if (!mayBeState || !isKeyed || isBarred || kind === "d") return leave(asOutput);

  if (!before) {
    if (used === "nothing" || (now && autoOutputs)) return leave(asOutput);
    // It looked for the path first, so it would have used what was there.
    return now && mayBeState(path, before) ? leave("state") : "absence";
  }
  const usedOld = used === "content" || (touch.written === "extended" && (autoOutputs || used === "stamp"));
  if (!now) {
    const isLeftOver = !usedOld && (wasCleanedUp || used === "nothing") && mayBeState(path, before);
    return isLeftOver || (kindAt(before) === "d" && !usedOld) ? undefined : "rewritten";
  }
  if (!usedOld) return leave(asOutput ?? (used === "stamp" && mayBeState(path, before) ? "state" : undefined));
  if (!mayBeState(path, before)) return "rewritten";
  usage.staleState.push(path);
  return leave(asOutput ?? "state");
}

/** The touches, with one for everything in the folders that were moved into place. */
function withMovedTrees({ all, movedIn }: Touches, root: string): ReadonlyMap<string, Touch> {
  const folders = new Set(movedIn);
  for (const folder of folders) {
    for (const entry of readEntries(`${root}/${folder}`)) {
      const path = childOf(folder, entry.slice(1));
      if (entry.startsWith("d")) folders.add(path);
      const touch = all.get(path);
      if (touch?.written !== "replaced")
        all.set(path, { ...(touch ?? newTouch(undefined, false)), written: "replaced" });
    }
  }
  return all;
}
