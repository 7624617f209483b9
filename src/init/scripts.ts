// Writes a tasks file for one package from its scripts.
import { callOf, docComment, identifiers, literal, objectOf } from "./source.ts";
import type { Sources } from "./sources.ts";
import { type ReadFile, recognise, wantsTerminal } from "./tools.ts";

export type Scripts = Readonly<Record<string, string>>;

export interface Draft {
  readonly source: string;
  /** What the user should know about it. */
  readonly notes: readonly string[];
}

const LIFECYCLE = /^((pre|post)?(install|prepare|pack|publish|version)|prepublishOnly|dependencies)$/;

/** The scripts that people run, without hooks and without those that already call ntask. */
export function taskScripts(scripts: Scripts): [string, string][] {
  const isHook = (name: string): boolean =>
    /^(pre|post)/.test(name) && Object.hasOwn(scripts, name.replace(/^(pre|post)/, ""));
  return Object.entries(scripts).filter(
    ([name, script]) =>
      !LIFECYCLE.test(name) && !isHook(name) && !/^-|\p{Cc}|^$/u.test(name) && !/\bntask\b/.test(script),
  );
}

/** Whether the script works only when the package manager runs it. */
export function needsManager(scripts: Scripts, name: string): boolean {
  return (
    Object.hasOwn(scripts, `pre${name}`) ||
    Object.hasOwn(scripts, `post${name}`) ||
    /\bnpm_\w/.test(scripts[name] ?? "")
  );
}

export function fromScripts(scripts: Scripts, manager: string, read: ReadFile, sources: Sources): Draft {
  const identifierOf = identifiers();
  const outputs: string[] = [];
  const uncached: string[] = [];
  const tasks = taskScripts(scripts).map(([name, script]) => {
    const identifier = identifierOf(name);
    const known = needsManager(scripts, name) ? undefined : recognise(script, read);
    // Two tasks cannot own one folder, and none can own a source.
    const isTaken = known?.outputs.some((path) =>
      outputs.some((other) => other.startsWith(path) || path.startsWith(other)),
    );
    const cache = isTaken || sources.among(known?.outputs ?? [], [""]) ? undefined : known;
    outputs.push(...(cache?.outputs ?? []));
    if (!cache) uncached.push(name);
    const call = callOf("task", [
      objectOf({
        name: identifier !== name && literal(name),
        interactive: !cache && wantsTerminal(name, script) && "true",
      }),
      cache && `cached(${objectOf({ inputs: "sources", outputs: literal(cache.outputs), env: literal(cache.env) })})`,
      `() => shell(${literal(needsManager(scripts, name) ? [manager, "run", name] : script)})`,
    ]);
    return `${docComment(script)}\nexport const ${identifier} = ${call};`;
  });
  const isCaching = tasks.length > uncached.length;
  const parts = [
    `import { ${isCaching ? "cached, " : ""}shell, task } from "ntask";`,
    ...(isCaching
      ? [
          `// Narrow these for each task to get more hits. "ntask --audit TASK" checks the result.\nconst sources = ${literal(sources.patterns(outputs, [""]))};`,
        ]
      : []),
    ...(tasks.length > 0
      ? tasks
      : ['/** Say hello. */\nexport const hello = task(() => shell("echo Hello from ntask"));']),
  ];
  const notes =
    uncached.length > 0 ? [`Not cached, since ntask cannot tell what they write: ${uncached.join(", ")}.`] : [];
  return { source: `${parts.join("\n\n")}\n`, notes };
}
