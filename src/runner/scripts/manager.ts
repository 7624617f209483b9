// Which package manager a package belongs to, and what its settings mean for a script.
import { dirname, join } from "node:path";
import { smallText } from "../../cache/fs/files.ts";
import { statOf } from "../../cache/fs/stat.ts";
import { isBerry as isBerryLockfile } from "../../cache/lockfiles/yarn-requests.ts";
import { manifestAt } from "../../cache/reads/fields.ts";

type Name = "npm" | "pnpm" | "yarn" | "bun";

export interface Manager {
  readonly name: Name;
  /** From the `packageManager` field. */
  readonly version: string | undefined;
  /** The folder that it installs from. */
  readonly home: string;
  /** Whether it runs `prebuild` and `postbuild` around `build`. */
  readonly runsHooks: boolean;
  /** Whether only the manager itself can run this script as the project expects. */
  readonly isNeededFor: (script: string) => boolean;
}

const FILES: readonly (readonly [file: string, name: Name])[] = [
  ["pnpm-lock.yaml", "pnpm"],
  ["pnpm-workspace.yaml", "pnpm"],
  ["bun.lock", "bun"],
  ["bun.lockb", "bun"],
  ["yarn.lock", "yarn"],
  ["package-lock.json", "npm"],
];

const WINDOWS = process.platform === "win32";

const has = (folder: string, file: string): boolean => statOf(join(folder, file), true) !== undefined;

function find(start: string): Pick<Manager, "name" | "version" | "home"> {
  for (let home = start; ; home = dirname(home)) {
    const { packageManager } = manifestAt(join(home, "package.json"));
    const [, declared, version] = /^(npm|pnpm|yarn|bun)@(\d[^+]*)?/.exec(String(packageManager)) ?? [];
    const name = (declared as Name | undefined) ?? FILES.find(([file]) => has(home, file))?.[1];
    if (name) return { name, version, home };
    if (has(home, ".git") || dirname(home) === home) return { name: "npm", version: undefined, home: start };
  }
}

/** Reads a setting from the project's files, where it is written as `script-shell=bash` or as `scriptShell: bash`. */
function settingsIn(folders: readonly string[], files: readonly string[]): (name: string) => string | undefined {
  const text = folders
    .flatMap((folder) => files.map((file) => smallText(join(folder, file), Infinity) ?? ""))
    .join("\n");
  return (name) =>
    new RegExp(`^${name.replaceAll("-", "-?")}[ \\t]*[=: ][ \\t]*["']?([^\\s"']+)`, "im").exec(text)?.[1];
}

export function managerFor(folder: string): Manager {
  const { name, version, home } = find(folder);
  const major = Number.parseInt(version ?? "");
  const files = {
    npm: [".npmrc"],
    pnpm: ["pnpm-workspace.yaml", ".npmrc"],
    yarn: [".yarnrc", ".npmrc"],
    bun: ["bunfig.toml"],
  };
  // The root may name the manager while a package has a lockfile of its own, so the root's settings count too.
  const setting = settingsIn([...new Set([folder, home, process.cwd()])], files[name]);
  const isBerry =
    name === "yarn" &&
    (version
      ? major > 1
      : has(home, ".yarnrc.yml") || isBerryLockfile(smallText(join(home, "yarn.lock"), Infinity) ?? ""));

  const hasOwnShell = (isBerry || name === "bun") && WINDOWS;
  const isSetUp =
    [".pnp.cjs", ".pnp.js", ".env.yarn"].some((file) => has(home, file)) ||
    (name === "bun" ? ["bun", "shell"] : ["script-shell", "shell-emulator", "node-options", "use-node-version"]).some(
      (one) => (setting(one) ?? "false") !== "false",
    );
  // Yarn's own shell has the command `run`, and its `**` goes into folders. npm brings a node-gyp of its own.
  const special = isBerry ? /(^|[;&|(]\s*)run\s|\*\*|\bnode-gyp\b/ : /\bnode-gyp\b|\bnpm_config_/;

  const pnpmHooks = (setting("enable-pre-post-scripts") ?? String(!(major < 9))) === "true";
  const runsHooks = name === "pnpm" ? pnpmHooks : name === "npm" ? setting("ignore-scripts") !== "true" : !isBerry;
  return { name, version, home, runsHooks, isNeededFor: (script) => hasOwnShell || isSetUp || special.test(script) };
}
