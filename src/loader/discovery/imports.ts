// Reads a module's imports from its text. Patterns do it, since loading the parser would double the time of a small run.

export interface Import {
  readonly specifier: string;
  /** The names in its braces. It is absent if the whole module is taken. */
  readonly names: readonly string[] | undefined;
  readonly kind: "import" | "export" | "type";
}

const COMMENT_OR_STRING = /^#!.*|\/\/.*|\/\*[^]*?\*\/|"(?:\\.|[^\\"\n])*"|'(?:\\.|[^\\'\n])*'|`(?:\\[^]|[^\\`])*`/g;
const STATEMENT = /\b(import|export)\b\s*(?:(type\b)?([\w$\s,*]*?)(?:\{([^{}]*)\}\s*)?\bfrom\s*)?"([^"]+)"/g;
const CALL = /(?:\{([^{}]*)\}\s*=\s*(?:await\s+)?)?\b(?:require|import)\s*\(\s*"([^"]+)"/g;

/** The text without its comments. Each string is in double quotes, and is emptied if it could pass for code. */
export function codeOf(text: string): string {
  return text.replaceAll(COMMENT_OR_STRING, (found) => {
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
  for (const [, list, specifier = ""] of code.matchAll(CALL))
    imports.push({ specifier, names: namesIn(list), kind: "import" });
  return imports;
}
