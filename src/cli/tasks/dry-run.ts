// ntask --dry-run
import { UserError } from "../../base/errors.ts";
import { Decisions } from "../../cache/explain/decisions.ts";
import { Workspace } from "../../cache/workspace.ts";
import type { Project } from "../../define/project.ts";
import { assumeLastCalls } from "../../runner/last-calls.ts";
import { predict } from "../../runner/predict.ts";
import { LineReporter } from "../../tui/lines.ts";
import { printJson, write } from "../../tui/terminal.ts";
import { predictionJson, renderPlan } from "../../tui/why.ts";
import { EXIT } from "../exit.ts";
import { lineOptionsFrom, openSession, runOptionsFrom } from "../settings.ts";
import { abortOnSignals } from "../signals.ts";
import { checkRequired, type Request } from "../targets.ts";

export async function dryRunCommand(project: Project, request: Request): Promise<number> {
  const options = await runOptionsFrom(project, request, abortOnSignals().signal);
  if (options.targets.size === 0) throw new UserError("--dry-run needs a task: ntask build --dry-run.");
  assumeLastCalls(project, new Decisions(new Workspace(project.root, true)), options.targets);
  const session = openSession(project, options, new LineReporter(await lineOptionsFrom(request.options)).listen, true);
  checkRequired(session.order, options.targets);
  const predictions = await predict(session);
  if (options.signal.aborted) return EXIT.interrupted;
  if (request.options.on("json"))
    printJson({ tasks: predictions.map((item) => ({ name: item.task.name, ...predictionJson(item) })) });
  else write("stdout", renderPlan(predictions));
  return EXIT.ok;
}
