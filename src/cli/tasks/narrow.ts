// Narrows the targets of a command line by --shard and --affected.
import { affectedAmong } from "../../affected/affected.ts";
import { ChangesUnknown } from "../../affected/git.ts";
import { UserError } from "../../base/errors.ts";
import type { Args, Project } from "../../define/project.ts";
import { select, taskNamed, type Tasks } from "../../graph/graph.ts";
import { LineReporter } from "../../tui/lines.ts";
import { lastSources } from "../open.ts";
import { lineOptionsFrom } from "../settings.ts";
import type { Request } from "../targets.ts";
import { shardOf } from "./shard.ts";

/** Replaces each target that has no body by the tasks that it gathers. The order is kept. */
function expand(tasks: Tasks, targets: Iterable<string>): string[] {
  const wanted = new Set(targets);
  const order = select(tasks, wanted);
  for (const name of wanted) {
    const { body, deps } = taskNamed(tasks, name);
    for (const next of body ? [] : deps) wanted.add(next);
  }
  return order.filter(({ name, body }) => body && wanted.has(name)).map(({ name }) => name);
}

export async function narrow(project: Project, { options, targets: asked }: Request): Promise<Request> {
  const [shard, ref] = [options.value("shard"), options.value("affected")];
  if (asked.size === 0) {
    const option = shard === undefined ? "--affected" : `--shard ${shard}`;
    throw new UserError(`Name the tasks to choose from: ntask "*.test" ${option}`);
  }
  const lineOptions = await lineOptionsFrom(options);
  // Standard output belongs to the list or the graph.
  const isData = ["list", "graph", "graphFormat"].some((name) => options.on(name));
  const { listen } = new LineReporter(isData ? { ...lineOptions, out: "stderr" } : lineOptions);
  let names = expand(project.tasks, asked.keys());
  const keep = (kept: { has(name: string): boolean }, describe: (count: string) => string): void => {
    const all = names.length;
    names = names.filter((name) => kept.has(name));
    listen({ type: "notice", message: describe(`${names.length} of ${all} ${all === 1 ? "target" : "targets"}`) });
  };

  // The shard comes first, so that the split holds even if two machines disagree on what is affected.
  if (shard !== undefined) keep(shardOf(names, shard), (count) => `Shard ${shard} has ${count}.`);
  try {
    const sources = lastSources().map(([path]) => path);
    const affected = options.on("affected") ? await affectedAmong(project, sources, names, ref) : undefined;
    if (affected) keep(affected.reasons, (count) => `The changes since ${affected.since} affect ${count}.`);
    for (const task of affected && options.on("verbose") ? names : [])
      listen({ type: "notice", message: `${task}: ${affected?.reasons.get(task)}` });
  } catch (error) {
    if (!(error instanceof ChangesUnknown)) throw error;
    listen({ type: "warning", message: `Every target counts as affected, because ${error.message}.` });
  }

  // A target that is left only as a dependency keeps its arguments.
  const withArgs = select(project.tasks, names).filter(({ name }) => Object.keys(asked.get(name) ?? {}).length > 0);
  const kept = [...names, ...withArgs.map(({ name }) => name)];
  return { options, asked, targets: new Map<string, Args>(kept.map((name) => [name, asked.get(name) ?? {}])) };
}
