// Builds TypeScript source from small pieces, and lays it out in lines. Users' text only ever becomes a string literal.

/** A list of pieces stands for them one after the other. */
export type Code =
  | string
  | readonly Code[]
  | Group
  | { readonly text: string }
  | { readonly head: string; readonly body: Code };

interface Group {
  readonly open: string;
  readonly items: readonly Code[];
  readonly close: string;
}

const WIDTH = 120;

const isSequence = (code: Code): code is readonly Code[] => Array.isArray(code);
const present = (items: readonly (Code | undefined)[]): Code[] => items.filter((item) => item !== undefined);
const quote = (value: string): string =>
  JSON.stringify(value).replaceAll(/[\u2028\u2029]/g, (char) => `\\u${char.charCodeAt(0).toString(16)}`);

export const text = (value: string): Code => ({ text: value });
export const list = (items: readonly Code[]): Code => ({ open: "[", items, close: "]" });
export const call = (callee: string, ...args: (Code | undefined)[]): Code => ({
  open: `${callee}(`,
  items: present(args),
  close: ")",
});
export const arrow = (parameters: string, body: Code): Code => ({ head: `${parameters} =>`, body });
export const block = (statements: readonly Code[]): Code => ({ open: "{;", items: statements, close: "}" });

/** `undefined` if no field has a value. */
export function object(
  fields: Iterable<readonly [string, Code | undefined]>,
  spreads: readonly Code[] = [],
): Code | undefined {
  const items = [...fields].flatMap(([name, value]): Code[] =>
    value === undefined ? [] : [value === keyOf(name) ? value : [`${keyOf(name)}: `, value]],
  );
  for (const spread of spreads) items.push(["...", spread]);
  return items.length > 0 ? { open: "{", items, close: "}" } : undefined;
}

function keyOf(name: string): string {
  // Without the brackets, this one would set the object's prototype.
  if (name === "__proto__") return `[${quote(name)}]`;
  return /^[A-Za-z_$][\w$]*$/.test(name) ? name : quote(name);
}

/** The code on one line. */
export function flat(code: Code): string {
  if (typeof code === "string") return code;
  if (isSequence(code)) return code.map(flat).join("");
  if ("text" in code) return quote(code.text);
  if ("head" in code) return `${code.head} ${flat(code.body)}`;
  if (code.open === "{;") return `{\n${code.items.map(flat).join(";\n")};\n}`;
  const pad = code.open === "{" ? " " : "";
  return `${code.open}${pad}${code.items.map(flat).join(", ")}${pad}${code.close}`;
}

const columnAfter = (column: number, printed: string): number =>
  printed.includes("\n") ? printed.length - printed.lastIndexOf("\n") - 1 : column + printed.length;

/** `column` is where it starts, and `after` is how many characters follow it on its last line. */
export function layOut(code: Code, column = 0, indent = "", after = 0): string {
  const line = flat(code);
  if (typeof code === "string" || (!line.includes("\n") && column + line.length + after <= WIDTH)) return line;
  const inner = `${indent}  `;
  if (isSequence(code)) {
    return code.reduce<string>((done, part, at) => {
      const rest = code
        .slice(at + 1)
        .reduce<number>((sum, one) => sum + (typeof one === "string" ? one.length : 0), after);
      return done + layOut(part, columnAfter(column, done), indent, rest);
    }, "");
  }
  if ("text" in code)
    return splitText(code.text, WIDTH - Math.max(column, inner.length) - Math.max(after, 2)).join(` +\n${inner}`);
  if ("head" in code) {
    const { head, body } = code;
    if (!isSequence(body) && typeof body !== "string" && "open" in body && /^[[{]/.test(body.open))
      return `${head} ${layOut(body, column + head.length + 1, indent, after)}`;
    return `${head}\n${inner}${layOut(body, inner.length, inner, after)}`;
  }
  return hugged(code, column, indent, after) ?? broken(code, indent);
}

/** A call whose last argument is an object or a function starts that argument on its own first line, if there is room. */
function hugged({ open, items, close }: Group, column: number, indent: string, after: number): string | undefined {
  const last = items.at(-1);
  if (close !== ")" || last === undefined || typeof last === "string" || isSequence(last) || "text" in last)
    return undefined;
  if ("open" in last && last.close === ")") return undefined;
  const start =
    open +
    items
      .slice(0, -1)
      .map((item) => `${flat(item)}, `)
      .join("");
  const printed = start + layOut(last, column + start.length, indent, after + 1);
  const lines = printed.split("\n");
  if (start.includes("\n") || column + (lines[0]?.length ?? 0) > WIDTH || lines.length === 1) return undefined;
  return lines.at(-1)?.startsWith(`${indent} `) ? `${printed},\n${indent})` : `${printed})`;
}

function broken({ open, items, close }: Group, indent: string): string {
  const inner = `${indent}  `;
  const mark = open === "{;" ? ";" : ",";
  const lines: string[] = [];
  for (const item of items) {
    const [printed, last] = [layOut(item, inner.length, inner, 1) + mark, lines.at(-1)];
    // The items of a list share lines, which keeps a long list of names short.
    const joins =
      open === "[" && last !== undefined && !(last + printed).includes("\n") && last.length + printed.length < WIDTH;
    if (joins) lines[lines.length - 1] = `${last} ${printed}`;
    else lines.push(inner + printed);
  }
  return `${open.replace(";", "")}\n${lines.join("\n")}\n${indent}${close}`;
}

/** String literals that add up to the text. They end at spaces where they can. */
function splitText(value: string, room: number): string[] {
  const parts = [""];
  const fits = (part: string): boolean => quote(part).length <= Math.max(room, 20);
  for (const word of value.split(/(?<= )/)) {
    for (const piece of fits(word) ? [word] : Array.from(word)) {
      if (fits(parts.at(-1) + piece)) parts[parts.length - 1] += piece;
      else parts.push(piece);
    }
  }
  return parts.map(quote);
}
