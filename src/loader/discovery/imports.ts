// Reads a module's imports from its text. Patterns do it, since loading the parser would double the time of a small run.

export interface Import {
  readonly specifier: string;
  /** The names in its braces. It is absent if the whole module is taken. */
  readonly names: readonly string[] | undefined;
  readonly kind: "import" | "export" | "type";
}

const COMMENT = /^#!.*|\/\/.*|\/\*[^]*?\*\//;
const STRING = /"(?:\\.|[^\\"\n])*"|'(?:\\.|[^\\'\n])*'|`(?:\\[^]|[^\\`])*`/;
/** A slash starts a regular expression where a value may start. */
const REGEXP = /\/(?<=(?:[(,=:[!&|?{;>]|\breturn)\s*\/)(?:\\.|\[(?:\\.|[^\\\]\n])*\]|[^\\/[\n])+\//;
const NO_CODE = new RegExp([COMMENT, STRING, REGEXP].map(({ source }) => source).join("|"), "g");
const STATEMENT =
  /\b(import|export)\b\s*(?:(type\b)?((?:[\w$\s,*\u0080-\uFFFF]|(?<=\bas\s*)"[^"]*")*?)(?:\{([^{}]*)\}\s*)?\bfrom\s*)?"([^"]+)"/g;
/** With `createRequire`, the function may have any name. */
const callIn = (code: string): RegExp => {
  const name = code.includes("createRequire") ? String.raw`[\w$)]` : String.raw`\b(?:require|import)`;
  return new RegExp(String.raw`(?:\{([^{}]*)\}\s*=\s*(?:await\s+)?[\w$]*?)?${name}\s*\(\s*"([^"]+)"`, "g");
};

/** The text without its comments and regular expressions. Each string is in double quotes, and is emptied if it could pass for code. */
export function codeOf(text: string): string {
  return text.replaceAll(NO_CODE, (found) => {
    if (/^[#/]/.test(found)) return " ";
    const content = found.slice(1, -1);
    return /["'`\n]/.test(content) ? '""' : `"${content}"`;
  });
}

/** `a as b`, `type a` and `a: b` all give `a`. */
const namesIn = (list: string | undefined): string[] | undefined =>
  list?.split(",").flatMap((item) => /^\s*(?:type\s+)?([\w$]+)/.exec(item)?.[1] ?? []);

/** `code` is from `codeOf`. */
export function importsIn(code: string): Import[] {
  const imports: Import[] = [];
  for (const [, keyword, type, whole = "", list, specifier = ""] of code.matchAll(STATEMENT)) {
    const kind = type ? "type" : keyword === "export" ? "export" : "import";
    imports.push({ specifier, names: whole.trim() === "" ? namesIn(list) : undefined, kind });
  }
  for (const [, list, specifier = ""] of code.matchAll(callIn(code)))
    imports.push({ specifier, names: namesIn(list), kind: "import" });
  return imports;
}
