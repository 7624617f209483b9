// ntask --list
import type { Project } from "../../define/project.ts";
import { renderList, taskJson } from "../../tui/list.ts";
import { painter, printJson, write } from "../../tui/terminal.ts";
import { EXIT } from "../exit.ts";
import { lineOptionsFrom } from "../settings.ts";
import type { Request } from "../targets.ts";

export async function listCommand(project: Project, { options, targets }: Request): Promise<number> {
  const tasks = [...project.tasks.values()].filter((task) =>
    targets.size > 0 ? targets.has(task.name) : !task.hidden,
  );
  if (options.on("json")) printJson({ tasks: tasks.map(taskJson) });
  else write("stdout", renderList(tasks, project.tasksFile, painter((await lineOptionsFrom(options)).color)));
  return EXIT.ok;
}
