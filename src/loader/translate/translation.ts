// One module in the form in which ntask runs it.

/** An `import` or `export … from` statement. */
export interface Request {
  readonly specifier: string;
  /** The attribute in `with { type: "json" }`. */
  readonly type?: string;
  readonly line: number;
  /** The exports that the importer cannot do without. */
  readonly names: readonly string[];
  /** What the importer exports of them, each under its new name. `*` is the namespace. */
  readonly passesOn?: readonly (readonly [exported: string, imported: string])[];
  /** It is `export * from`. */
  readonly isStar?: true;
}

export interface Translation {
  readonly format: "module" | "commonjs" | "data";
  /** Returns a function that takes `PARAMETERS`. For data, it is the file's text. */
  readonly code: string;
  /** A `PositionMap`, as JSON. */
  readonly map: string;
  readonly requests: readonly Request[];
  /** It has a top-level `await`. */
  readonly isAsync?: true;
  /** Its name or its package.json makes it an ES module, so it imports CommonJS by Node's rules and not TypeScript's. */
  readonly isDeclaredModule?: true;
}

/** Leads from a position in the code back to the source. Lines and columns count from 0. */
export interface PositionMap {
  /** From each of these places to the end of its line, the code stands `shift` columns further right than it did. */
  readonly shifts: readonly (readonly [line: number, column: number, shift: number])[];
  /** Those of esbuild's source map, if esbuild had a part in it. */
  readonly mappings?: string;
}

/** The name under which translated code finds its `ModuleScope`. */
export const SCOPE = "__ntaskModule";

export const PARAMETERS = ["exports", "require", "module", "__filename", "__dirname", "__ntask", SCOPE] as const;

export const dataTranslation = (text: string): Translation => ({ format: "data", code: text, map: "", requests: [] });

/** For CommonJS that needs no change, and so no parser. `text` must not have the word `import`. */
export const unchangedTranslation = (text: string): Translation => {
  const head = `return function(${PARAMETERS.join()}){`;
  const map: PositionMap = { shifts: [[0, head.length, head.length]] };
  return { format: "commonjs", code: `${head}${text.replace(/^#!/, "//")}\n}`, map: JSON.stringify(map), requests: [] };
};
