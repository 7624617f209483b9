// ntask --audit
import { UserError } from "../../base/errors.ts";
import { Workspace } from "../../cache/workspace.ts";
import type { Project } from "../../define/project.ts";
import { audit, auditedTasks } from "../../runner/audit/audit.ts";
import type { Finding } from "../../runner/audit/findings.ts";
import { Session } from "../../runner/session.ts";
import { LineReporter } from "../../tui/lines.ts";
import { plural, printable } from "../../tui/words.ts";
import { answer } from "../answer.ts";
import { EXIT } from "../exit.ts";
import { lineOptionsFrom, runOptionsFrom } from "../settings.ts";
import { abortOnSignals } from "../signals.ts";
import { checkRequired, type Request } from "../targets.ts";

const HEADINGS: Record<Finding["kind"], string> = {
  "undeclared-read": "reads files that are not among its inputs",
  "undeclared-write": "writes files that are not among its outputs",
  "unstable-output": "made different outputs in two runs",
};

function findingLines(findings: readonly Finding[]): string[] {
  const groups = new Map<string, { paths: string[]; fixes: Set<string> }>();
  for (const { task, place, kind, path, fix } of findings) {
    const heading = `${place}: ${task} ${HEADINGS[kind]}:`;
    const group = groups.get(heading) ?? { paths: [], fixes: new Set() };
    groups.set(heading, group);
    group.paths.push(`    ${printable(path)}`);
    group.fixes.add(`  fix: ${fix}`);
  }
  return [...groups].flatMap(([heading, { paths, fixes }]) => [heading, ...paths, ...fixes, ""]);
}

const brief = (paths: readonly string[]): string =>
  paths.slice(0, 20).map(printable).join(", ") + (paths.length > 20 ? `, +${paths.length - 20} more` : "");

export async function auditCommand(project: Project, request: Request): Promise<number> {
  const { signal } = abortOnSignals();
  const options = {
    ...(await runOptionsFrom(project, request, signal)),
    jobs: 1,
    force: new Set(project.tasks.keys()),
  };
  const { listen } = new LineReporter(await lineOptionsFrom(request.options));
  // An audit is not recorded in the history.
  const session = new Session(project, new Workspace(project.root, false), options, listen);
  const tasks = auditedTasks(session);
  if (tasks.length === 0)
    throw new UserError("--audit needs a cached task, or one that depends on some: ntask --audit build.");
  checkRequired(tasks, options.targets);

  const result = await audit(session);
  session.caches.endWriting?.();
  if (signal.aborted) return EXIT.interrupted;
  const ok = result.findings.length === 0 && result.failed === undefined;
  answer(request, { ok, ...result }, [
    "",
    ...findingLines(result.findings),
    ...result.observed.flatMap(({ task, place, options }) => [
      `${place}: ${task} is observed. To declare what it used:`,
      ...options.map((option) => `  ${option}`),
      "",
    ]),
    ...(result.readAtLoad.length > 0
      ? [
          `Read while ${project.tasksFile} loads, and in each key as far as the task uses it: ${brief(result.readAtLoad)}.`,
        ]
      : []),
    ...result.unchecked.map((check) => `Not checked: ${check}.`),
    ...(result.failed === undefined ? [] : [`The audit stopped because ${result.failed} failed.`]),
    `Audited ${plural(result.audited.length, "task")}: ${plural(result.findings.length, "finding")}.`,
  ]);
  return ok ? EXIT.ok : EXIT.failed;
}
