// Reads package.json files, and the list of package folders that npm, pnpm, Yarn and Bun each keep.
import { readFileSync } from "node:fs";
import type * as Minimatch from "minimatch";
import type * as Yaml from "yaml";
import { checkBraces } from "../../base/braces.ts";
import { isRecord, strings } from "../../base/checks.ts";
import { messageOf, UserError } from "../../base/errors.ts";
import { normalizePattern } from "../../base/patterns.ts";
import { decodeSource } from "../../base/text.ts";
import { ifPresent } from "../fs/stat.ts";
import type { Manifest } from "../reads/fields.ts";
import { compareText } from "../scan/scan.ts";
import { walk } from "../scan/walk.ts";

const PNPM = "pnpm-workspace.yaml";

export class Manifests {
  readonly root: string;
  readonly #onRead: ((path: string, bytes: Buffer) => void) | undefined;
  readonly #parsed = new Map<string, Manifest | undefined>();

  constructor(root: string, onRead?: (path: string, bytes: Buffer) => void) {
    this.#onRead = onRead;
    this.root = root;
  }

  /** The manifest of the package in a folder, if there is one. pnpm also takes it as YAML. */
  of(dir: string): Manifest | undefined {
    const folder = dir === "." ? "" : `${dir}/`;
    return this.#read(`${folder}package.json`) ?? this.#read(`${folder}package.yaml`);
  }

  /** What pnpm-workspace.yaml holds, if there is one. */
  pnpm(): Manifest | undefined {
    return this.#read(PNPM);
  }

  /** The folders of the workspace's packages, in order, or `undefined` if the root is no workspace. */
  folders(): string[] | undefined {
    const pnpm = this.pnpm()?.packages;
    if (pnpm) return this.#matching(".", patternsIn(pnpm, "packages", PNPM), "package.{json,yaml}");
    const folders = this.#membersOf(".");
    if (!folders) return undefined;
    // Yarn follows a package's own `workspaces`. npm does not, so there they may list examples that share their names.
    const nameOf = (dir: string): unknown => this.of(dir)?.name ?? dir;
    const names = new Set(folders.map(nameOf));
    for (const outer of folders) {
      for (const inner of this.#membersOf(outer) ?? []) {
        if (!names.has(nameOf(inner))) folders.push(inner);
        names.add(nameOf(inner));
      }
    }
    return folders.toSorted(compareText);
  }

  #membersOf(dir: string): string[] | undefined {
    const declared = this.of(dir)?.workspaces;
    const patterns = isRecord(declared) ? declared.packages : declared;
    const file = dir === "." ? "package.json" : `${dir}/package.json`;
    return patterns === undefined
      ? undefined
      : this.#matching(dir, patternsIn(patterns, "workspaces", file), "package.json");
  }

  /** The folders with such a manifest that the patterns match, which start in `dir`. */
  #matching(dir: string, declared: readonly string[], manifest: string): string[] {
    const patterns = declared
      .map((pattern) => (dir === "." ? pattern : pattern.replace(/^!?/, (sign) => `${sign}./${dir}/`)))
      .map((pattern) => `${normalizePattern(pattern, this.root).replace(/\/$/, "")}/${manifest}`)
      .toSorted((a, b) => Number(a.startsWith("!")) - Number(b.startsWith("!")));
    const { unread } = walk(this.root, { role: "inputs", patterns }, new Set(), () => undefined);
    // Like the package managers, and unlike inputs, a wildcard passes over hidden folders such as .next, unless it
    // starts with a dot itself.
    const isMeant = (folder: string): boolean =>
      !/(^|\/)\./.test(folder) ||
      patterns.some((pattern) =>
        (require("minimatch") as typeof Minimatch).minimatch(`${folder}/package.json`, pattern, { nonegate: true }),
      );
    const folders = unread.flatMap(({ item }) => /^(.+)\/package\.(?:json|yaml)$/s.exec(item.path)?.[1] ?? []);
    return [...new Set(folders)].filter(isMeant).toSorted(compareText);
  }

  #read(path: string): Manifest | undefined {
    if (!this.#parsed.has(path)) this.#parsed.set(path, this.#parse(path));
    return this.#parsed.get(path);
  }

  #parse(path: string): Manifest | undefined {
    const bytes = ifPresent(() => readFileSync(`${this.root}/${path}`));
    if (!bytes) return undefined;
    this.#onRead?.(`${this.root}/${path}`, bytes);
    const text = bytes[0] === 0x7b && bytes[1] !== 0 ? bytes.toString() : decodeSource(bytes, path);
    const format = path.endsWith(".json") ? "JSON" : "YAML";
    let parsed: unknown;
    try {
      parsed =
        format === "JSON" ? JSON.parse(text.trim() || "{}") : ((require("yaml") as typeof Yaml).parse(text) ?? {});
    } catch (error) {
      throw new UserError(`This is not valid ${format} (${messageOf(error).split("\n")[0]}). Mend it.`, path);
    }
    if (isRecord(parsed)) return parsed;
    throw new UserError(`This file must hold a ${format} object. Mend it.`, path);
  }
}

function patternsIn(value: unknown, field: string, file: string): readonly string[] {
  if (!strings.test(value)) throw new UserError(`"${field}" must be a list of patterns, such as ["packages/*"].`, file);
  for (const pattern of value as string[]) checkBraces(pattern, `The ${field}`, file);
  return value as string[];
}

/** The entries of a field such as `scripts` or `dependencies` that are text. */
export function textsIn(field: unknown): [string, string][] {
  return Object.entries(isRecord(field) ? field : {}).filter(
    (pair): pair is [string, string] => typeof pair[1] === "string",
  );
}
