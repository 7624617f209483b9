// A project that installs the tarball with a real package manager, on a chosen Node.
import { execFileSync } from "node:child_process";
import { copyFileSync, symlinkSync } from "node:fs";
import { delimiter, join } from "node:path";
import { expect, inject } from "vitest";
import { type Options, Project, start } from "../support/rig.ts";
import { pathOf, type Tool } from "./tools.ts";

/** Installing needs the machine's way to its registry, but not what `npm run` has said about this repository. */
function managerEnvironment() {
  const [caches, registry, names] = [inject("caches"), inject("registry"), Object.keys(process.env)];
  const network = names.filter((name) => /^(NODE_EXTRA_CA_CERTS|(HTTPS?|NO)_PROXY)$/i.test(name));
  const leaked = names.filter((name) => /^NODE$|^npm_(?!config_(userconfig|cache|cafile)$)/.test(name));
  return {
    ...Object.fromEntries(network.map((name) => [name, process.env[name]])),
    ...Object.fromEntries(leaked.map((name) => [name, undefined])),
    npm_config_registry: registry,
    npm_config_update_notifier: "false",
    pnpm_config_update_notifier: "false",
    NPM_CONFIG_REGISTRY: registry,
    XDG_CACHE_HOME: join(caches, "cache"),
    XDG_DATA_HOME: join(caches, "data"),
    BUN_INSTALL_CACHE_DIR: join(caches, "bun"),
    DO_NOT_TRACK: "1",
    DENO_NO_UPDATE_CHECK: "1",
    YARN_ENABLE_TELEMETRY: "0",
    NO_COLOR: "1",
  };
}

export class App extends Project {
  /** A folder with the chosen tools, under their usual names. */
  readonly bin: string;

  constructor(tools: readonly Tool[], files: Record<string, string>) {
    super(files);
    this.bin = new Project().root;
    for (const tool of tools) symlinkSync(pathOf(tool), join(this.bin, tool.replace(/\d+$/, "")));
    copyFileSync(inject("tarball"), this.path("ntask.tgz"));
  }

  /** Makes a package's tarball in the project, and gives the way to depend on it. */
  pack(manifest: { name: string; version: string; [field: string]: unknown }, files: Record<string, string>) {
    const source = new Project({ "package/package.json": JSON.stringify(manifest) });
    for (const [path, text] of Object.entries(files)) source.write(`package/${path}`, text);
    const name = `${manifest.name}-${manifest.version}.tgz`;
    execFileSync("tar", ["-czf", this.path(name), "package"], { cwd: source.root });
    return `file:./${name}`;
  }

  /** `exec` makes the command the very process that a test can signal. */
  begin(command: string, { env, cwd = "." }: Options = {}) {
    const PATH = this.bin + delimiter + process.env.PATH;
    const options = { env: { ...managerEnvironment(), PATH, ...env }, input: "" };
    return start("/bin/sh", ["-c", `exec ${command}`], this.path(cwd), options);
  }

  /** Runs a command that must succeed. */
  async sh(command: string, options: Options = {}) {
    const result = await this.begin(command, options).done;
    expect(result.code, `${command}\n${result.all}`).toBe(0);
    return result;
  }
}
