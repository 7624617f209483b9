// The commit that is checked out, read from git's files: starting git would cost a small run a tenth of its time.
import type * as ChildProcess from "node:child_process";
import { readFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { checkoutOf, gitEnvironment } from "../cache/checkout.ts";
import { statOf } from "../cache/fs/stat.ts";

const COMMIT = /^[\da-f]{40,64}$/;

const textOf = (path: string): string => (statOf(path, true)?.isFile() ? readFileSync(path, "utf8").trim() : "");

function resolveHead(root: string): string | undefined {
  const folder = checkoutOf(root)?.gitFolder;
  const head = folder && textOf(join(folder, "HEAD"));
  if (!folder || !head?.startsWith("ref: ")) return head;
  const ref = head.slice("ref: ".length);
  // A repository with a reftable has this in place of its branch.
  if (ref === "refs/heads/.invalid") {
    const { spawnSync } = require("node:child_process") as typeof ChildProcess;
    return spawnSync("git", ["rev-parse", "HEAD"], {
      cwd: root,
      env: gitEnvironment(root),
      encoding: "utf8",
    }).stdout.trim();
  }
  const common = resolve(folder, textOf(join(folder, "commondir")));
  const packed = (): string | undefined =>
    textOf(join(common, "packed-refs"))
      .split("\n")
      .find((line) => line.endsWith(` ${ref}`))
      ?.split(" ")[0];
  return textOf(join(common, ref)) || packed();
}

export function commitAt(root: string): string | undefined {
  try {
    return COMMIT.exec(resolveHead(root) ?? "")?.[0];
  } catch {
    // A repository that cannot be read leaves the records without a commit.
    return undefined;
  }
}
