// The one rig of the end-to-end tests: a temporary project, and the built command run inside it.
import { execFileSync, spawn } from "node:child_process";
import * as fs from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { expect, onTestFinished, vi } from "vitest";

export const REPO = join(import.meta.dirname, "..", "..");
export const BIN = join(REPO, "dist", "bin.cjs");
/** Only Linux has an observer for commands. The tests fail there if it has not been built. */
export const LINUX = process.platform === "linux";
export const POSIX = process.platform !== "win32";

type Env = Record<string, string | undefined>;
export interface Options {
  env?: Env;
  cwd?: string;
  input?: string;
}

/** Keeps the cloud SDKs from looking for credentials anywhere but in the environment. */
const NO_METADATA = { AWS_EC2_METADATA_DISABLED: "true", METADATA_SERVER_DETECTION: "none" };

/** The environment of a test: nothing of the machine's own CI, colours or ntask settings. */
export function environment(extra: Env = {}) {
  const inherited = Object.entries(process.env).filter(
    ([name]) =>
      !/^(NTASK_|GIT_|GITHUB_|VITEST|AWS_|(CI|MODE|NODE_ENV|TEST)$|FORCE_COLOR|NO_COLOR|NODE_EXTRA_CA_CERTS|(HTTPS?|NO|ALL)_PROXY)/i.test(
        name,
      ),
  );
  return { ...Object.fromEntries(inherited), NTASK_BIN: BIN, ...NO_METADATA, ...extra };
}

/** Put at the top of each tasks.ts, on one line so that line numbers in tests are off by nothing. */
const PRELUDE = `import { cached, defer, defineConfig, group, matrix, memo, resultOf, run, runScript, series, shell, task, workspaces } from "ntask"; import { copy, fs, gate, mark, put } from "./kit.ts"; `;

const KIT = `
import * as fs from "node:fs";
import { dirname } from "node:path";
export { fs };
export function put(path: string, data: string | Uint8Array) {
  fs.mkdirSync(dirname(path), { recursive: true });
  fs.writeFileSync(path, data);
}
export const copy = (from: string, to: string) => put(to, fs.readFileSync(from));
export const mark = (text: string) => fs.appendFileSync("marks.log", text + "\\n");
/** Marks that the task is here, and waits until the test opens the gate. */
export async function gate(name: string) {
  mark(name);
  while (!fs.existsSync(name + ".open")) await new Promise((resolve) => setTimeout(resolve, 10));
}
`;

export function scratch() {
  const folder = fs.realpathSync.native(fs.mkdtempSync(join(tmpdir(), "ntask-test-")));
  onTestFinished(() => fs.rmSync(folder, { recursive: true, force: true, maxRetries: 5 }));
  return folder;
}

export const until = <T>(check: () => T) => vi.waitUntil(check, { timeout: 30_000, interval: 15 });

export function start(program: string, args: string[], cwd: string, { env, input }: Options = {}) {
  const child = spawn(program, args, { cwd, env: environment(env) });
  const output = { stdout: "", stderr: "", all: "" };
  for (const stream of ["stdout", "stderr"] as const) {
    child[stream].setEncoding("utf8").on("data", (text) => {
      output[stream] += text;
      output.all += text;
    });
  }
  child.stdin.on("error", () => {});
  if (input !== undefined) child.stdin.end(input);
  const done = new Promise<typeof output & { code: number | null }>((resolve, reject) => {
    child.on("error", reject).on("close", (code) => resolve({ ...output, code }));
  });
  onTestFinished(async () => {
    if (child.kill("SIGKILL")) await done;
  });
  return { child, output, done };
}

export class Project {
  readonly root: string;

  constructor(files: Record<string, string | Uint8Array> = {}, root = join(scratch(), "project")) {
    this.root = root;
    fs.mkdirSync(root, { recursive: true });
    for (const [path, data] of Object.entries(files)) this.write(path, data);
  }

  path(path: string) {
    return join(this.root, path);
  }

  write(path: string, data: string | Uint8Array) {
    fs.mkdirSync(dirname(this.path(path)), { recursive: true });
    fs.writeFileSync(this.path(path), data);
  }

  tasks(source: string) {
    this.write("tasks.ts", PRELUDE + source);
  }

  /** Replaces text that must be there. */
  edit(path: string, from: string, to: string) {
    expect(this.read(path)).toContain(from);
    this.write(
      path,
      this.read(path).replace(from, () => to),
    );
  }

  read(path: string) {
    return fs.readFileSync(this.path(path), "utf8");
  }

  exists(path: string) {
    return fs.lstatSync(this.path(path), { throwIfNoEntry: false }) !== undefined;
  }

  remove(...paths: string[]) {
    for (const path of paths) fs.rmSync(this.path(path), { recursive: true, force: true });
  }

  list(path: string) {
    return this.exists(path) ? fs.readdirSync(this.path(path)).toSorted() : [];
  }

  /** Everything below a folder: each file's mode and bytes, each link's target, each folder's mode. */
  tree(folder: string) {
    const tree: Record<string, string> = {};
    const visit = (path: string) => {
      const full = this.path(join(folder, path));
      const stats = fs.lstatSync(full);
      const mode = (stats.mode & 0o777).toString(8);
      if (stats.isSymbolicLink()) tree[path] = `-> ${fs.readlinkSync(full)}`;
      else tree[path] = stats.isFile() ? `${mode} ${fs.readFileSync(full, "latin1")}` : `${mode}/`;
      if (stats.isDirectory()) for (const name of fs.readdirSync(full)) visit(`${path}/${name}`);
    };
    if (this.exists(folder)) visit(".");
    return tree;
  }

  /** The text of each file in the trash. */
  trash() {
    return Object.values(this.tree(".ntask/trash")).flatMap((item) => /^\d+ (.*)/s.exec(item)?.[1] ?? []);
  }

  marks() {
    return this.exists("marks.log") ? this.read("marks.log").split("\n").slice(0, -1) : [];
  }

  reached(...names: string[]) {
    return until(() => names.every((name) => this.marks().includes(name)));
  }

  open(...gates: string[]) {
    for (const name of gates) this.write(`${name}.open`, "");
  }

  /** A copy in another folder, without what `without` names. */
  clone(without = [".ntask", "dist", "marks.log"]) {
    const copy = new Project();
    const filter = (source: string) => !without.some((name) => source === this.path(name));
    fs.cpSync(this.root, copy.root, { recursive: true, verbatimSymlinks: true, filter });
    return copy;
  }

  git(...args: string[]) {
    const settings = ["user.name=test", "user.email=test@example.com", "commit.gpgsign=false", "core.autocrlf=false"];
    const argv = [...settings.flatMap((setting) => ["-c", setting]), ...args];
    return execFileSync("git", argv, { cwd: this.root, encoding: "utf8", stdio: "pipe" }).trim();
  }

  /** Commits everything, to a new repository on the branch main if there is none. */
  commit() {
    if (!this.exists(".git")) this.git("init", "-b", "main");
    this.git("add", "-A");
    this.git("commit", "--allow-empty", "-m", "change");
    return this.git("rev-parse", "HEAD");
  }

  /** Makes "ntask" importable by the project's own scripts. */
  install() {
    fs.mkdirSync(this.path("node_modules"), { recursive: true });
    fs.symlinkSync(REPO, this.path("node_modules/ntask"), "junction");
    return this;
  }

  /** Runs a script that must succeed. */
  async node(args: string | string[], options: Options = {}) {
    const result = await start(process.execPath, words(args), this.path(options.cwd ?? "."), options).done;
    expect(result.code, result.all).toBe(0);
    return result;
  }

  start(args: string | string[], options: Options = {}) {
    return start(process.execPath, [BIN, ...words(args)], this.path(options.cwd ?? "."), options);
  }

  ntask(args: string | string[] = [], options: Options = {}) {
    return this.start(args, { input: "", ...options }).done;
  }

  /** Runs a command that must succeed, and gives all that it printed. */
  async ok(args: string | string[] = [], options: Options = {}) {
    const { code, all } = await this.ntask(args, options);
    expect(code, all).toBe(0);
    return all;
  }

  async json(args: string | string[], options: Options = {}) {
    const { stdout, all } = await this.ntask([...words(args), "--json"], options);
    expect(stdout, all).not.toBe("");
    return JSON.parse(stdout);
  }

  /** Runs tasks that must succeed, and gives the names of those that executed. */
  async ran(args: string | string[], options: Options = {}): Promise<string[]> {
    const result = await this.json(args, options);
    expect(result.ok, JSON.stringify(result)).toBe(true);
    return result.tasks.filter((task) => task.status === "ran").map((task) => task.name);
  }

  /** Runs tasks, and gives the causes of the last one's miss in words. */
  async causes(args: string | string[], options: Options = {}): Promise<string[]> {
    const result = await this.json(args, options);
    expect(result.ok, JSON.stringify(result)).toBe(true);
    return result.tasks.at(-1).causes.map((cause) => cause.text);
  }

  /** Runs a command that must be refused with exit code 2 and no stack, and gives the message. */
  async refused(args: string | string[] = [], options: Options = {}) {
    const { code, stderr } = await this.ntask(args, options);
    expect(code, stderr).toBe(2);
    expect(stderr).not.toMatch(/cli\.cjs|node:internal/);
    return stderr;
  }
}

const words = (args: string | string[]) => (typeof args === "string" ? args.split(" ") : args);

/** A project whose tasks.ts has ntask and the kit imported already. */
export function project(tasks: string, files: Record<string, string | Uint8Array> = {}) {
  const made = new Project({ "kit.ts": KIT, ...files });
  made.tasks(tasks);
  return made;
}

/** The files of an installed package whose code is one ES module. */
export const installed = (name: string, code: string, manifest: object = {}) => ({
  [`node_modules/${name}/package.json`]: JSON.stringify({
    name,
    version: "1.0.0",
    type: "module",
    main: "index.js",
    ...manifest,
  }),
  [`node_modules/${name}/index.js`]: code,
});

/** The commonest project: `build` copies src/a.txt to dist/a.txt. */
export function copier(options = "", files: Record<string, string> = {}) {
  return project(
    `export const build = task(cached({ inputs: ["src/"], outputs: ["dist/"], ${options} }), () => { mark("build"); copy("src/a.txt", "dist/a.txt"); });`,
    { "src/a.txt": "one", ...files },
  );
}

export function example(name: string) {
  const copy = new Project({}, join(REPO, "examples", name)).clone([".ntask", "dist", "node_modules", "releases"]);
  return copy;
}

/** What tsc prints for a program that imports the built "ntask". */
export async function typeErrors(source: string, options: object = {}) {
  const compilerOptions = { strict: true, module: "nodenext", target: "es2023", noEmit: true, types: [], ...options };
  const p = new Project({
    "tasks.ts": source,
    "package.json": '{"type":"module"}',
    "tsconfig.json": JSON.stringify({ compilerOptions }),
  }).install();
  const { all, code } = await start(process.execPath, [join(REPO, "node_modules/typescript/bin/tsc")], p.root).done;
  expect(code, all).toBe(0);
  return all;
}

export function isAlive(pid: number) {
  try {
    process.kill(pid, 0);
    return process.platform !== "linux" || !/\) Z /.test(fs.readFileSync(`/proc/${pid}/stat`, "latin1"));
  } catch {
    return false;
  }
}
