// What the text around a value of a shell template says about it: whether it can be left out, and whether it is evaluated.

export interface Position {
  /** The template before the value, with a letter in the place of each other value. */
  readonly before: string;
  /** The same after it. */
  readonly after: string;
}

export const positionIn = (texts: readonly string[], index: number): Position => ({
  before: texts.slice(0, index + 1).join("x"),
  after: texts.slice(index + 1).join("x"),
});

const SYNTAX = {
  posix: { escaped: /\\(.)/gs, wordStart: /(^|[ \t\n;&|(])$/, wordEnd: /^($|[ \t\n;&|)<>])/ },
  cmd: { escaped: /\^(.)/gs, wordStart: /(^|[ \t\n&|(])$/, wordEnd: /^($|[ \t\n&|)<>])/ },
};

/** Why the command would do something else, and perhaps harm, without a value that stands outside quotes. */
export function whyNeeded(position: Position, syntax: keyof typeof SYNTAX): string | undefined {
  const { escaped, wordStart, wordEnd } = SYNTAX[syntax];
  const plain = (text: string): string => text.replaceAll(escaped, (_, char) => (char === "\n" ? "" : "x"));
  const [before, after] = [plain(position.before), plain(position.after)];
  if (/[<>][&|]?[ \t]*$/.test(before)) return "is the target of a redirection";
  if (!wordStart.test(before) || !wordEnd.test(after)) return "is only a part of a word";
  // Alone, `cd` succeeds and goes to the home folder, where the rest of the command would then run.
  return /(^|[\s;&|(])cd([ \t]+(-\S*|\/d))*[ \t]+$/.test(before) ? "is the folder for cd" : undefined;
}

/** Bash and zsh evaluate the text of a variable in these places, and would run the command in `a[$(command)]`. */
export function isArithmeticInBash({ before, after }: Position): boolean {
  const isSubscript =
    /(\$\[|\$\{?[#!]?\w+\[)[^\]]*$/.test(before) || (/\[[^\]\s]*$/.test(before) && /^[^\]\s]*\]\+?=/.test(after));
  const isOffset = /\$\{(\w+|[@*])(\[[^\]]*\])?:(?![-=?+])[^}]*$/.test(before);
  const isCompared =
    /\[\[\s(?!.*\s\]\])/s.test(before) &&
    (/\s-(eq|ne|[lg][te]|v)\s+\S*$/.test(before) || /^\S*\s+-(eq|ne|[lg][te])\s/.test(after));
  return isSubscript || isOffset || isCompared || /(^|[\n;&|(])\s*let\s[^\n;&|]*$/.test(before);
}
