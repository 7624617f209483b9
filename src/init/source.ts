// Small pieces for writing TypeScript source in which users' text stays text.

const TAKEN = new Set(
  `cached shell task workspaces packages sources await break case catch class const continue debugger default delete do else enum
  eval export extends false finally for function if implements import in instanceof interface let new null package private
  protected public return static super switch this throw true try typeof var void while with yield arguments`.split(
    /\s+/,
  ),
);

export const literal = (value: string | readonly string[]): string =>
  typeof value === "string" ? JSON.stringify(value) : `[${value.map(literal).join(", ")}]`;

export const docComment = (text: string): string =>
  `/** ${text.replaceAll("*/", String.raw`*\/`).replaceAll(/\s+/g, " ")} */`;

/** `{ a: 1, b: 2 }` from the fields that have a value, or "" if none has. */
export function objectOf(fields: Readonly<Record<string, string | false | undefined>>): string {
  const given = Object.entries(fields).filter(([, value]) => value && value !== "[]");
  return given.length > 0 ? `{ ${given.map(([name, value]) => `${name}: ${value}`).join(", ")} }` : "";
}

export function callOf(callee: string, parts: readonly (string | false | undefined)[], indent = ""): string {
  const given = parts.filter(Boolean);
  const line = `${callee}(${given.join(", ")})`;
  return line.length + indent.length <= 90
    ? line
    : `${callee}(\n${given.map((part) => `${indent}  ${part},\n`).join("")}${indent})`;
}

/** Gives each name a different identifier that is free to use. */
export function identifiers(taken: readonly string[] = []): (name: string) => string {
  const used = new Set([...TAKEN, ...taken]);
  return (name) => {
    const stem = name
      .replaceAll(/[^A-Za-z\d]+(.?)/g, (_, next: string) => next.toUpperCase())
      .replace(/^(?![A-Za-z])/, "task");
    let identifier = stem;
    for (let count = 1; used.has(identifier); count++) identifier = `${stem}Task${count > 1 ? count : ""}`;
    used.add(identifier);
    return identifier;
  };
}
