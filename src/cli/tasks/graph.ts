// ntask --graph
import { UserError } from "../../base/errors.ts";
import type { Project } from "../../define/project.ts";
import { select } from "../../graph/graph.ts";
import { GRAPH_FORMATS, renderGraph } from "../../graph/render.ts";
import { taskJson } from "../../tui/list.ts";
import { printJson, write } from "../../tui/terminal.ts";
import { EXIT } from "../exit.ts";
import { isPicked, type Request } from "../targets.ts";

export function graphCommand({ tasks }: Project, request: Request): number {
  const { options, targets } = request;
  const name = options.value("graphFormat") ?? "ascii";
  const format = GRAPH_FORMATS.find((known) => known === name);
  if (!format) throw new UserError(`--graph-format must be one of ${GRAPH_FORMATS.join(", ")}, not "${name}".`);
  const all = [...tasks.values()].filter((task) => isPicked(request, task)).map((task) => task.name);
  const order = select(tasks, targets.size > 0 ? targets.keys() : all);
  if (options.on("json")) printJson({ tasks: order.map(taskJson) });
  else write("stdout", renderGraph(order, format));
  return EXIT.ok;
}
