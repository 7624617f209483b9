// ntask --help
import type { Project } from "../define/project.ts";
import { taskNamed } from "../graph/graph.ts";
import { columns, renderTaskHelp } from "../tui/list.ts";
import { write } from "../tui/terminal.ts";
import { COMMANDS } from "./commands/table.ts";
import { EXIT } from "./exit.ts";
import { type OptionList, RUN_OPTIONS } from "./options.ts";
import { flagsAfter, type Request } from "./targets.ts";

export function printHelp(usages: OptionList, options: OptionList): number {
  const commands = columns(usages.map(([usage, description]) => [`ntask ${usage}`, description]));
  write("stdout", ["Usage:", ...commands, "", "Options:", ...columns(options), ""].join("\n"));
  return EXIT.ok;
}

export function generalHelp(): number {
  const running: OptionList = [
    ["<task> [flags] [<task> …]", "Run tasks and their dependencies"],
    ["<task> -- <words>", "Pass the words to the task's last string[] flag"],
    ["run <task>", "The same, also for a task that is named like a command"],
    ["watch <task> [flags]", "Run tasks again on each change"],
  ];
  return printHelp(
    [...running, ...COMMANDS.map(({ name, usage = "", description }) => [`${name} ${usage}`, description] as const)],
    RUN_OPTIONS,
  );
}

export function helpCommand(project: Project, { targets }: Request): number {
  if (targets.size === 0) return generalHelp();
  const helpOf = (name: string): string => {
    const task = taskNamed(project.tasks, name);
    return renderTaskHelp({ ...task, flags: flagsAfter(task, project.tasks) });
  };
  write("stdout", [...targets.keys()].map(helpOf).join("\n"));
  return EXIT.ok;
}
