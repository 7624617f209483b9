// Whether the installed packages are those of the lockfile. Between `git pull` and `npm ci` they are not, and a result
// would be stored under a key that promises other packages than those that made it.
import { join, posix } from "node:path";
import { BUILD_ID } from "../../base/build.ts";
import { smallText } from "../../cache/fs/files.ts";
import { stampOf } from "../../cache/fs/stamp.ts";
import { lookAt } from "../../cache/fs/stat.ts";
import type { Fingerprint } from "../../cache/key/fingerprint.ts";
import { LOCKFILES, lockfilesOf } from "../../cache/key/runtime.ts";
import { readNote, writeNote } from "../../cache/task-notes.ts";
import type { Workspace } from "../../cache/workspace.ts";

/** Gives the words for a package that disagrees. `folder` holds the lockfile. */
type Compare = (lockfile: string, state: string, folder: string) => string | undefined;

interface Manager {
  /** The first one that exists is the one in use. */
  readonly lockfiles: readonly string[];
  /** What it writes at each installation. */
  readonly state: string;
  readonly remedy: string;
  readonly load: () => Promise<Compare>;
}

const berry = (state: string): Manager => ({
  lockfiles: ["yarn.lock"],
  state,
  remedy: "yarn install",
  load: async () => (await import("./yarn.ts")).compareBerry,
});

const MANAGERS: readonly Manager[] = [
  {
    lockfiles: ["npm-shrinkwrap.json", "package-lock.json"],
    state: "node_modules/.package-lock.json",
    remedy: "npm ci",
    load: async () => (await import("./npm.ts")).compareNpm,
  },
  {
    lockfiles: ["pnpm-lock.yaml"],
    state: "node_modules/.pnpm/lock.yaml",
    remedy: "pnpm install",
    load: async () => (await import("./pnpm.ts")).comparePnpm,
  },
  {
    lockfiles: ["yarn.lock"],
    state: "node_modules/.yarn-integrity",
    remedy: "yarn install",
    load: async () => (await import("./yarn.ts")).compareClassic,
  },
  berry("node_modules/.yarn-state.yml"),
  berry(".pnp.cjs"),
];

const BUN: Manager = {
  lockfiles: ["bun.lock"],
  state: "node_modules",
  remedy: "bun install",
  load: async () => (await import("./bun.ts")).compareBun,
};

export const holdsLockfile = ({ runtime }: Fingerprint): boolean =>
  runtime.some(([name]) => LOCKFILES.includes(posix.basename(name)));

/** The reason not to store a result that relies on the lockfile. Files that cannot be understood give none. */
export async function whyInstallationIsStale(workspace: Workspace): Promise<string | undefined> {
  const folder = join(workspace.root, posix.dirname(lockfilesOf(workspace.root).patterns.at(-1) ?? ""));
  const inUse = (
    managers: readonly Manager[],
  ): { manager: Manager; lockfile: string; stamps: string; time: number }[] =>
    managers.flatMap((manager) => {
      const lockfile = manager.lockfiles.map((name) => `${folder}/${name}`).find((path) => lookAt(path, true));
      const state = lockfile === undefined ? undefined : lookAt(`${folder}/${manager.state}`, true);
      if (lockfile === undefined || !state) return [];
      const stamps = [BUILD_ID, lockfile, stampOf(lookAt(lockfile, true)), stampOf(state)].join();
      return { manager, lockfile, stamps, time: state.mtimeMs };
    });
  // A project that has changed its package manager may still have the files of the old one.
  const found = inUse(MANAGERS).toSorted((a, b) => b.time - a.time)[0] ?? inUse([BUN])[0];
  if (!found) return undefined;
  const { manager, lockfile, stamps } = found;
  const compare = await manager.load();
  const last = readNote(workspace, "installed", "");
  // Bun can mend a scoped package without a change to the stamp of node_modules.
  if (last?.stamps === stamps && (last.reason === undefined || manager !== BUN)) return last.reason;

  let problem: string | undefined;
  try {
    const [locked = "", state = ""] = [lockfile, `${folder}/${manager.state}`].map((path) => smallText(path, Infinity));
    problem = compare(locked, state, folder);
  } catch {
    // The package manager is the one to complain of a malformed file.
  }
  const reason = problem && `${problem}. Run \`${manager.remedy}\``;
  writeNote(workspace, "installed", "", { stamps, reason });
  return reason;
}
