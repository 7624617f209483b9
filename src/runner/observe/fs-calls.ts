// What each function of `node:fs` does with its paths, in the terms that the observer uses for system calls.
import { constants } from "node:fs";
import { resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { fieldsOf } from "../../base/jsonc.ts";
import { parentOf } from "../../base/paths.ts";
import { kindAt, type Look } from "../../cache/fs/stamp.ts";
import { lookAt } from "../../cache/fs/stat.ts";
import { readEntries } from "../../cache/reads/contents.ts";
import { withSlashes } from "../../cache/reads/links.ts";
import type { Access } from "../../cache/reads/touches.ts";

type Report = (access: Access) => void;

/** It is called before the function is, as the observer looks before a call. Arguments that name no path give nothing. */
export function reportCall(name: string, args: readonly unknown[], report: Report): void {
  const [path, second] = [absolutePath(args[0]), absolutePath(args[1])];
  const on = (kind: Access["kind"], at: string | undefined, followsLink = true): Look | undefined =>
    at === undefined ? undefined : reportAccess(kind, at, followsLink, report);
  const option = (position: number, key: string): unknown => fieldsOf(args[position])[key];
  const open = (flags: unknown, fallback: string): void => {
    for (const kind of kindsOfOpening(typeof flags === "string" || typeof flags === "number" ? flags : fallback))
      on(kind, path);
  };
  if (path === undefined) return;

  switch (name) {
    case "lstat":
    case "readlink":
      return void on("ask", path, false);
    case "readdir":
    case "opendir":
      if (option(1, "recursive")) for (const [below, kind] of treeOf(path)) if (kind === "d") on("list", path + below);
      return void on("list", path);
    case "readFile":
    case "openAsBlob":
      return open(option(1, "flag"), "r");
    case "open":
      return open(args[1], "r");
    case "writeFile":
    case "appendFile":
      return open(option(2, "flag"), name === "writeFile" ? "w" : "a");
    case "truncate":
    case "chmod":
    case "chown":
    case "utimes":
    case "lutimes":
    case "lchown":
      return void on("extend", path, !name.startsWith("l"));
    case "mkdir":
      return option(1, "recursive") ? makeFolders(path, report) : void on("create", path, false);
    case "rm":
    case "rmdir":
    case "unlink":
      if (option(1, "recursive") && kindAt(lookAt(path)) === "d") {
        on("list", path);
        for (const [below, kind] of treeOf(path)) {
          if (kind === "d") on("list", path + below);
          on("remove", path + below, false);
        }
      }
      return void on("remove", path, false);
    case "rename":
      if (on("move", path, false)) on("move-to", second, false);
      return;
    case "link":
    case "copyFile":
      on("read", path, name === "copyFile");
      return void on(name === "link" ? "create" : "replace", second);
    case "cp":
      return second === undefined ? undefined : reportCopy(path, second, report);
    case "symlink":
      if (second)
        report({ kind: "symlink", path: second, endsInLink: false, look: lookAt(second), target: textOf(args[0]) });
      return;
    default:
      return void on("ask", path);
  }
}

export function reportAccess(
  kind: Access["kind"],
  path: string,
  followsLink: boolean,
  report: Report,
): Look | undefined {
  const own = lookAt(path);
  const endsInLink = followsLink && kindAt(own) === "l";
  const look = endsInLink ? lookAt(path, true) : own;
  if (kind !== "list") report({ kind, path, endsInLink, look });
  else if (kindAt(look) === "d") report({ kind, path, endsInLink, look, entries: readEntries(path) });
  else report({ kind: "ask", path, endsInLink, look });
  return look;
}

function textOf(path: unknown): string | undefined {
  if (path instanceof URL)
    return path.protocol === "file:" && !/%2f/i.test(path.href) ? fileURLToPath(path) : undefined;
  return typeof path === "string" ? path : path instanceof Uint8Array ? Buffer.from(path).toString() : undefined;
}

/** A `..` stays, since it may come after a link. Windows removes it first. */
export function absolutePath(path: unknown): string | undefined {
  const text = textOf(path);
  if (!text || text.includes("\0")) return undefined;
  if (process.platform === "win32") return withSlashes(resolve(text));
  return text.startsWith("/") ? text : `${process.cwd()}/${text}`;
}

function kindsOfOpening(flags: string | number): Access["kind"][] {
  const has = (bits: number, letters: RegExp): boolean =>
    typeof flags === "number" ? (flags & bits) !== 0 : letters.test(flags);
  if (has(constants.O_EXCL, /x/)) return ["create"];
  if (has(constants.O_TRUNC, /w/)) return ["replace"];
  if (has(constants.O_WRONLY, /^as?$/)) return ["extend"];
  return has(constants.O_RDWR | constants.O_CREAT, /\+/) ? ["read", "extend"] : ["read"];
}

/** All that is below a folder, each as the rest of its path and its kind. No link is followed. */
function* treeOf(folder: string, below = ""): Generator<[below: string, kind: string]> {
  for (const entry of readEntries(folder + below)) {
    const path = `${below}/${entry.slice(1)}`;
    yield [path, entry.charAt(0)];
    if (entry.startsWith("d")) yield* treeOf(folder, path);
  }
}

function makeFolders(path: string, report: Report): void {
  if (path === "" || lookAt(path, true)) return;
  makeFolders(parentOf(path), report);
  reportAccess("create", path, false, report);
}

function reportCopy(from: string, to: string, report: Report): void {
  makeFolders(parentOf(to), report);
  reportAccess("ask", from, false, report);
  const top = kindAt(lookAt(from, true));
  for (const [below, kind] of [["", top] as const, ...(top === "d" ? treeOf(from) : [])]) {
    reportAccess(kind === "d" ? "list" : "read", from + below, true, report);
    reportAccess(kind === "d" ? "create" : "replace", to + below, false, report);
  }
}
