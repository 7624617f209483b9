// Traces a result back through the results that it was made from, up to the files that no task made.
import type { FileRow, ResultRecord } from "./records.ts";

export interface Origin {
  readonly key: string;
  /** As a `file` that it wrote, as a `value` that it returned, as a memoized `call`, or only as a `dependency`. */
  readonly through: "file" | "value" | "call" | "dependency";
  readonly paths: readonly string[];
}

export interface Step {
  readonly result: ResultRecord;
  readonly from: readonly Origin[];
  /** The inputs that no recorded task wrote. */
  readonly sources: readonly FileRow[];
  /** Dependencies whose records are gone. */
  readonly forgotten: readonly string[];
}

/** A shorter value, such as a count, is too likely to equal an unrelated one. */
const LARGE_VALUE = 32;

function add<K, V>(map: Map<K, V[]>, key: K, value: V): void {
  if (!map.get(key)?.push(value)) map.set(key, [value]);
}

export class Lineage {
  readonly #byKey = new Map<string, ResultRecord[]>();
  readonly #byPath = new Map<string, [digest: string, ResultRecord][]>();
  readonly #byValue = new Map<string, ResultRecord[]>();

  /** `results` are newest first. */
  constructor(results: Iterable<ResultRecord>) {
    for (const result of results) {
      if (result.outcome === "failed") continue;
      add(this.#byKey, result.key, result);
      for (const [path, digest] of result.outputs) add(this.#byPath, path, [digest, result]);
      if (result.value && result.value.size >= LARGE_VALUE) add(this.#byValue, result.value.digest, result);
    }
  }

  /** The results that wrote this path, newest first; with `digest`, only those that wrote this content. */
  makersOf(path: string, digest?: string): ResultRecord[] {
    return (this.#byPath.get(path) ?? []).flatMap(([made, result]) => ((digest ?? made) === made ? result : []));
  }

  /** The start first, and each result once. */
  stepsFrom(start: ResultRecord): Step[] {
    const reached = new Map([[start.key, start]]);
    const steps: Step[] = [];
    for (const result of reached.values()) {
      const from = new Map<string, Origin & { paths: string[] }>();
      const link = (origin: ResultRecord, through: Origin["through"]): string[] => {
        const known = from.get(origin.key) ?? { key: origin.key, through, paths: [] };
        from.set(origin.key, known);
        if (!reached.has(origin.key)) reached.set(origin.key, origin);
        return known.paths;
      };
      /** Of several that fit, the last before this result. */
      const before = (candidates: readonly ResultRecord[] = []): ResultRecord | undefined => {
        const others = candidates.filter(({ key }) => key !== result.key);
        return others.find(({ time }) => time <= result.time) ?? others.at(-1);
      };
      const { dependencies, forgotten } = this.#dependenciesOf(result, before);

      const sources = result.inputs.filter(([path, content]) => {
        const makers = this.makersOf(path, content.slice(0, 64));
        const maker = dependencies.find(({ key }) => makers.some((other) => other.key === key)) ?? before(makers);
        // The list of a folder that a task wrote is no source.
        if (path.endsWith("/") && dependencies.some(({ outputs }) => outputs.some(([made]) => made.startsWith(path))))
          return false;
        return !maker || !link(maker, "file").push(path);
      });
      for (const dependency of dependencies) link(dependency, dependency.value ? "value" : "dependency");
      for (const call of result.calls?.flatMap((key) => before(this.#byKey.get(key)) ?? []) ?? []) link(call, "call");
      for (const digest of result.uses ?? []) {
        // A task that returns what a call gave it has the same value, but comes after the call.
        const makers = this.#byValue.get(digest)?.filter(({ kind, time }) => kind === "call" || time <= result.time);
        const maker = before(makers?.toSorted((a, b) => b.time - a.time));
        if (maker) link(maker, "value");
      }
      steps.push({ result, from: [...from.values()], sources, forgotten });
    }
    return steps;
  }

  /** Tasks that only gather are passed through. */
  #dependenciesOf(
    result: ResultRecord,
    choose: (candidates?: readonly ResultRecord[]) => ResultRecord | undefined,
  ): { dependencies: ResultRecord[]; forgotten: string[] } {
    const [dependencies, forgotten]: [ResultRecord[], string[]] = [[], []];
    const wanted = new Map(result.trace.keys);
    for (const [name, key] of wanted) {
      const found = choose(this.#byKey.get(key));
      if (!found) forgotten.push(name);
      else if (found.kind !== "gathers") dependencies.push(found);
      else for (const [next, nextKey] of found.trace.keys) if (!wanted.has(next)) wanted.set(next, nextKey);
    }
    return { dependencies, forgotten };
  }
}
