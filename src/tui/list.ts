// The list of tasks, and the help of one.
import { type Flag, flagName, type TaskSpec } from "../define/project.ts";
import type { Paint } from "./terminal.ts";

/** The words that may be typed for a choice. A numeric enum goes by its names. */
export function choiceWords({ type, names, choices = [] }: Flag): readonly string[] {
  return type === "number" && names ? names : choices.map(String);
}

export function flagUsage(flag: Flag): string {
  if (flag.type === "boolean")
    return flag.default === "true" ? `--no-${flagName(flag.name).slice(2)}` : flagName(flag.name);
  return `${flagName(flag.name)} <${flag.choices ? choiceWords(flag).join("|") : flag.type}>${flag.repeated ? "..." : ""}`;
}

const usageOf = (task: TaskSpec): string =>
  task.flags.map((flag) => (flag.required ? flagUsage(flag) : `[${flagUsage(flag)}]`)).join(" ");

/** Pads every column but the last to its widest cell. */
export function columns(rows: readonly (readonly string[])[], indent = "  "): string[] {
  const widths: number[] = [];
  for (const row of rows) for (const [i, cell] of row.entries()) widths[i] = Math.max(widths[i] ?? 0, cell.length);
  return rows.map((row) =>
    (
      indent +
      row
        .map((cell, i) => cell.padEnd(widths[i] ?? 0))
        .filter(Boolean)
        .join("  ")
    ).trimEnd(),
  );
}

export function renderList(tasks: readonly TaskSpec[], tasksFile: string, paint: Paint): string {
  if (tasks.length === 0)
    return `${tasksFile} has no tasks. Export one: export const hello = task(() => shell("echo hello"));\n`;
  const summary = (task: TaskSpec): string => task.description.split("\n\n")[0]?.replaceAll("\n", " ") ?? "";
  const rows = columns(tasks.map((task) => [task.name, task.cache ? "cached" : "", summary(task)]));
  const lines = tasks.flatMap((task, i) => {
    const row = `  ${paint("bold", task.name)}${rows[i]?.slice(2 + task.name.length)}`;
    return task.flags.length > 0 ? [row, paint("dim", `      ${usageOf(task)}`)] : row;
  });
  return `Tasks in ${tasksFile}:\n${lines.join("\n")}\n`;
}

const patternsOf = (globs: readonly string[] = [], isAuto = false): string =>
  [...(isAuto ? ["(observed)"] : []), ...globs].join(", ");

export function renderTaskHelp(task: TaskSpec): string {
  const flags = task.flags.map((flag) => {
    const note = flag.required ? "(required)" : flag.default === undefined ? "" : `(default: ${flag.default})`;
    return [flagUsage(flag), `${flag.description?.replaceAll("\n", " ") ?? ""} ${note}`.trim()];
  });
  const facts = [
    ["Depends on:", task.deps.join(", ")],
    ["Inputs:", patternsOf(task.cache?.inputs, task.cache?.autoInputs)],
    ["Outputs:", patternsOf(task.cache?.outputs, task.cache?.autoOutputs)],
    ["Cached:", task.cache ? "yes" : "no"],
    ["Defined at:", task.place],
  ];
  const sections = [
    `Usage: ntask ${task.name} ${usageOf(task)}`.trimEnd(),
    task.description,
    flags.length > 0 ? ["Flags:", ...columns(flags)].join("\n") : "",
    columns(
      facts.filter(([, value]) => value),
      "",
    ).join("\n"),
  ];
  return `${sections.filter(Boolean).join("\n\n")}\n`;
}

export function taskJson({ name, description, deps, flags, cache, place, options, tags = {} }: TaskSpec): object {
  return {
    name,
    description,
    place,
    deps,
    tags,
    cached: cache !== undefined,
    barrier: options.parallel === false,
    inputs: cache?.inputs ?? [],
    outputs: cache?.outputs ?? [],
    autoInputs: cache?.autoInputs,
    autoOutputs: cache?.autoOutputs,
    flags: flags.map((flag) => ({ ...flag, preset: undefined, flag: flagName(flag.name) })),
  };
}
