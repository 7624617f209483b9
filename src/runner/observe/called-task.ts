// A body may call a cached task like a function. It then does that task's work, and so depends on what that declares.
import { nameTest } from "../../cache/key/env.ts";
import { listOf } from "../../cache/reads/contents.ts";
import { inputsQuery } from "../../cache/scan/queries.ts";
import { walk } from "../../cache/scan/walk.ts";
import { currentRecording, taskContext, unrecorded } from "../body/context.ts";
import { realEnv } from "./variables.ts";

export function noteCalledTask(name: string | undefined): void {
  const [recording, project] = [currentRecording(), taskContext.getStore()?.scope?.session.project];
  const cache = project?.tasks.get(name ?? "")?.cache;
  if (!recording || !project || !cache) return;
  const { scanned } = unrecorded(() => walk(project.root, inputsQuery(cache), new Set([".ntask"]), () => undefined));
  recording.noteReads(
    project.root,
    scanned.map(({ path, kind }) => (kind === "d" ? listOf(path) : path)),
  );
  const { env = [] } = cache;
  for (const variable of [...env.filter((one) => !one.includes("*")), ...Object.keys(realEnv).filter(nameTest(env))])
    recording.noteVariable?.(variable);
}
