// Takes shell text apart into its commands and their words, closely enough to tell what it runs. Nothing is executed.

/** The words of one command, or the start or the end of a subshell. */
export type Step = readonly string[] | "(" | ")";

/** Stands in a word for the output of a command, as in `$(dirname "$0")/lib.sh`. It reads as a variable with no value. */
const SUBSTITUTED = "${}";

/** A substitution comes before the command that holds it. A redirection is a word that starts with `<` or `>`. */
export function stepsOf(text: string, isCmd = process.platform === "win32"): Step[] {
  const steps: Step[] = [];
  /** What each open substitution or subshell has interrupted. */
  const outer: { words: string[]; word: string | undefined; quote: string; end: string }[] = [];
  let words: string[] = [];
  let word: string | undefined;
  let quote = "";
  const endWord = (): void => {
    if (word !== undefined) words.push(word);
    word = undefined;
  };
  const endCommand = (): void => {
    endWord();
    if (words.length > 0) steps.push(words);
    words = [];
  };
  const open = (end: string): void => {
    outer.push({ words, word, quote, end });
    steps.push("(");
    [words, word, quote] = [[], undefined, ""];
  };

  for (let at = 0; at < text.length; at++) {
    const [char, next] = [text.charAt(at), text.charAt(at + 1)];
    const add = (more: string): void => void (word = (word ?? "") + more);
    if (char === quote) quote = "";
    else if (quote === "'") add(char);
    else if (isCmd ? char === "^" && !quote : char === "\\") {
      if (next !== "\n") add(next);
      at++;
    } else if (!quote && char === outer.at(-1)?.end) {
      endCommand();
      steps.push(")");
      ({ words, word, quote } = outer.pop() ?? { words, word, quote });
    } else if (char === "`" || (char === "$" && next === "(")) {
      add(SUBSTITUTED);
      open(char === "`" ? char : ")");
      if (char === "$") at++;
    } else if (quote) add(char);
    else if (char === '"' || char === "'") [quote, word] = [char, word ?? ""];
    else if (char === "#" && word === undefined) at = (text.indexOf("\n", at) + 1 || text.length + 1) - 2;
    else if (char === "<" || char === ">") {
      if (/^(\d|[<>]+)$/.test(word ?? "")) word = undefined;
      endWord();
      word = char;
      if (next === "&") at++;
    } else if (/[\n;&|()]/.test(char)) {
      endCommand();
      if (char === "(") open(")");
    } else if (!/\s/.test(char)) add(char);
    else if (word !== "<" && word !== ">") endWord();
  }
  endCommand();
  return steps;
}

/** `node_modules/.bin/tsx.cmd` is the program `tsx`. In a Makefile, a command may start with `@`. */
export const programOf = (word: string): string => word.replaceAll(/^@|^.*[\\/]|\.(exe|cmd)$/g, "");
