import { execFileSync } from "node:child_process";
import fc from "fast-check";
import { expect, test } from "vitest";
import { cmdCommand, posixCommand, quoteWord } from "../../src/runner/process/quote.ts";
import { seed } from "../model/settings.ts";
import { POSIX } from "../support/rig.ts";

/** Splits a command at each `@`, where a value goes. */
const texts = (command: string) => command.split("@");

test.each([
  ["src/a.ts", "src/a.ts"],
  ["", "''"],
  ["a b", "'a b'"],
  ["it's", String.raw`'it'\''s'`],
  ["~", "'~'"],
])("the word %j is shown as %s", (word, quoted) => {
  expect(quoteWord(word)).toBe(quoted);
});

test.each([
  ["echo @", `echo "$V"`],
  [`echo "a @"`, `echo "a $V"`],
  ["echo 'a @'", `echo 'a '"$V"''`],
  [`echo "$(echo @)"`, `echo "$(echo "$V")"`],
  [String.raw`echo \' @`, String.raw`echo \' "$V"`],
  ["# it's\necho @", `# it's\necho "$V"`],
  ["cat <<END\nit's @\nEND", "cat <<END\nit's $V\nEND"],
  ["cat <<END\nit's\nEND\necho @", `cat <<END\nit's\nEND\necho "$V"`],
])("in %j the value goes through a variable", (command, expected) => {
  const variable = "${__ntask1}";
  expect(posixCommand(texts(command), ["a b"])).toBe(`__ntask1='a b'; ${expected.replace("$V", variable)}`);
});

test("a list is several words, or one between quotes", () => {
  expect(posixCommand(texts("ls @"), [["a", "b"]])).toBe('__ntask1=a; __ntask2=b; ls "${__ntask1}" "${__ntask2}"');
  expect(posixCommand(texts('ls "@"'), [["a", "b"]])).toBe("__ntask1='a b'; ls \"${__ntask1}\"");
  expect(posixCommand(texts("ls @"), [[]])).toBe("ls ");
});

test("where no variable is safe, only a whole number may go, or nothing", () => {
  expect(posixCommand(texts("echo $((@ + 1))"), ["-2"])).toBe("echo $((-2 + 1))");
  expect(() => posixCommand(texts("echo $((@ + 1))"), ["x=1"])).toThrow("Only whole numbers");
  expect(() => posixCommand(texts("cat <<'END'\n@\nEND"), ["x"])).toThrow("quoted here-document");
});

test.runIf(POSIX)("any text comes out of sh as it went in, bare or in either kind of quotes", () => {
  const text = fc.string({ unit: fc.constantFrom(...String.raw`a '"$\(){};#*é`.split(""), "`", "\n") });
  fc.assert(
    fc.property(text, (value) => {
      const command = posixCommand(texts(`printf '[%s]' @ "@" '@'`), [value, value, value]);
      expect(execFileSync("/bin/sh", ["-c", command], { encoding: "utf8" })).toBe(`[${value}]`.repeat(3));
    }),
    { seed },
  );
});

test.each([
  ["echo @", "a & b", 'echo ^"a^ ^&^ b^"'],
  ["echo @", "%PATH%", 'echo ^"^%PATH^%^"'],
  ["dir @", "C:\\out\\", 'dir ^"C:\\out\\\\^"'],
  ['echo "x @"', "a|b", 'echo "x "^"a^|b^"""'],
])("for cmd.exe, %j with %j is escaped", (command, value, expected) => {
  expect(cmdCommand(texts(command), [value])).toBe(expected);
});

test.each(['a"b', "a\nb"])("for cmd.exe, %j is refused", (value) => {
  expect(() => cmdCommand(texts("echo @"), [value])).toThrow("Use shell([…])");
});
