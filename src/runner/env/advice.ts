// Says when a variable that was withheld from a task may be one that it needs, with the line to add.
import { smallText } from "../../cache/fs/files.ts";

/** These bound the time that the search takes. */
const [MOST_FILES, LARGEST_FILE] = [2000, 256 << 10];
const MOST_NAMES = 8;

const lineFor = (names: readonly string[]): string => `env: [${names.map((name) => JSON.stringify(name)).join(", ")}]`;
const REMEDY = "to cached(), or passEnv in place of env if the result does not depend on the value.";

/** `files` are the project's files that the task read. `output` is the end of what it printed, if it failed. */
export function adviceOnWithheld(
  withheld: ReadonlySet<string>,
  root: string,
  files: readonly string[],
  output?: string,
): string | undefined {
  // A shorter name, or one in lower case, is too likely to be an ordinary word.
  const names = [...withheld].filter((name) => /^[A-Z_][A-Z\d_]{2,}$|^[a-z]+_\w+$/.test(name)).toSorted();
  const regexp = new RegExp(`\\b(${names.join("|")})\\b`, "g");
  const spelt = new Map<string, string>();
  const search = (text: string, place: string): void => {
    for (const [name] of text.matchAll(regexp)) if (!spelt.has(name)) spelt.set(name, place);
  };
  if (names.length > 0) {
    search(output ?? "", "its output");
    for (const path of files.slice(0, MOST_FILES)) search(smallText(`${root}/${path}`, LARGEST_FILE) ?? "", path);
  }
  const found = [...spelt.keys()].slice(0, MOST_NAMES);
  if (found.length > 0) {
    const list = found.map((name) => `${name} (in ${spelt.get(name)})`).join(", ");
    return `Its environment is sealed, so it did not get ${list}. If it needs that, add ${lineFor(found)} ${REMEDY}`;
  }
  if (output === undefined || withheld.size === 0) return undefined;
  const some =
    [...withheld].toSorted().slice(0, MOST_NAMES).join(", ") +
    (withheld.size > MOST_NAMES ? ` and ${withheld.size - MOST_NAMES} more` : "");
  return `Its environment is sealed, so it did not get ${some}. If it failed for lack of one, add ${lineFor(["NAME"])} ${REMEDY}`;
}
