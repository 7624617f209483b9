// Reads the YAML that pnpm and Yarn write, line by line, which is many times as fast as the `yaml` library.
// Whatever goes beyond plain maps and lists is left to that library, so the result is the same. Every scalar is text.
import type * as Yaml from "yaml";

const OPTIONS = { schema: "failsafe", logLevel: "error" } as const;
const library = (): typeof Yaml => require("yaml") as typeof Yaml;

const QUOTED = String.raw`'[^']*'|"[^"\\]*"`;
const FIRST = String.raw`[^\s'"?:,[\]{}#&*!|>%@\`-]`;
const PLAIN = String.raw`${FIRST}(?:[^\s:]|:(?=\S)| +(?=[^\s#:]))*`;
const IN_BRACKETS = String.raw`${QUOTED}|${FIRST}(?:[^\s:,[\]{}]|:(?=[^\s,[\]{}]))*`;

const SCALAR = new RegExp(`^(?:${QUOTED}|${PLAIN})$`);
const PAIR = new RegExp(`^(${QUOTED}|${PLAIN}):(?: +(.*))?$`);
const LIST = new RegExp(String.raw`^\[(?:${IN_BRACKETS})\]$`);
const MAP = new RegExp(`^\\{(${IN_BRACKETS}): (${IN_BRACKETS})\\}$`);

const unquoted = (scalar: string): string => (scalar[0] === "'" || scalar[0] === '"' ? scalar.slice(1, -1) : scalar);

/** A scalar, or brackets around one item. Gives nothing for any other value. */
function simpleValue(text: string): unknown {
  if (SCALAR.test(text)) return unquoted(text);
  if (text === "{}") return {};
  if (LIST.test(text)) return [unquoted(text.slice(1, -1))];
  const [, key, value] = MAP.exec(text) ?? [];
  return key === undefined || value === undefined ? undefined : { [unquoted(key)]: unquoted(value) };
}

/** Gives nothing if the structure at the top is not a plain one. */
function readLines(lines: readonly string[]): unknown {
  const depths = lines.map((line) => line.search(/[^ ]/));
  // Most values that need the library, such as the `engines` of a package, come many times.
  const known = new Map<string, unknown>();
  const hardValue = (source: string): unknown => {
    if (!known.has(source)) known.set(source, Object.values(library().parse(source, OPTIONS) as object)[0]);
    return known.get(source);
  };
  const isBlank = (at: number): boolean => depths[at] === -1 || lines[at]?.[depths[at] ?? 0] === "#";
  const nextFrom = (at: number, end: number): number => {
    while (at < end && isBlank(at)) at++;
    return at;
  };
  const block = (start: number, end: number): unknown => {
    const depth = depths[start] ?? 0;
    const [pairs, items] = [new Map<string, unknown>(), new Array<unknown>()];
    for (let at = start, next; at < end; at = next) {
      if (depths[at] !== depth) throw new Error("uneven indentation");
      const [line = "", inner] = [lines[at]?.slice(depth), nextFrom(at + 1, end)];
      for (next = inner; next < end && (depths[next] ?? 0) > depth;) next = nextFrom(next + 1, end);
      const [, key, rest] = PAIR.exec(line) ?? [];
      if (key !== undefined && !pairs.has(unquoted(key))) {
        const simple = next === inner ? simpleValue(rest ?? "''") : rest ? undefined : plainBlock(inner, next);
        pairs.set(
          unquoted(key),
          simple ?? hardValue(lines.slice(at, next).join("\n") + (next < lines.length ? "\n" : "")),
        );
      } else if (line.startsWith("- ") && next === inner && SCALAR.test(line.slice(2)))
        items.push(unquoted(line.slice(2)));
      else throw new Error("no plain entry");
    }
    if (items.length > 0 && pairs.size > 0) throw new Error("a list within a map");
    return items.length > 0 ? items : Object.fromEntries(pairs);
  };
  const plainBlock = (start: number, end: number): unknown => {
    try {
      return block(start, end);
    } catch {
      return undefined;
    }
  };
  return plainBlock(nextFrom(0, lines.length), lines.length);
}

/** The value of each document that is not empty. Throws if the text is no valid YAML. */
export function yamlDocuments(text: string): unknown[] {
  return text
    .split(/^---\r?\n/m)
    .filter((document) => /^\s*[^\s#]/m.test(document))
    .map((document): unknown => readLines(document.split(/\r?\n/)) ?? library().parse(document, OPTIONS));
}
