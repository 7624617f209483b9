// The order in which ready tasks get a job slot.
import type { TaskSpec } from "../../define/project.ts";
import { remainingPaths } from "../../graph/graph.ts";

/**
 * Longest remaining path first, weighed by past durations. With one job the order cannot shorten the run, so it is
 * kept predictable: targets in the order typed, and within each, the longest chain of tasks first.
 */
export function byUrgency(
  order: readonly TaskSpec[],
  targets: readonly string[],
  jobs: number,
  pastDuration: (task: string) => number | undefined,
): TaskSpec[] {
  const known = order.flatMap((task) => (task.body ? (pastDuration(task.name) ?? []) : []));
  const typical = known.reduce((sum, duration) => sum + duration, 0) / Math.max(1, known.length);
  const paths = remainingPaths(order, (task) => {
    return task.body ? 1 + (jobs === 1 ? 0 : (pastDuration(task.name) ?? typical)) : 0;
  });
  // `order` lists all that the first target needs, then the target, then what the next one adds.
  const turns = new Map<TaskSpec, number>();
  const done = new Set<string>();
  let turn = 0;
  for (const task of jobs === 1 ? order : []) {
    turns.set(task, turn);
    for (done.add(task.name); done.has(targets[turn] ?? "");) turn++;
  }
  const length = (task: TaskSpec): number => paths.get(task.name) ?? 0;
  return order.toSorted((a, b) => (turns.get(a) ?? 0) - (turns.get(b) ?? 0) || length(b) - length(a));
}
