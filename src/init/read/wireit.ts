// Reads the `wireit` blocks of package.json files into a plan.
import { posix } from "node:path";
import { isList, isRecord, strings } from "../../base/checks.ts";
import { fieldsOf } from "../../base/jsonc.ts";
import { type Commands, type Dep, newStep, type Owner, type Plan, type Step } from "../plan.ts";
import { type Fields, mistakeIn, type Repo } from "../repo.ts";

const FIELDS = /^(command|dependencies|files|output|clean|env|service|allowUsuallyExcludedPaths|\W.*)$/;

const blocksOf = ({ manifest }: Owner): Fields => fieldsOf(manifest.wireit);

function depOf(repo: Repo, owner: Owner, item: unknown): Dep {
  const text = String(isRecord(item) ? item.script : item);
  const [, path, name = text] = /^(\.[^:]*):(.+)$/s.exec(text) ?? [];
  return { name, of: path === undefined ? "self" : repo.ownerAt(posix.join(owner.dir, path).replace(/\/$/, "")) };
}

function stepOf(repo: Repo, owner: Owner, name: string): Step {
  const [file, block] = [posix.join(owner.dir, "package.json"), fieldsOf(blocksOf(owner)[name])];
  const { command, dependencies, files, output, clean, service } = block;
  for (const field of Object.keys(block)) if (!FIELDS.test(field)) repo.skip(file, `"${field}" of "${name}"`);
  for (const hook of [`pre${name}`, `post${name}`])
    if (Object.hasOwn(owner.scripts, hook)) repo.skip(file, `the script "${hook}"`);
  // In Wireit, a leading slash is the package's folder.
  const patterns = (field: string): string[] => {
    if (!strings.test(block[field] ?? [])) throw mistakeIn(file, `"${field}" of "${name}" must be a list of strings`);
    return ((block[field] ?? []) as string[]).map((pattern) => pattern.replace(/^(!?)\/+/, "$1"));
  };
  const variables = Object.entries(fieldsOf(block.env));
  const env: Commands["env"] = Object.fromEntries(
    variables.flatMap(([variable, value]): [string, Commands["env"][string]][] => {
      const preset = fieldsOf(value).default;
      return typeof value === "string"
        ? [[variable, value]]
        : typeof preset === "string"
          ? [[variable, { default: preset }]]
          : [];
    }),
  );
  const listed = isList(dependencies) ? dependencies : [];
  if (listed.some((item) => fieldsOf(item).cascade === false)) repo.skip(file, `"cascade" of "${name}"`);
  const ready = fieldsOf(fieldsOf(service).readyWhen).lineMatches;
  return newStep(owner, name, {
    runs: typeof command === "string" ? { texts: [command], cwd: owner.dir, env } : undefined,
    isGatherer: typeof command !== "string",
    deps: listed.map((item) => depOf(repo, owner, item)),
    isCached: files !== undefined && output !== undefined && !service,
    inputs: patterns("files"),
    seesIgnored: true,
    outputs: patterns("output"),
    keepsOutputs: clean === false,
    env: variables.flatMap(([variable, value]) => (isRecord(value) ? variable : [])),
    service: service ? { ready: typeof ready === "string" ? ready : undefined } : undefined,
  });
}

/** `undefined` if neither the root nor a package has a block. */
export function planFromWireit(repo: Repo): Plan | undefined {
  const steps: Step[] = [];
  // Dependencies may lead to folders that are no packages of the workspace.
  const owners = new Set([repo.root, ...repo.packages]);
  for (const owner of owners) {
    const own = Object.keys(blocksOf(owner)).map((name) => stepOf(repo, owner, name));
    steps.push(...own);
    for (const { of } of own.flatMap(({ deps }) => deps)) if (typeof of !== "string") owners.add(of);
  }
  if (steps.length === 0) return undefined;
  repo.note(
    "The commands do not get npm's variables, such as npm_package_version. Use runScript for one that needs them.",
  );
  // Wireit runs a plain script that is a dependency every time.
  for (const step of steps) {
    for (const { name, of } of step.deps) {
      const owner = typeof of === "string" ? step.owner : of;
      const isKnown = steps.some((other) => other.owner === owner && other.name === name);
      if (!isKnown && Object.hasOwn(owner.scripts, name)) steps.push(newStep(owner, name));
    }
  }
  return { steps, config: { jobs: "cpus" } };
}
