// The glob language of inputs and outputs. It matches one path segment at a time, so that a walk can prune.
import { isAbsolute, posix, relative } from "node:path";
import type * as Minimatch from "minimatch";
import { expandBraces } from "./braces.ts";

export interface Segment {
  readonly text: string;
  /** Absent for a literal name and for `**`. */
  readonly glob?: { match(name: string): boolean };
}

export interface Rule {
  /** The pattern that this rule came from. Braces make several rules of one pattern. */
  readonly source: string;
  readonly negated: boolean;
  readonly segments: readonly Segment[];
  /** A wildcard followed by a slash matches folders, not files. */
  readonly foldersOnly: boolean;
  /**
   * Whether it matches only files. In outputs and exclusions, where matching too much does harm, `*.js` does not match
   * a folder named `chart.js`.
   */
  readonly filesOnly: boolean;
}

/**
 * The rules that a path may still match, in order, each with the index of its next segment. An index beyond the rule's
 * end means that the path lies inside a match.
 */
export type Progress = readonly (readonly [rule: Rule, position: number])[];

/** Loaded on first use: folders and `**` do without it. */
const minimatch = (): typeof Minimatch => require("minimatch") as typeof Minimatch;

/** Wildcards in inputs pass over these names. */
const SKIPPED = new Set([".git", "node_modules", ".ntask", ".DS_Store"]);
const MAGIC = /[*?[{]|[+@!]\(/;
const GLOBSTAR = "**";

/** One spelling for each pattern: forward slashes, relative to the root, no `./` and no doubled slash. */
export function normalizePattern(pattern: string, root: string): string {
  const sign = pattern.startsWith("!") ? "!" : "";
  let path = pattern.slice(sign.length).replaceAll("\\", "/");
  if (isAbsolute(path)) path = relative(root, path).replaceAll("\\", "/") + (path.endsWith("/") ? "/" : "");
  path = posix.normalize(path === "/" ? "." : path);
  return sign + (path.startsWith("!") ? `./${path}` : path);
}

export const isLiteral = (segment: Segment): boolean => !segment.glob && segment.text !== GLOBSTAR;
export const isGlobstar = (segment: Segment): boolean => segment.text === GLOBSTAR;
export const accepts = (segment: Segment, name: string): boolean =>
  segment.text === name || segment.glob?.match(name) === true;

/** The path that a rule spells out before its first wildcard. */
export function baseOf(rule: Rule): string {
  const end = rule.segments.findIndex((segment) => !isLiteral(segment));
  return (end < 0 ? rule.segments : rule.segments.slice(0, end)).map((segment) => segment.text).join("/");
}

/** The folders that a pattern spells out before anything special, each with its slash. It needs no parsing. */
export function plainStartOf(pattern: string): string {
  const names = pattern.split("/").filter((name) => name !== "" && name !== ".");
  const end = names.findIndex((name) => MAGIC.test(name));
  return (end < 0 ? names : names.slice(0, end)).map((name) => `${name}/`).join("");
}

function toSegment(text: string): Segment {
  if (text === GLOBSTAR || !MAGIC.test(text)) return { text };
  if (text === "*") return { text, glob: { match: (name) => name !== ".." } };
  return {
    text,
    glob: new (minimatch().Minimatch)(text, {
      dot: true,
      nobrace: true,
      nocomment: true,
      nonegate: true,
      platform: "linux",
    }),
  };
}

function parse(source: string, isInput: boolean, exists: (path: string) => boolean): Rule[] {
  const negated = source.startsWith("!");
  const widens = isInput && !negated;
  // In an input, `**.ts` is taken to mean `**/*.ts`.
  const path = negated ? source.slice(1) : widens ? source.replaceAll(/(?<=^|\/)\*\*(?=[^/*])/g, "**/*") : source;
  const split = (text: string): string[] => text.split("/").filter((name) => name !== "" && name !== ".");
  const names = split(path);
  let count = 0;
  for (const name of names) {
    if (MAGIC.test(name) && (name.includes("*") || !exists(names.slice(0, count + 1).join("/")))) break;
    count++;
  }
  const literal = names.slice(0, count).map((text) => ({ text }));
  const rest = names.slice(count).join("/");
  return expandBraces(rest, source).map((variant) => {
    const segments: Segment[] = [...literal, ...split(variant).map(toSegment)];
    let slash = path.endsWith("/") || variant.endsWith("/");
    for (; segments.at(-1)?.text === GLOBSTAR; slash = true) segments.pop();
    const last = segments.at(-1);
    const isWild = last?.glob !== undefined;
    return {
      source,
      negated,
      segments,
      foldersOnly: isWild && slash,
      filesOnly: isWild && !slash && isInput === negated && /.\./.test(last.text),
    };
  });
}

export class Matcher {
  readonly rules: readonly Rule[];
  readonly start: Progress;
  readonly #skips: boolean;

  /** `exists` lets a path with brackets or braces in its name be taken literally. */
  constructor(patterns: readonly string[], role: "inputs" | "outputs", exists = (_path: string): boolean => false) {
    this.rules = patterns.flatMap((pattern) => parse(pattern, role === "inputs", exists));
    this.#skips = role === "inputs";
    const start: [Rule, number][] = [];
    for (const rule of this.rules) arrive(start, rule, 0);
    this.start = start;
  }

  /** The progress after going down into `name`. */
  step(progress: Progress, name: string): Progress {
    const next: [Rule, number][] = [];
    for (const [rule, position] of progress) {
      const segment = rule.segments[position];
      if (segment?.text !== name && this.#hides(rule, name)) continue;
      if (!segment && rule.filesOnly) continue;
      if (!segment) arrive(next, rule, rule.segments.length + 1);
      else if (isGlobstar(segment)) arrive(next, rule, position);
      else if (accepts(segment, name)) arrive(next, rule, position + 1);
    }
    return next;
  }

  follow(path: string): Progress {
    return path === "" ? this.start : path.split("/").reduce((at, name) => this.step(at, name), this.start);
  }

  matches(path: string, isFolder = false): boolean {
    return isMatch(this.follow(path), isFolder);
  }

  #hides(rule: Rule, name: string): boolean {
    if (rule.negated) return false;
    if (name === "..") return true;
    return this.#skips && SKIPPED.has(name) && !rule.segments.some((segment) => segment.text === name);
  }
}

function arrive(progress: [Rule, number][], rule: Rule, position: number): void {
  for (let i = progress.length - 1; progress[i]?.[0] === rule; i--) if (progress[i]?.[1] === position) return;
  progress.push([rule, position]);
  if (rule.segments[position]?.text === GLOBSTAR) arrive(progress, rule, position + 1);
}

/** The rules that match the path which led to this progress. */
export function matchingRules(progress: Progress, isFolder: boolean): Rule[] {
  return progress
    .filter(
      ([rule, position]) => position >= rule.segments.length + Number(isFolder ? rule.filesOnly : rule.foldersOnly),
    )
    .map(([rule]) => rule);
}

/** Whether the path that led to this progress is a match. Where several patterns match it, the last one decides. */
export function isMatch(progress: Progress, isFolder: boolean): boolean {
  return matchingRules(progress, isFolder).at(-1)?.negated === false;
}

/** What could match inside a folder: the listed names only (perhaps none), or any name. */
export function candidates(progress: Progress): readonly string[] | "any" {
  const excluded = progress.findLastIndex(
    ([rule, position]) => rule.negated && !rule.filesOnly && position >= rule.segments.length,
  );
  const names = new Set<string>();
  for (const [rule, position] of progress.slice(excluded + 1)) {
    if (rule.negated || (rule.filesOnly && position >= rule.segments.length)) continue;
    const segment = rule.segments[position];
    if (!segment || !isLiteral(segment)) return "any";
    names.add(segment.text);
  }
  return [...names];
}

/** Whether the last pattern that matches the path is one with `!`. */
export function isExcluded(progress: Progress, isFolder: boolean): boolean {
  return matchingRules(progress, isFolder).at(-1)?.negated === true;
}

/** A pattern for just this path, which may start with `!`. */
export const patternFor = (path: string): string => (path.startsWith("!") ? `./${path}` : path);
