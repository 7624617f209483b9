// Says when a variable that was withheld from a task may be one that it needs, with the line to add.
import { smallText } from "../../cache/fs/files.ts";
import type { Touch } from "../../cache/reads/touches.ts";
import { readNote, writeNote } from "../../cache/task-notes.ts";
import type { Workspace } from "../../cache/workspace.ts";

/** These bound the time that the search takes. */
const [MOST_FILES, LARGEST_FILE] = [2000, 256 << 10];
const MOST_NAMES = 8;

const lineFor = (names: readonly string[]): string => `env: [${names.map((name) => JSON.stringify(name)).join(", ")}]`;
const REMEDY = "to cached(), or passEnv in place of env if the result does not depend on the value.";

/** `files` are the project's files that the task read. `output` is the end of what it printed, if it failed. */
export function adviceOnWithheld(
  workspace: Workspace,
  task: string,
  withheld: ReadonlySet<string>,
  files: readonly (readonly [path: string, touch: Pick<Touch, "before">])[],
  output?: string,
): string | undefined {
  // A shorter name, or one in lower case, is too likely to be an ordinary word.
  const names = [...withheld].filter((name) => /^[A-Z_][A-Z\d_]{2,}$|^[a-z]+_\w+$/.test(name)).toSorted();
  const regexp = new RegExp(`\\b(${names.join("|")})\\b`, "g");
  const spelt = new Map<string, string>();
  const search = (text: string, place: string): boolean => {
    const found = text.match(regexp) ?? [];
    for (const name of found) if (!spelt.has(name)) spelt.set(name, place);
    return found.length > 0;
  };
  if (names.length > 0) {
    search(output ?? "", "its output");
    // A file is searched again only if it has changed, or if it spelt a name.
    const last = readNote(workspace, "searched", task);
    const clean = new Set(last?.names === names.join() ? last.clean : []);
    const stillClean = files.slice(0, MOST_FILES).flatMap(([path, { before }]) => {
      const id = `${path} ${before?.ctimeMs}`;
      return clean.has(id) || !search(smallText(`${workspace.root}/${path}`, LARGEST_FILE) ?? "", path) ? id : [];
    });
    writeNote(workspace, "searched", task, { names: names.join(), clean: stillClean });
  }
  const found = [...spelt.keys()].slice(0, MOST_NAMES);
  if (found.length > 0) {
    const list = found.map((name) => `${name} (in ${spelt.get(name)})`).join(", ");
    return `Its environment is sealed, so it did not get ${list}. If it needs that, add ${lineFor(found)} ${REMEDY}`;
  }
  if (output === undefined || withheld.size === 0) return undefined;
  return `Its environment is sealed. If it failed for lack of a variable, add ${lineFor(["NAME"])} to cached().`;
}
