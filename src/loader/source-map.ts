// Points stack traces at the user's source. Node's own support would parse each map on every start; this waits for a trace.
import { SourceMap, type SourceMapPayload } from "node:module";
import type { PositionMap } from "./translate/translation.ts";

const maps = new Map<string, { readonly text: string; parsed?: PositionMap; source?: SourceMap }>();

/** `map` is the `PositionMap` of the code that runs under the name `path`. */
export function mapStackTraces(path: string, map: string): void {
  if (maps.size === 0) install();
  maps.set(path, { text: map });
}

function original(frame: string, path: string, shownLine: string, shownColumn: string): string {
  const map = maps.get(path);
  if (!map) return frame;
  const { shifts, mappings } = (map.parsed ??= JSON.parse(map.text) as PositionMap);
  const [line, shifted] = [Number(shownLine) - 1, Number(shownColumn) - 1];
  const column = shifted - (shifts.findLast(([at, from]) => at === line && from <= shifted)?.[2] ?? 0);
  if (mappings === undefined) return `${path}:${line + 1}:${column + 1}`;
  map.source ??= new SourceMap({ version: 3, sources: [path], mappings } as SourceMapPayload);
  const entry = map.source.findEntry(line, column);
  return "originalLine" in entry ? `${path}:${entry.originalLine + 1}:${entry.originalColumn + 1}` : frame;
}

function install(): void {
  const format = Error.prepareStackTrace.bind(Error);
  Error.prepareStackTrace = (error, frames): unknown => {
    const names = new Set(frames.map((frame) => frame.getFileName() ?? "").filter((name) => maps.has(name)));
    let text = String(format(error, frames));
    for (const name of names) {
      const pattern = new RegExp(`(${name.replaceAll(/\W/g, "\\$&")}):(\\d+):(\\d+)`, "g");
      text = text.replaceAll(pattern, original);
    }
    return text;
  };
}
