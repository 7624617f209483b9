// Which package scripts a call of npm, pnpm, Yarn, Bun or a script runner asks for.

export interface ScriptCall {
  /** They may hold the wildcard `*`. */
  readonly names: readonly string[];
  /** The folder that an option such as `--prefix` names. */
  readonly folder?: string;
  /** Set if it runs in packages of the workspace: their names or folders. An empty list means all of them. */
  readonly packages?: readonly string[];
  /** Set if it runs in the root of the workspace. */
  readonly isInRoot?: boolean;
}

const FOLDER_OPTION = /^(-C|--prefix|--dir|--cwd)$/;
const FILTER_OPTION = /^(-F|--filter|--filter-prod|--workspace)$/;
const ALL_OPTION = /^(-r|--recursive|-ws|--workspaces)$/;
const OTHER_OPTION_WITH_VALUE =
  /^(--(loglevel|reporter|registry|cache|userconfig|script-shell|workspace-concurrency|include|exclude|from|jobs)|-j)$/;
/** Words that may stand between the program and the script's name. */
const LEADING = /^(run|run-script|rum|urn|foreach|workspaces|recursive)$/;
const ALIASES: Readonly<Record<string, readonly string[]>> = {
  t: ["test"],
  tst: ["test"],
  pack: ["pack", "prepare"],
  restart: ["restart", "stop", "start"],
};

/** `undefined` if the program runs no package script. */
export function scriptCallOf(program: string, args: readonly string[]): ScriptCall | undefined {
  if (/^(run-s|run-p|npm-run-all2?)$/.test(program))
    return { names: args.filter((arg) => !arg.startsWith("-")).map((arg) => arg.split(" ")[0] ?? "") };
  if (/^conc(urrently)?$/.test(program))
    return { names: args.flatMap((arg) => /^(?:npm|pnpm|yarn|bun|node):([^\s(]+)/.exec(arg)?.[1] ?? []) };
  const words = args.flatMap((arg) => /^(--[\w-]+)=(.*)$/s.exec(arg)?.slice(1) ?? arg);
  if (program === "node")
    return words.includes("--run") ? { names: words.slice(words.indexOf("--run") + 1).slice(0, 1) } : undefined;
  return /^(npm|pnpm|yarn|yarnpkg|bun)$/.test(program) ? managerCall(program, words) : undefined;
}

function managerCall(program: string, words: readonly string[]): ScriptCall {
  let name: string | undefined;
  let folder: string | undefined;
  let packages: string[] | undefined;
  let isInRoot = false;
  let hasRun = false;
  // Only npm takes options of its own after the script's name.
  for (let at = 0; at < words.length && (name === undefined || program === "npm"); at++) {
    const word = words[at] ?? "";
    const isFilter = FILTER_OPTION.test(word) || (word === "-w" && program === "npm");
    if (word === "--" && name !== undefined) break;
    if (FOLDER_OPTION.test(word)) folder = words[++at];
    else if (isFilter || (word === "workspace" && !hasRun && program.startsWith("yarn")))
      (packages ??= []).push(words[++at] ?? "");
    else if (ALL_OPTION.test(word)) packages ??= [];
    else if (/^(-w|--workspace-root|-T|--top-level)$/.test(word)) isInRoot = true;
    else if (OTHER_OPTION_WITH_VALUE.test(word)) at++;
    else if (!hasRun && name === undefined && LEADING.test(word)) {
      hasRun = /^(run|rum|urn)/.test(word);
      if (!hasRun) packages ??= [];
    } else if (!word.startsWith("-")) name ??= word;
  }
  const aliases = !hasRun && name !== undefined && Object.hasOwn(ALIASES, name) ? ALIASES[name] : undefined;
  return { names: aliases ?? (name === undefined ? [] : [name]), folder, packages, isInRoot };
}
