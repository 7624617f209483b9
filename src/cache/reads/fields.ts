// Single fields of a package.json as items of a read set, so that an edit elsewhere in the file is no miss.
import { fieldsOf } from "../../base/jsonc.ts";
import { digestOf } from "../fs/digest.ts";
import { smallText } from "../fs/files.ts";
import { ABSENT } from "./contents.ts";

export type Manifest = Readonly<Record<string, unknown>>;

export const DEPENDENCY_KINDS = ["dependencies", "devDependencies", "optionalDependencies", "peerDependencies"];

/** A manifest that is missing or malformed has no fields. */
export function parseManifest(text: string | undefined): Manifest {
  try {
    return fieldsOf(JSON.parse(text?.replace(/^\uFEFF/, "") ?? "{}"));
  } catch {
    return {};
  }
}

export const manifestAt = (path: string): Manifest => parseManifest(smallText(path, Infinity));

/** The item for a field such as `version` or `scripts.build`. `--why` shows it as it is. */
export const fieldItem = (manifest: string, field: string): string => `${manifest}#${field}`;

export function splitFieldItem(item: string): { manifest: string; field: string } | undefined {
  const [, manifest, field] = /^((?:.*?\/)??package\.json)#(.+)$/s.exec(item) ?? [];
  return manifest === undefined || field === undefined ? undefined : { manifest, field };
}

/** The entries that a field stands for. After its first dot, `*` is a wildcard. */
export function entriesOf(manifest: Manifest, field: string): [name: string, value: unknown][] {
  const dot = field.indexOf(".");
  const [holder, name] = dot < 0 ? [manifest, field] : [fieldsOf(manifest[field.slice(0, dot)]), field.slice(dot + 1)];
  const pattern = new RegExp(`^${name.replaceAll(/[^\w*]/g, "\\$&").replaceAll(/\*+/g, ".*")}$`);
  return Object.entries(holder).filter(([key]) => pattern.test(key));
}

/** What a listing holds for a field. */
export function describeField(manifest: Manifest, field: string): string {
  const entries = entriesOf(manifest, field);
  return entries.length === 0 ? ABSENT : digestOf(JSON.stringify(entries));
}
