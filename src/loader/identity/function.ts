// Describes one function from the text that it has in a running script.
import { parseSync } from "oxc-parser";
import type { Code } from "./graph.ts";
import { describe } from "./mentions.ts";

/** Every variable that it does not declare is given as a global. */
export function describeFunction(text: string): Omit<Code, "unit"> {
  // A method is no expression by itself.
  for (const source of [`(${text})`, `({${text}})`, `(class{${text}})`]) {
    const { program, errors } = parseSync("function.js", source, { preserveParens: false, sourceType: "unambiguous" });
    const [statement] = program.body;
    if (errors.length > 0 || !statement) continue;
    const codes: Omit<Code, "unit">[] = [];
    describe(statement, {
      isTopLevel: () => false,
      begin: () => codes.length++,
      end: (_, id, code) => void (codes[id] = code),
    });
    const [whole, first, second] = codes;
    const own = source.startsWith("(class{") && !text.startsWith("class") ? second : first;
    if (whole && own) return own;
  }
  throw new Error("one of its functions cannot be parsed");
}
