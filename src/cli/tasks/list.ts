// ntask --list
import type { Project } from "../../define/project.ts";
import { renderList, taskJson } from "../../tui/list.ts";
import { painter, printJson, write } from "../../tui/terminal.ts";
import { EXIT } from "../exit.ts";
import { lineOptionsFrom } from "../settings.ts";
import { isPicked, type Request } from "../targets.ts";

export async function listCommand(project: Project, request: Request): Promise<number> {
  const { options, targets, folders } = request;
  const tasks = [...project.tasks.values()].filter((task) =>
    targets.size > 0 ? targets.has(task.name) : !task.hidden && isPicked(request, task),
  );
  if (options.on("json")) printJson({ tasks: tasks.map(taskJson) });
  else if (tasks.length > 0 || !folders)
    write("stdout", renderList(tasks, project.tasksFile, painter((await lineOptionsFrom(options)).color)));
  return EXIT.ok;
}
