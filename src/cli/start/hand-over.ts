// Under Bun or Deno, starts ntask again with Node. Node 12 must be able to parse this file.
import type * as ChildProcess from "node:child_process";
import { existsSync, readdirSync } from "node:fs";
import type * as Os from "node:os";
import { delimiter, join } from "node:path";
import { foldersUpFrom } from "../../base/folders.ts";
import { NEEDED_NODE } from "../../base/runtimes.ts";

const NODE = process.platform === "win32" ? "node.exe" : "node";

const childProcess = (): typeof ChildProcess => require("node:child_process") as typeof ChildProcess;

function refuse(message: string): void {
  process.stderr.write(`error: ${message}\n`);
  process.exitCode = 2;
}

/** Bun and Deno put themselves on the PATH under Node's name, so each program of that name is asked what it is. */
function isRealNode(path: string): boolean {
  const question = 'process.stdout.write(process.versions.bun || process.versions.deno || "node")';
  const env = { ...process.env, NODE_OPTIONS: "" };
  return childProcess().spawnSync(path, ["-e", question], { env, encoding: "utf8" }).stdout === "node";
}

/** The first real Node, and a PATH on which the tasks' commands find that one too. */
function findNode(): { node: string; path: string } | undefined {
  const folders = (process.env.PATH || "").split(delimiter);
  const withNode = folders.filter((folder) => folder !== "" && existsSync(join(folder, NODE)));
  const real = withNode.findIndex((folder) => isRealNode(join(folder, NODE)));
  if (real < 0) return undefined;
  const standIns = withNode
    .slice(0, real)
    .filter((folder) => readdirSync(folder).every((name) => /^(node|bun|deno)(\.exe)?$/.test(name)));
  const path = folders.filter((folder) => !standIns.includes(folder)).join(delimiter);
  return { node: join(withNode[real] || "", NODE), path };
}

function startWith(node: string, path: string): void {
  process.env.PATH = path;
  for (const name of ["NODE", "npm_node_execpath"]) if (process.env[name]) process.env[name] = node;
  const args = [import.meta.filename, ...process.argv.slice(2)];
  const child = childProcess().spawn(node, args, { env: process.env, stdio: "inherit" });
  // A terminal sends Ctrl-C to both processes, and a second signal would cut the tasks' time to stop short.
  const isAtTerminal = process.stdin.isTTY || process.stderr.isTTY;
  // After `child.kill`, Deno would report the signal in place of the child's exit code.
  const pass = (signal: NodeJS.Signals): unknown => child.pid && process.kill(child.pid, signal);
  process.on("SIGINT", () => isAtTerminal || pass("SIGINT"));
  for (const signal of process.platform === "win32" ? [] : (["SIGTERM", "SIGHUP"] as const))
    process.on(signal, () => pass(signal));
  child.on("exit", (code, signal) =>
    process.exit(signal ? 128 + (require("node:os") as typeof Os).constants.signals[signal] : code),
  );
}

export function handOverToNode(runtime: string): void {
  const problem = `ntask runs on Node, not on ${runtime}`;
  try {
    // Deno may keep packages in a cache of its own, where Node would not find ntask's dependencies.
    if (![...foldersUpFrom(import.meta.dirname)].some((folder) => existsSync(join(folder, "node_modules", "esbuild"))))
      return refuse(`${problem}, and Node needs it in node_modules. Add it to package.json, and install it.`);
    const found = findNode();
    if (found) startWith(found.node, found.path);
    else refuse(`${problem}, and there is no Node on the PATH. Install ${NEEDED_NODE}.`);
  } catch (error) {
    refuse(`${problem}, and cannot start Node (${String(error)}). Run it with: npx ntask`);
  }
}
