// The project that ntask init looks at: its packages, its files, and the notes for the user.
import { readFileSync } from "node:fs";
import { join, posix } from "node:path";
import { isRecord } from "../base/checks.ts";
import { UserError } from "../base/errors.ts";
import { parseJsonc } from "../base/jsonc.ts";
import { decodeSource } from "../base/text.ts";
import { smallText } from "../cache/fs/files.ts";
import { ifPresent } from "../cache/fs/stat.ts";
import { GitFiles } from "../cache/git.ts";
import { Manifests, textsIn } from "../cache/packages/manifests.ts";
import { type Query, walk } from "../cache/scan/walk.ts";
import { findMembers, type Members, rootPackage } from "../loader/workspaces/packages.ts";
import type { Owner } from "./plan.ts";

export type Fields = Readonly<Record<string, unknown>>;

const AGAIN = "and run ntask init again";
const LISTED = 6;

export const mistakeIn = (file: string, problem: string): UserError =>
  new UserError(`${problem}. Mend it, ${AGAIN}.`, file);

export class Repo {
  readonly path: string;
  readonly git: GitFiles;
  /** Absent if the root is no workspace with packages. */
  readonly members: Members | undefined;
  readonly packages: readonly Owner[];
  readonly root: Owner;
  readonly #manifests: Manifests;
  /** For each note, the things that it lists at its end. */
  readonly #notes = new Map<string, Set<string>>();
  readonly #others = new Map<string, Owner>();
  readonly #matches = new Map<string, readonly string[]>();

  constructor(path: string) {
    this.path = path;
    this.git = new GitFiles(path);
    this.#manifests = new Manifests(path);
    this.#settingsText("package.json");
    const members = findMembers(this.#manifests);
    this.members = members?.packages.length ? members : undefined;
    this.packages = this.members?.packages ?? [];
    this.root = members?.root ?? rootPackage(this.#manifests);
    for (const { dir } of this.packages) this.#settingsText(`${dir}/package.json`);
  }

  /** The owner of the scripts in any folder. One that is no package goes by `name`, or else by its folder. */
  ownerAt(dir: string, name = dir): Owner {
    const known = [this.root, ...this.packages].find((owner) => owner.dir === dir) ?? this.#others.get(dir);
    if (known) return known;
    const manifest = this.#manifests.of(dir) ?? {};
    const owner = { name, dir, manifest, scripts: Object.fromEntries(textsIn(manifest.scripts)), dependencies: [] };
    this.#others.set(dir, owner);
    return owner;
  }

  /** "" if there is no such file. */
  text(...path: string[]): string {
    return smallText(join(this.path, ...path), Infinity) ?? "";
  }

  /** A tool's settings, which may have comments. `undefined` if there is no such file. */
  settings(file: string): Fields | undefined {
    const text = this.#settingsText(file);
    if (text === undefined) return undefined;
    const { value, mistake } = parseJsonc(text);
    if (mistake) throw mistakeIn(file, `This is not valid JSON (${mistake.text} on line ${mistake.line})`);
    if (isRecord(value)) return value;
    throw mistakeIn(file, "This file must hold a JSON object");
  }

  /** The files that are there now and that a pattern from the root matches, also ignored ones. */
  matches(pattern: string): readonly string[] {
    const paths = this.#matches.get(pattern) ?? this.files({ role: "inputs", patterns: [pattern] });
    this.#matches.set(pattern, paths);
    return paths;
  }

  files(query: Query): string[] {
    return walk(this.path, query, new Set(), () => undefined).unread.map(({ item }) => item.path);
  }

  /** Notes with the same text become one, which lists their items. */
  note(text: string, ...items: string[]): void {
    this.#notes.set(text, new Set([...(this.#notes.get(text) ?? []), ...items]));
  }

  /** Notes a setting that has no counterpart. */
  skip(file: string, what: string, advice?: string): void {
    const from = `Not carried over from ${posix.normalize(file)}`;
    if (advice === undefined) this.note(from, what);
    else this.note(`${from}: ${what}. ${advice}`);
  }

  notes(): string[] {
    return [...this.#notes].map(([text, items]) => (items.size === 0 ? text : `${text}: ${shorten([...items])}.`));
  }

  #settingsText(file: string): string | undefined {
    const bytes = ifPresent(() => readFileSync(join(this.path, file)));
    if (!bytes) return undefined;
    // PowerShell's `>` writes UTF-16, which package managers cannot read.
    if (bytes.subarray(0, 4).includes(0) || bytes[0] === 0xff || bytes[0] === 0xfe)
      throw new UserError(`This file is UTF-16. Save it as UTF-8, ${AGAIN}.`, file);
    const text = decodeSource(bytes, file);
    if (text.trim() === "") throw new UserError(`This file is empty. Write {} in it or remove it, ${AGAIN}.`, file);
    return text;
  }
}

/** Many packages' tasks of one name are listed as one: `build (of 12 packages)`. */
function shorten(items: readonly string[]): string {
  const scriptOf = (item: string): string | undefined => /^[^\s"]+\.([^.\s"]+)$/.exec(item)?.[1];
  const counts = new Map<string | undefined, number>();
  for (const script of items.map(scriptOf)) counts.set(script, (counts.get(script) ?? 0) + 1);
  const words = items.map((item) => {
    const [script, count = 0] = [scriptOf(item), counts.get(scriptOf(item))];
    return script !== undefined && count > LISTED ? `${script} (of ${count} packages)` : item;
  });
  return [...new Set(words)].join(", ");
}
