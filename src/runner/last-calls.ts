// Only a body knows what it will run with `run()`. For a prediction or a graph, the best guess is what it ran last time.
import type { Decisions } from "../cache/explain/decisions.ts";
import { type Args, mayCallTasks, type Project } from "../define/project.ts";
import { taskNamed, upstreamOf } from "../graph/graph.ts";

/** Adds those tasks to the deps of the targets, of `others`, and of all that these depend on. */
export function assumeLastCalls(
  { tasks }: Project,
  decisions: Decisions,
  targets: ReadonlyMap<string, Args>,
  others: Iterable<string> = [],
): void {
  tasks.noteTargets(targets);
  const names = new Set([...targets.keys(), ...[...others].filter((name) => tasks.has(name))]);
  for (const name of names) {
    const [caller, refs] = [tasks.get(name), decisions.last(name)?.called];
    if (caller && refs && mayCallTasks(caller)) {
      const called = refs
        .filter((ref) => tasks.find(ref.name))
        .map((ref) => taskNamed(tasks, tasks.nameOf(ref, caller.place)))
        // The tasks may have been edited since.
        .filter((task) => !task.problem && task !== caller && !upstreamOf(tasks, task).has(caller.name));
      tasks.noteCalled(
        caller,
        called.map((task) => task.name),
      );
    }
    for (const next of caller?.deps ?? []) names.add(next);
  }
}
