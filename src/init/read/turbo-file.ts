// Reads one turbo.json, and checks the shapes of its fields.
import { isList, isRecord, strings } from "../../base/checks.ts";
import { type Fields, mistakeIn, type Repo } from "../repo.ts";

const TOP_FIELDS =
  /^(\$schema|extends|tasks|pipeline|global(Dependencies|Env|DotEnv|PassThroughEnv)?|envMode|concurrency|cacheMax(Size|Age)|futureFlags)$/;
const GLOBAL_FIELDS = /^(inputs|env|passThroughEnv|envMode|concurrency|cacheMax(Size|Age))$/;
const TASK_FIELDS =
  /^(dependsOn|inputs|outputs|env|dotEnv|cache|passThroughEnv|persistent|interactive|description|extends|with)$/;
const ADVICE: Readonly<Record<string, string>> = {
  remoteCache: "ntask can use the same server: see the manual's page on remote caches.",
};

export class TurboFile {
  readonly path: string;
  /** With the fields of `global` among them. */
  readonly fields: Fields;
  readonly tasks: ReadonlyMap<string, Fields>;

  constructor(repo: Repo, path: string, fields: Fields) {
    this.path = path;
    const global = this.#record(fields.global ?? {}, '"global"');
    this.fields = { ...fields, ...global };
    const unknown = (given: Fields, known: RegExp): string[] => Object.keys(given).filter((name) => !known.test(name));
    for (const name of [...unknown(fields, TOP_FIELDS), ...unknown(global, GLOBAL_FIELDS)])
      repo.skip(path, `"${name}"`, Object.hasOwn(ADVICE, name) ? ADVICE[name] : undefined);
    const tasks = Object.entries(this.#record(fields.tasks ?? fields.pipeline ?? {}, '"tasks"'));
    this.tasks = new Map(tasks.map(([name, value]) => [name, this.#record(value, `"${name}"`)]));
    for (const [name, task] of this.tasks) {
      for (const field of unknown(task, TASK_FIELDS)) repo.skip(path, `"${field}" of "${name}"`);
      for (const field of ["dependsOn", "outputs", "env", "dotEnv", "passThroughEnv", "with"]) this.list(field, task);
      const { inputs } = task;
      if (inputs && !(isList(inputs) && inputs.every((item) => typeof item === "string" || isRecord(item))))
        throw mistakeIn(path, `"inputs" of "${name}" must be a list`);
    }
  }

  list(name: string, fields = this.fields): readonly string[] {
    const value = fields[name] ?? [];
    if (strings.test(value)) return value as string[];
    throw mistakeIn(this.path, `"${name}" must be a list of strings`);
  }

  #record(value: unknown, what: string): Fields {
    if (isRecord(value)) return value;
    throw mistakeIn(this.path, `${what} must be an object`);
  }
}

/** `folder` is "" or ends in a slash. */
export function turboFileIn(repo: Repo, folder: string): TurboFile | undefined {
  for (const path of [`${folder}turbo.json`, `${folder}turbo.jsonc`]) {
    const fields = repo.settings(path);
    if (fields) return new TurboFile(repo, path, fields);
  }
  return undefined;
}
