// Keeps what ntask init writes from mistaking a source for something that a tool made. What git tracks is a source.
import { spawnSync } from "node:child_process";
import { Matcher } from "../base/patterns.ts";

/** What tools are known to write beside their outputs. */
const TOOL_FILES = ["coverage/", "**/*.log", "**/*.tsbuildinfo", ".eslintcache", ".turbo/", "next-env.d.ts"];

export class Sources {
  readonly #tracked: readonly string[];

  constructor(root: string) {
    const { status, stdout } = spawnSync("git", ["ls-files", "-z"], {
      cwd: root,
      encoding: "utf8",
      maxBuffer: Infinity,
    });
    // Outside a repository nothing is known to be a source.
    this.#tracked = status === 0 ? stdout.split("\0").slice(0, -1) : [];
  }

  /** A source that the patterns match in one of the folders, which are "" or end in a slash. */
  among(patterns: readonly string[], folders: readonly string[]): string | undefined {
    const matcher = new Matcher(patterns, "outputs");
    const isIn = (path: string, folder: string): boolean =>
      path.startsWith(folder) && matcher.matches(path.slice(folder.length));
    return patterns.length === 0
      ? undefined
      : this.#tracked.find((path) => folders.some((folder) => isIn(path, folder)));
  }

  /** Exclusions for those of the patterns that hide no source. */
  exclusions(patterns: readonly string[], folders: readonly string[]): string[] {
    return [...new Set(patterns)]
      .filter((pattern) => !pattern.startsWith("!") && this.among([pattern], folders) === undefined)
      .map((pattern) => `!${pattern}`);
  }

  /** Everything counts as an input, apart from what tools write: too many inputs only cost a miss. */
  patterns(outputs: readonly string[], folders: readonly string[]): string[] {
    return ["**", ...this.exclusions([...outputs, ...TOOL_FILES], folders)];
  }
}
