// Installs real tools and other runners for the benchmarks, once, in the temporary folder.
import { execFileSync } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, dirname, join } from "node:path";

/** No runner may phone home, or ask for updates. */
export const QUIET = {
  DO_NOT_TRACK: "1",
  TURBO_TELEMETRY_DISABLED: "1",
  TURBO_NO_UPDATE_NOTIFIER: "1",
  npm_config_update_notifier: "false",
};

/** Gives the `node_modules` that holds the packages. Each is written as `name@version`. */
export function install(...packages) {
  const prefix = join(tmpdir(), `ntask-bench-tools-${packages.join("-").replaceAll(/[^\w.-]/g, "-")}`);
  if (!existsSync(join(prefix, "package-lock.json")))
    execFileSync("npm", ["install", "--prefix", prefix, "--ignore-scripts", "--silent", ...packages]);
  return join(prefix, "node_modules");
}

/** The script behind a package's command. */
export function commandOf(name, version, command = name) {
  const home = join(install(`${name}@${version}`), name);
  const { bin } = JSON.parse(readFileSync(join(home, "package.json"), "utf8"));
  return join(home, bin[command] ?? bin);
}

/** Vite Task needs Node 24, so whatever is compared with it runs on that too. */
export function node24() {
  const name = `node-${process.platform}-${process.arch}`;
  const node = join(install(`${name}@24`), name, "bin", "node");
  process.env.PATH = dirname(node) + delimiter + process.env.PATH;
  return node;
}

export const viteTask = () => commandOf("vite-plus", "1.10.0", "vp");
