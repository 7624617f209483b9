// The files and package scripts that a task names, as far as its code shows without being run.
import { resolve } from "node:path";
import { fieldItem, splitFieldItem } from "../cache/reads/fields.ts";
import { speltBy } from "../cache/scripts/spelt.ts";
import type { Workspace } from "../cache/workspace.ts";
import type { TaskSpec } from "../define/project.ts";

const STRING = /"((?:[^"\\\n]|\\.)*)"|'((?:[^'\\\n]|\\.)*)'|`((?:[^`\\]|\\[^])*)`/g;

/** Comments, and the lists of patterns, which are no commands. */
const PASSED_OVER = /^\s*(\/\/|\/?\*).*|\b(in|out)puts\s*:\s*\[[^\]]*\]/gm;

/** The strings in source text. Those that only commas keep apart are joined, as the words of a command in an array. */
function stringsIn(source: string): { texts: string[]; folders: string[] } {
  const [texts, folders] = [new Array<string>(), new Array<string>()];
  let end = 0;
  for (const match of source.matchAll(STRING)) {
    const text = (match[1] ?? match[2] ?? match[3] ?? "").replaceAll(/\\(["'`\\])/g, "$1");
    const before = source.slice(end, match.index);
    end = match.index + match[0].length;
    // What the code adds to the string reads as a variable with no value.
    const [, plus, comma] = /^\s*(?:(\+)|(,)\s*[\w$.])/.exec(source.slice(end, end + 80)) ?? [];
    const whole = text + (plus ? "${}" : comma ? " ${}" : "");
    if (/\bcwd\s*:\s*$/.test(before)) folders.push(text);
    else texts.push(/^\s*,\s*$/.test(before) ? `${texts.pop() ?? ""} ${whole}` : whole);
  }
  return { texts, folders };
}

export class Commands {
  readonly #workspace: Workspace;
  readonly #known = new Map<string, readonly string[]>();

  constructor(workspace: Workspace) {
    this.#workspace = workspace;
  }

  /** Gives items as a read set has them. Any string of the code is taken for a command, so there may be too many. */
  namedBy({ code, folder }: TaskSpec): string[] {
    const sources = code().sources();
    const { texts, folders } = stringsIn(sources.map(({ text }) => text.replaceAll(PASSED_OVER, "")).join("\n"));
    const places = new Set([".", folder ?? ".", ...folders]);
    return [...places].flatMap((cwd) => texts.flatMap((text) => this.#itemsOf(text, cwd)));
  }

  #itemsOf(text: string, cwd: string): readonly string[] {
    const id = `${cwd}\0${text}`;
    const known = this.#known.get(id);
    if (known) return known;
    const { root } = this.#workspace;
    const { run, mentioned, fields } = speltBy({ run: text, cwd: resolve(root, cwd) }, root);
    // The body may also read a file of that name itself.
    const files = text.split(" ").map((word) => resolve(root, cwd, word));
    const items = [...run, ...mentioned, ...files].map((path) => this.#workspace.relative(path));
    for (const item of fields.keys()) {
      const { manifest = "", field = "" } = splitFieldItem(item) ?? {};
      items.push(fieldItem(this.#workspace.relative(manifest), field));
    }
    this.#known.set(id, items);
    return items;
  }
}
