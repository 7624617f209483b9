// Small values for the unit tests, which import src/ and start no process.
import { type Fingerprint, mapParts, NO_INPUTS } from "../../src/cache/key/fingerprint.ts";
import type { TaskSpec } from "../../src/define/project.ts";

export function taskSpec<T extends Partial<TaskSpec>>(name: string, fields?: T) {
  return { name, deps: [], flags: [], options: {}, body: () => {}, ...fields } as TaskSpec & T;
}

export function fingerprint(task: string, parts: Partial<Fingerprint> = {}): Fingerprint {
  return { task, inputs: NO_INPUTS, ...mapParts(() => []), ...parts };
}
