// What each loaded module was made from and what it imports. That says which files a task depends on when it asks for one.
import { readFileSync } from "node:fs";
import { isAbsolute } from "node:path";
import { isInNodeModules } from "../../base/paths.ts";
import { statOf } from "../../cache/fs/stat.ts";
import type { Behind } from "../captures/late-modules.ts";
import type { Compiled } from "../program.ts";
import { isProjectModule } from "../resolve/kinds.ts";
import { internals } from "../resolve/node.ts";
import type { Files } from "../resolve/settings.ts";
import { digestAt, type ModuleCode } from "./codes.ts";

/** The disk as it is now. It remembers what it was asked, since another answer could lead to another module. */
export class Looks implements Files {
  readonly calls = new Map<string, "stat" | "readFile">();

  has(path: string): boolean {
    if (!this.calls.has(path)) this.calls.set(path, "stat");
    return statOf(path, true)?.isFile() === true;
  }

  read(path: string): Buffer | undefined {
    if (!this.has(path)) return undefined;
    this.calls.set(path, "readFile");
    return readFileSync(path);
  }
}

export interface Entry {
  /** Its path, with the query of its URL if it has one. */
  readonly id: string;
  readonly path: string;
  /** Of the file as it was loaded. */
  digest?: string;
  /** The graph has described it from the start, so code that spells out its name has it in its key. */
  isKeyed?: boolean;
  /** Node has loaded it, for a package. */
  isNodes?: boolean;
  readonly imports: Set<Entry>;
  /** Where its imports were looked for. */
  readonly looks: Looks;
  /** What its code has asked for with `import()` and `require`. It may keep that, for a task that does not ask. */
  readonly called: Set<Entry>;
}

export class Ledger {
  readonly #program: Compiled;
  readonly #entries = new Map<string, Entry>();

  constructor(program: Compiled) {
    this.#program = program;
  }

  entry(path: string, suffix = ""): Entry {
    const id = path + suffix;
    const entry = this.#entries.get(id) ?? { id, path, imports: new Set(), looks: new Looks(), called: new Set() };
    this.#entries.set(id, entry);
    return entry;
  }

  noteCode(entry: Entry, { digest, isMarked }: ModuleCode): void {
    entry.digest = digest;
    entry.isKeyed = isMarked && this.#program.files[entry.path]?.reach !== "added";
  }

  /** `target` is absent if nothing was found, or if the code has only asked where a module is. */
  noteCall(from: string, target: Entry | undefined, { calls }: Looks): void {
    const entry = this.entry(from);
    if (target) entry.called.add(target);
    for (const [path, call] of calls) if (entry.looks.calls.get(path) !== "readFile") entry.looks.calls.set(path, call);
  }

  /** `isSpelt` says that marked code has named the module. `looks` is where it was looked for. */
  behind(root: Entry | undefined, isSpelt: boolean, looks: Looks): Behind {
    const isCovered = (entry: Entry): boolean => entry.isKeyed === true || !isProjectModule(entry.path);
    const [covered, others] = [new Set<Entry>(), new Set<Entry>()];
    if (root) (isSpelt && isCovered(root) ? covered : others).add(root);
    const calls = new Map(covered.size > 0 ? [] : looks.calls);
    for (const entry of covered) for (const next of entry.imports) (isCovered(next) ? covered : others).add(next);
    for (const entry of others) {
      for (const next of this.#reachedBy(entry)) others.add(next);
      for (const [path, call] of entry.looks.calls) calls.set(path, call);
    }
    const files = new Map<string, string>();
    for (const entry of others) {
      if (!isAbsolute(entry.path)) continue;
      if (isInNodeModules(entry.path) && !isProjectModule(entry.path)) calls.set(entry.path, "readFile");
      else files.set(entry.path, entry.digest ?? this.#digestNow(entry));
    }
    const all = [...covered, ...others];
    const hasPackages = all.some(({ path }) => !isProjectModule(path));
    return { modules: new Set(all.map(({ id }) => id)), files, calls, hasPackages };
  }

  /** A file that has not been loaded yet may still change. One that Node has loaded is taken as it is first seen. */
  #digestNow(entry: Entry): string {
    const digest = digestAt(entry.path);
    if (internals._cache[entry.path]) entry.digest = digest;
    return digest;
  }

  /** No key has this module's code, so none has what its functions go on to load by name. That counts at once. */
  #reachedBy({ path, imports, isNodes }: Entry): Entry[] {
    if (!isProjectModule(path)) return [];
    const { files } = this.#program;
    const named = Object.values(files[path]?.links ?? {}).flatMap((link) => link?.target?.path ?? []);
    const required = (internals._cache[path]?.children ?? []).map(({ filename }) => filename);
    // Node does not tell which of the files that it has loaded import which.
    const nodes = isNodes ? [...this.#entries.values()].filter((one) => one.isNodes) : [];
    const paths = [...named.filter((one) => files[one]), ...required.filter(isProjectModule)];
    return [...imports, ...this.entry(path).called, ...nodes, ...paths.map((one) => this.entry(one))];
  }
}
