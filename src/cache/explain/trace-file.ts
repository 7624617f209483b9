// The file that keeps traces between runs. A part that several traces have in common stands in it once.
import { readJsonState, removeFile, seal } from "../fs/files.ts";
import { mapParts, type Part, partOf } from "../key/fingerprint.ts";
import { PART_NAMES } from "../key/parts.ts";
import type { Workspace } from "../workspace.ts";
import type { Trace } from "./causes.ts";

/** The name carries the format version. */
export const tracesPath = (workspace: Workspace): string => workspace.statePath("traces-v2");

/** The first version lists each trace whole. It is read until a file of this version takes its place. */
const firstTracesPath = (workspace: Workspace): string => workspace.statePath("traces");

/** The numbers are places in `parts`: that of the dependencies' keys, and then one for each of the `names`. */
type Row = readonly [key: string, task: string, inputs: string, keys: number, ...parts: number[]];

interface TraceFile {
  readonly names: readonly string[];
  readonly parts: readonly Part[];
  readonly rows: readonly Row[];
  /** By key, for the few traces that have any. */
  readonly times?: Readonly<Record<string, Trace["times"]>>;
}

export function readTraces(workspace: Workspace): Map<string, Trace> {
  const file = readJsonState<TraceFile>(tracesPath(workspace));
  if (!file) return new Map(readJsonState<[string, Trace][]>(firstTracesPath(workspace)));
  const partAt = (place = -1): Part => file.parts[place] ?? [];
  return new Map(
    file.rows.map(([key, task, inputs, keys, ...places]) => {
      const parts = mapParts((name) => partAt(places[file.names.indexOf(name)]));
      return [key, { fingerprint: { task, inputs, ...parts }, keys: partAt(keys), times: file.times?.[key] }];
    }),
  );
}

export function writeTraces(workspace: Workspace, traces: ReadonlyMap<string, Trace>): void {
  const parts: Part[] = [];
  const [byObject, byText] = [new Map<Part, number>(), new Map<string, number>()];
  const placeOf = (part: Part): number => {
    const known = byObject.get(part);
    if (known !== undefined) return known;
    const text = JSON.stringify(part);
    const place = byText.get(text) ?? parts.push(part) - 1;
    byText.set(text, place);
    byObject.set(part, place);
    return place;
  };
  const rows = Array.from(traces, ([key, { fingerprint, keys }]): Row => {
    const places = PART_NAMES.map((name) => placeOf(partOf(fingerprint, name)));
    return [key, fingerprint.task, fingerprint.inputs, placeOf(keys), ...places];
  });
  const times = Object.fromEntries([...traces].flatMap(([key, trace]) => (trace.times ? [[key, trace.times]] : [])));
  const file: TraceFile = { names: PART_NAMES, parts, rows, times };
  workspace.folder.write(tracesPath(workspace), seal(JSON.stringify(file)));
  removeFile(firstTracesPath(workspace));
}
