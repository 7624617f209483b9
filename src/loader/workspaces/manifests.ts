// Reads package.json files, and the list of package folders that npm, pnpm, Yarn and Bun each keep.
import { readFileSync } from "node:fs";
import type * as Yaml from "yaml";
import { checkBraces } from "../../base/braces.ts";
import { isRecord, strings } from "../../base/checks.ts";
import { messageOf, UserError } from "../../base/errors.ts";
import { ifPresent } from "../../cache/fs/stat.ts";
import { decodeSource } from "../sources.ts";

const PNPM = "pnpm-workspace.yaml";

export class Manifests {
  readonly root: string;
  readonly #onRead: ((path: string, bytes: Buffer) => void) | undefined;

  constructor(root: string, onRead?: (path: string, bytes: Buffer) => void) {
    this.#onRead = onRead;
    this.root = root;
  }

  /** `undefined` if there is no such file. */
  json(path: string): Record<string, unknown> | undefined {
    return this.#parse(path, "JSON", (text) => JSON.parse(text.trim() || "{}"));
  }

  /** The patterns of the package folders, or `undefined` if the root is no workspace. */
  patterns(): readonly string[] | undefined {
    const pnpm = this.#parse(PNPM, "YAML", (text) => (require("yaml") as typeof Yaml).parse(text) ?? {})?.packages;
    const declared = pnpm ?? this.json("package.json")?.workspaces;
    const patterns = isRecord(declared) ? declared.packages : declared;
    if (patterns === undefined) return undefined;
    const [field, file] = pnpm ? ["packages", PNPM] : ["workspaces", "package.json"];
    if (!strings.test(patterns))
      throw new UserError(`"${field}" must be a list of patterns, such as ["packages/*"].`, file);
    for (const pattern of patterns as string[]) checkBraces(pattern, `The ${field}`, file);
    return patterns as string[];
  }

  #parse(path: string, format: string, parse: (text: string) => unknown): Record<string, unknown> | undefined {
    const bytes = ifPresent(() => readFileSync(`${this.root}/${path}`));
    if (!bytes) return undefined;
    this.#onRead?.(`${this.root}/${path}`, bytes);
    const text = bytes[0] === 0x7b && bytes[1] !== 0 ? bytes.toString() : decodeSource(bytes, path);
    let parsed: unknown;
    try {
      parsed = parse(text);
    } catch (error) {
      throw new UserError(`This is not valid ${format} (${messageOf(error).split("\n")[0]}). Mend it.`, path);
    }
    if (isRecord(parsed)) return parsed;
    throw new UserError(`This file must hold a ${format} object. Mend it.`, path);
  }
}

/** The entries of a field such as `scripts` or `dependencies` that are text. */
export function textsIn(field: unknown): [string, string][] {
  return Object.entries(isRecord(field) ? field : {}).filter(
    (pair): pair is [string, string] => typeof pair[1] === "string",
  );
}
