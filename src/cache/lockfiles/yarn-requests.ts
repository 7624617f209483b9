// Finds the entry of a yarn.lock that a request leads to. A request is a name with a range, such as `react@^19.0.0`.
import { fieldsOf } from "../../base/jsonc.ts";
import { append, type Edge, type Fields, splitName } from "./graph.ts";

export interface YarnEntry {
  /** Those that it answers. Together they are its id. */
  readonly requests: readonly string[];
  readonly fields: Fields;
}

/** One of the root's `resolutions`. */
interface Resolution {
  readonly pattern: string;
  /** The only range that it replaces, if it names one. */
  readonly from: string | undefined;
  readonly to: string;
}

export const isBerry = (lockfile: string): boolean => /^__metadata:/m.test(lockfile);

export const idOfEntry = ({ requests }: YarnEntry): string => requests.join(", ");

const withoutProtocol = (range: string): string => range.replace(/^npm:/, "");

/** Yarn writes a path in another way than the manifest does: from the root, or with the package that asks for it. */
const hasPath = (range: string): boolean => /^(file:|link:|portal:|patch:|exec:|\.{0,2}\/)/.test(range);

export class YarnRequests {
  readonly #byRequest = new Map<string, string>();
  readonly #byName = new Map<string, string[]>();
  readonly #resolutions = new Map<string, Resolution[]>();
  readonly #expand: (name: string, range: string) => string;

  /** `expand` gives the range that one such as `catalog:` stands for. */
  constructor(entries: readonly YarnEntry[], root: Fields, expand = (_name: string, range: string): string => range) {
    this.#expand = expand;
    for (const entry of entries) {
      const id = idOfEntry(entry);
      for (const request of entry.requests) this.#byRequest.set(request, id);
      for (const name of new Set(entry.requests.map((request) => splitName(request)[0])))
        append(this.#byName, name, id);
    }
    for (const [pattern, to] of Object.entries(fieldsOf(root.resolutions))) {
      // A pattern is a path of packages, and the last one is replaced. A range may hold slashes of its own.
      const lasts = pattern.matchAll(/(?<=^|\/)((?:@[^/@]+\/)?[^/@]+)(?=$|@(.*))/g);
      for (const [, name = "", from] of lasts) append(this.#resolutions, name, { pattern, from, to: String(to) });
    }
  }

  /** One edge to each entry of this name, for a dependency that any of them may meet. */
  toAny(name: string, note: string): Edge[] {
    return (this.#byName.get(name) ?? []).map((to) => ({ name, note, to }));
  }

  /** Gives no edge if the lockfile has no answer, and several if it does not tell which one holds. */
  edges(name: string, spelt: string, kind: string): Edge[] {
    const range = this.#expand(name, spelt);
    const resolutions = (this.#resolutions.get(name) ?? []).filter(
      ({ from }) => from === undefined || [spelt, range].map(withoutProtocol).includes(withoutProtocol(from)),
    );
    const replacements = resolutions.map(({ to }) => this.#expand(name, to));
    const [asked, replaced] = [this.#find(name, range), replacements.map((to) => this.#find(name, to))];
    const isInDoubt = replaced.includes(undefined) || (asked === undefined && hasPath(range));
    const ids = new Set(isInDoubt ? this.#byName.get(name) : [asked, ...replaced].filter((id) => id !== undefined));
    // Among several, the ranges and the resolutions make the choice, so those count too.
    const choice = (id: string): string => JSON.stringify([kind, range, resolutions, replacements, id]);
    return Array.from(ids, (to) => ({ name, note: ids.size > 1 ? choice(to) : kind, to }));
  }

  #find(name: string, range: string): string | undefined {
    return this.#byRequest.get(`${name}@${range}`) ?? this.#byRequest.get(`${name}@npm:${range}`);
  }
}
