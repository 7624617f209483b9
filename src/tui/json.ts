// The JSON reporter: one document on standard output when the run ends.
import { publicArgs } from "../base/secrets.ts";
import type { Cause } from "../cache/explain/causes.ts";
import type { Listener } from "../runner/events.ts";
import { printJson } from "./terminal.ts";
import { describeCause } from "./words.ts";

export function causesJson(task: string, causes: readonly Cause[]): object[] {
  return causes.map((cause) => ({ ...cause, text: describeCause(task, cause) }));
}

export function jsonReporter(): Listener {
  const warnings: { task: string | undefined; message: string }[] = [];
  return (event) => {
    if (event.type === "warning") warnings.push({ task: event.task, message: event.message });
    if (event.type !== "run-end") return;
    const tasks = event.result.tasks.map((report) => {
      return { ...report, args: publicArgs(report.args), causes: causesJson(report.name, report.causes) };
    });
    printJson({ ...event.result, tasks, warnings: warnings.splice(0) });
  };
}
