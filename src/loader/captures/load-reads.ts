// What each top-level statement was seen to use while the tasks loaded: files, folders, variables and commands.
import { readFileSync } from "node:fs";
import { isInstalled } from "../../base/paths.ts";
import { digestOf, digestSmallFile } from "../../cache/fs/digest.ts";
import { isRacy, isStamped, kindAt, type Look, stampOf } from "../../cache/fs/stamp.ts";
import { ifPresent, lookAt } from "../../cache/fs/stat.ts";
import { describeEntries, readEntries } from "../../cache/reads/contents.ts";
import { withSlashes } from "../../cache/reads/links.ts";
import type { Access } from "../../cache/reads/touches.ts";
import { pathOfRead } from "../../cache/scan/scan.ts";
import type { Workspace } from "../../cache/workspace.ts";
import type { LoadRead } from "../../define/project.ts";
import type { Recording } from "../../runner/body/context.ts";
import { absolutePath, reportAccess, reportCall } from "../../runner/observe/fs-calls.ts";

/** One path, as it was when it was first used. */
export class PathRead implements LoadRead {
  readonly path: string;
  readonly kind: "read" | "list" | "ask";
  readonly #look: Look | undefined;
  #content: string | undefined;

  constructor({ path, kind, look, entries }: Pick<Access, "path" | "kind" | "look" | "entries">) {
    [this.path, this.#look] = [path, look];
    this.kind = kind === "list" ? kind : kind === "read" && kindAt(look) === "f" ? kind : "ask";
    if (this.kind !== "read") this.#content = entries ? digestOf(describeEntries(entries)) : kindAt(look);
    // A file is read again only if a key needs it, or if it is so new that its stamp would not show a change.
    else if (isRacy(stampOf(look), 0, Date.now())) this.#content = this.#now();
  }

  get existed(): boolean {
    return this.#look !== undefined;
  }

  /** Gives `undefined` if the file has changed since, and what it held is not known. */
  content(): string | undefined {
    if (this.#content !== undefined) return this.#content;
    const content = this.#now();
    return isStamped(lookAt(this.path, true), stampOf(this.#look)) ? (this.#content = content) : undefined;
  }

  hasChanged(): boolean {
    return this.#content === undefined ? this.content() === undefined : this.#content !== this.#now();
  }

  #now(): string {
    if (this.kind === "list") return digestOf(describeEntries(readEntries(this.path)));
    const look = lookAt(this.path, true);
    const isFile = this.kind === "read" && look && kindAt(look) === "f";
    try {
      return (isFile && ifPresent(() => digestSmallFile(this.path, look.size))) || kindAt(look);
    } catch {
      return "unreadable";
    }
  }
}

class KnownFile implements LoadRead {
  readonly path: string;
  readonly kind = "read";
  readonly existed = true;
  readonly #bytes: Buffer;

  constructor(path: string, bytes: Buffer) {
    [this.path, this.#bytes] = [path, bytes];
  }

  hasChanged(): boolean {
    return ifPresent(() => readFileSync(this.path))?.equals(this.#bytes) !== true;
  }
}

export class StatementReads implements Recording {
  readonly paths = new Map<string, PathRead>();
  /** The manifests that `workspaces` has read. What it gives is plain data, so they are no part of an origin. */
  readonly files: LoadRead[] = [];
  readonly variables = new Set<string>();
  /** Why a result that is made from it cannot be stored. */
  readonly doubts = new Set<string>();
  /** The digest of what each of its commands printed. */
  readonly outputs: string[] = [];
  /** For the quick ones among those: whether each still prints the same. */
  readonly checks: (() => boolean)[] = [];
  readonly #isIgnored: (path: string) => boolean;
  readonly #written: Set<string>;

  constructor(isIgnored: (path: string) => boolean, written: Set<string>) {
    [this.#isIgnored, this.#written] = [isIgnored, written];
  }

  noteCall(name: string, args: readonly unknown[]): void {
    const path = absolutePath(args[0]);
    if (path !== undefined && !this.#isIgnored(path)) quietly(() => reportCall(name, args, this.noteAccess));
  }

  readonly noteAccess = (access: Access): void => {
    const id = `${access.kind} ${access.path}`;
    if (!/^(read|list|ask)$/.test(access.kind)) this.#written.add(access.path);
    else if (!this.paths.has(id) && !this.#written.has(access.path)) this.paths.set(id, new PathRead(access));
  };

  noteReads(root: string, items: readonly string[]): void {
    for (const item of items) {
      const path = `${withSlashes(root)}/${pathOfRead(item)}`;
      quietly(() => reportAccess(item.endsWith("/") ? "list" : "read", path, true, this.noteAccess));
    }
  }

  noteBytes(path: string, bytes: Buffer): void {
    this.files.push(new KnownFile(withSlashes(path), bytes));
  }

  noteMade(made: unknown): void {
    this.#written.add(absolutePath(made) ?? "");
  }

  noteVariable(name: string): void {
    this.variables.add(name);
  }

  noteOutput(output: string | Uint8Array, again?: () => string): void {
    // A command that prints nothing was run for its effect.
    if (again && !/^\d+ $/.test(String(output))) this.checks.push(() => again() === output);
    this.outputs.push(digestOf(output));
  }

  noteDoubt(reason: string): void {
    this.doubts.add(reason);
  }

  noteStart(): void {}
}

let isLooking = false;

/** Looking at a path uses `node:fs` too, and that must not be noted. */
function quietly(look: () => unknown): void {
  if (isLooking) return;
  isLooking = true;
  try {
    look();
  } finally {
    isLooking = false;
  }
}

export class LoadReads {
  /** The imports of packages belong to no statement, and are under -1. */
  readonly byStatement = new Map<number, StatementReads>();
  readonly #written = new Set<string>();
  readonly #isIgnored: (path: string) => boolean;

  constructor({ folder }: Workspace) {
    const own = [folder.path, import.meta.dirname].map(withSlashes);
    this.#isIgnored = (path) =>
      isInstalled(path) || /^\/(proc|sys|dev)\//.test(path) || own.some((one) => `${path}/`.startsWith(`${one}/`));
  }

  of(statement = -1): StatementReads {
    const reads = this.byStatement.get(statement) ?? new StatementReads(this.#isIgnored, this.#written);
    this.byStatement.set(statement, reads);
    return reads;
  }

  count(): number {
    return [...this.byStatement.values()].reduce(
      (sum, one) => sum + one.paths.size + one.variables.size + one.outputs.length,
      0,
    );
  }

  /** Apart from the paths that the statements have written themselves. */
  all(): LoadRead[] {
    const all = new Map([...this.byStatement.values()].toReversed().flatMap(({ paths }) => [...paths]));
    return [...all.values(), ...[...this.byStatement.values()].flatMap(({ files }) => files)].filter(
      ({ path }) => !this.#written.has(path),
    );
  }
}
