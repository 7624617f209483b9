// ntask's own options. This file parses them: it takes each one with its value off the command line, and refuses
// mistakes. cac only gets the checked words afterwards, and collects them under their camel-case names, with `--no-x`
// and repeats. It cannot do more, since a task's flags stand between the options, and `-j build` must not take `build`.
import { type CAC, cac } from "cac";
import { UserError } from "../base/errors.ts";
import { suggest } from "../base/suggest.ts";
import { adviceOn, ALIASES } from "./habits.ts";

/** In cac's notation: `<value>` is required, `[n]` takes the next word if it is a number, and `[other]` needs `=`. */
export type OptionList = readonly (readonly [usage: string, description: string])[];

export const COMMON_OPTIONS: OptionList = [
  ["--json", "Print JSON; task logs go to standard error"],
  ["-q, --quiet", "Print only what running tasks print, warnings and failures"],
  ["-v, --verbose", "List every cause and item"],
  ["--no-color", "Print no colours"],
  ["--cwd <folder>", "Look for tasks.ts from this folder"],
  ["-h, --help", "Show this help, or after a task's name, that task's"],
];

export const RUN_OPTIONS: OptionList = [
  ["-j, --jobs [n]", "Run n tasks at once; without n, one for each CPU (also --concurrency)"],
  ["--keep-going", "After a failure, go on with what does not depend on it (also --continue)"],
  ["--force <task>", "Run this task even on a hit, and store its result (repeatable)"],
  ["--no-cache", "Neither read nor write the store"],
  ["--offline", "Leave the remote cache alone"],
  [
    "-F, --filter <packages>",
    'Only these packages: web, "@acme/*", "./apps/*", web..., ...web, "!docs", "[ref]" (repeatable)',
  ],
  ["--affected [ref]", "Only the tasks that the changes since the merge base with ref can reach"],
  ["--shard <i/n>", "Only part i of n of the tasks"],
  ["--distribute <url>", "Hand cached tasks to the workers of this Redis server"],
  ["--tag <name=value>", "Label the run in the history (repeatable)"],
  ["--no-tui", "Print lines in a terminal too"],
  ["--watch", "Run again on each change; the same as ntask watch"],
  ["--restart", "With watch: cancel the current run on a change, instead of waiting for it"],
  ["--profile <file>", "Write a trace for Perfetto, and print the critical path"],
  ["-l, --list", "List the tasks; with -v, also the members of each family"],
  ["--why", "Explain the last and the next cache decision of the tasks; alone, every miss of the last run"],
  ["--against <file>", "With --why: compare with what --why --json printed on another machine"],
  ["--dry-run", "Show the plan with predicted hits and misses (also --dry)"],
  ["--audit", "Run the cached tasks twice and report undeclared reads and writes, and unstable outputs"],
  ["--graph", "Draw the tasks and their dependencies"],
  ["--graph-format <format>", "ascii, mermaid or dot"],
  ...COMMON_OPTIONS,
  ["--completion <shell>", "Print the completion script for bash, zsh or fish"],
  ["--version", "Print ntask's version"],
];

/** cac turns any word that looks like a number into one: `1.10` into 1.1. Behind this character it stays text. */
const SHIELD = "\0";

type Given = string | boolean;

function split(word: string): { name: string; attached: string | undefined } {
  const [, name = word, attached] = /^(--[^=]*)(?:=(.*))?$/s.exec(word) ?? /^(-.)=?(.+)?$/s.exec(word) ?? [];
  return { name, attached };
}

export class Options {
  readonly #cli: CAC = cac("ntask");
  readonly #arity = new Map<
    string,
    { readonly long: string; readonly takes: "nothing" | "value" | "number" | "attached" }
  >();
  readonly #words: string[] = [];
  #parsed: Readonly<Record<string, Given | Given[]>> | undefined;

  constructor(list: OptionList) {
    for (const [usage, description] of list) {
      this.#cli.option(usage, description);
      const names = usage.match(/(?<![\w-])--?[\w-]+/g) ?? [];
      const takes = usage.includes("<")
        ? "value"
        : usage.includes("[n]")
          ? "number"
          : usage.includes("[")
            ? "attached"
            : "nothing";
      for (const name of names) this.#arity.set(name, { long: names.at(-1) ?? name, takes });
    }
  }

  /** Takes the option at the front of `words`, with its value. `others` are further flags to suggest. */
  take(words: string[], others: readonly string[] = []): void {
    const { name, attached } = split(words[0] ?? "");
    const alias = ALIASES.get(name);
    if (!alias || !this.#arity.has(alias.of)) return this.#takeOwn(words, others);
    words.shift();
    const value = attached ?? (alias.needsValue ? words.shift() : undefined);
    for (const word of alias.translate(value, name)) this.#takeOwn([word], others);
  }

  #takeOwn(words: string[], others: readonly string[]): void {
    const word = words.shift() ?? "";
    const { name, attached } = split(word);
    const option = this.#arity.get(name);
    // The advice is about running tasks, and would mislead after a built-in command.
    const advice = (): string => (this.#arity.has("--keep-going") ? adviceOn(name) : "");
    if (!option) {
      const remedy =
        (advice() && suggest(name, others) + advice()) ||
        suggest(name, [...others, ...this.#arity.keys()]) ||
        ' Add "--help" to see the options.';
      throw new UserError(`There is no option ${name}.${remedy}`);
    }
    this.#parsed = undefined;
    if (option.takes === "nothing" && attached !== undefined) {
      if (name.startsWith("--") || word[2] === "=")
        throw new UserError(`${name} takes no value. Remove "=${attached}".`);
      words.unshift(`-${attached}`);
    }
    const isValue = option.takes === "value" ? /^(?!--)/ : /^-?[\d.]+$/;
    const next = (): string | undefined =>
      option.takes !== "attached" && words[0] !== undefined && isValue.test(words[0]) ? words.shift() : undefined;
    const value = option.takes === "nothing" ? undefined : (attached ?? next());
    if (value === undefined && option.takes === "value")
      throw new UserError(`${name} needs a value: ${name}=VALUE.${advice()}`);
    const isBare = option.takes === "nothing" || (option.takes === "attached" && value === undefined);
    this.#words.push(isBare ? option.long : `${option.long}=${SHIELD}${value ?? ""}`);
  }

  /** Whether an option is on. `--no-cache` turns `cache` off. */
  on(name: string): boolean {
    return [this.#all()[name]].flat().some(Boolean);
  }

  /** Every value given. A `[n]` that was left out is an empty one. */
  values(name: string): string[] {
    return [this.#all()[name] ?? []]
      .flat()
      .flatMap((value) => (typeof value === "string" ? value.replace(SHIELD, "") : []));
  }

  value(name: string): string | undefined {
    return this.values(name).at(-1);
  }

  #all(): Readonly<Record<string, Given | Given[]>> {
    return (this.#parsed ??= this.#cli.parse(["", "", ...this.#words], { run: false }).options);
  }
}

export const isOption = (word: string): boolean => /^-(?![\d.])./.test(word);

/** Parses the words of a built-in command, and gives back those that are no options. */
export function parseOptions(argv: readonly string[], list: OptionList): { options: Options; words: string[] } {
  const options = new Options(list);
  const [rest, words]: [string[], string[]] = [[...argv], []];
  for (let word = rest[0]; word !== undefined; word = rest[0]) {
    if (word === "--") words.push(...rest.splice(0).slice(1));
    else if (isOption(word)) options.take(rest);
    else words.push(...rest.splice(0, 1));
  }
  return { options, words };
}
