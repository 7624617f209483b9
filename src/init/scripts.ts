// What the name and the text of a script tell about it.
import { scriptCallOf } from "../cache/scripts/package-managers.ts";
import { programOf, stepsOf } from "../cache/scripts/words.ts";
import { namePattern } from "../graph/patterns.ts";
import type { Owner, Step } from "./plan.ts";

/** A program, without its folder, and its arguments. `path` is the program as it was written. */
export interface Call {
  readonly program: string;
  readonly path: string;
  readonly args: readonly string[];
}

const LIFECYCLE = /^((pre|post)?(install|prepare|pack|publish|version)|prepublishOnly|dependencies)$/;
/** What may stand before the program that does the work. */
const WRAPPER =
  /^(\w+=\S*|cross-env|env|npx( -y| --yes)?|pnpx|bunx( --bun)?|bun --bun|(pnpm|yarn|npm) (exec|dlx)( --)?|dotenv.*? --) /s;

export const canBeTyped = (name: string): boolean => !/^-|\p{Cc}|^$/u.test(name);

/** The scripts that people run, without hooks and without those that already call ntask. */
export function taskScripts({ scripts }: Owner): string[] {
  const isHook = (name: string): boolean =>
    /^(pre|post)/.test(name) && Object.hasOwn(scripts, name.replace(/^(pre|post)/, ""));
  return Object.keys(scripts).filter(
    (name) => canBeTyped(name) && !LIFECYCLE.test(name) && !isHook(name) && !/\bntask\b/.test(scripts[name] ?? ""),
  );
}

/** `test:e2e` and `testE2e` are both "test e2e". */
export const wordsOfName = (name: string): string =>
  name.replaceAll(/(?<=[a-z])(?=[A-Z])|[^A-Za-z\d]+/g, " ").toLowerCase();

function unwrapped(words: readonly string[]): readonly string[] {
  const wrapper = WRAPPER.exec(words.map((word) => word.replaceAll(/\s/g, "_")).join(" "))?.[1];
  return wrapper === undefined ? words : unwrapped(words.slice(wrapper.split(" ").length));
}

/** The programs that a step runs, with its hooks, and with each call of another script replaced by that script's. */
export function callsOf({ owner: { scripts }, name, runs }: Step, without: readonly string[] = []): Call[] {
  const inScript = (script: string, more: readonly string[], outer: readonly string[]): Call[] =>
    [`pre${script}`, script, `post${script}`]
      .filter((one) => Object.hasOwn(scripts, one) && !outer.includes(one))
      .flatMap((one) => inText(scripts[one] ?? "", one === script ? more : [], [...outer, one]));
  const inText = (text: string, more: readonly string[], outer: readonly string[]): Call[] =>
    stepsOf(text)
      .filter((step) => typeof step !== "string")
      .flatMap((words, at, all) => {
        const [path = "", ...args] = unwrapped(at === all.length - 1 ? [...words, ...more] : words);
        const program = programOf(path);
        const call = scriptCallOf(program, args);
        const isHere = call && !call.packages && call.folder === undefined && !call.isInRoot;
        const names = isHere
          ? call.names.flatMap((one) => Object.keys(scripts).filter((other) => namePattern(one).test(other)))
          : [];
        // `pnpm tsc` runs a program if there is no such script.
        if (isHere && names.length === 0 && /^(pnpm|yarn)$/.test(program) && args[0] === call.names[0])
          return [{ program: programOf(args[0] ?? ""), path: args[0] ?? "", args: args.slice(1) }];
        if (names.length === 0) return [{ program, path, args }];
        const rest =
          names.length > 1 ? [] : args.slice(args.indexOf(call?.names[0] ?? "") + 1).filter((arg) => arg !== "--");
        return names.flatMap((one) => inScript(one, rest, outer));
      });
  return runs === "script"
    ? inScript(name, [], without)
    : (runs?.texts.flatMap((text) => inText([text].flat().join(" "), [], [])) ?? []);
}

export const textOf = ({ program, args }: Call): string => [program, ...args].join(" ");

/** The scripts that this one runs, if it does nothing else: `npm run a && npm run b`, `run-s a b` or `run-p a b`. */
export function chainOf({ scripts }: Owner, name: string): { names: string[]; isSeries: boolean } | undefined {
  const text = scripts[name]?.trim() ?? "";
  const [, runner, listed = ""] =
    /^(run-s|run-p|npm-run-all2?(?: -[sp]| --parallel| --serial)?) ([\w:. ][\w:. -]*)$/.exec(text) ?? [];
  const called = (part: string): string =>
    /^(?:(?:npm|pnpm|yarn|bun)(?: -s| --silent)? run(?:-script)?|node --run|pnpm|yarn|npm(?= (?:test|start)$))(?: -s| --silent)? (\S+)$/.exec(
      part.trim(),
    )?.[1] ?? "";
  const names = runner ? listed.split(/ +/) : text.split("&&").map(called);
  const hasHooks = Object.hasOwn(scripts, `pre${name}`) || Object.hasOwn(scripts, `post${name}`);
  if (hasHooks || !names.every((one) => Object.hasOwn(scripts, one))) return undefined;
  return { names, isSeries: !/-p(arallel)?$/.test(runner ?? "") };
}

const SERVER =
  /^(nodemon|http-server|live-server|serve|webpack-dev-server|start-storybook)\b|^vite( -|$)|^\S+ (dev|develop|start|serve|preview|watch|studio)( |$)|\s--watch(All)?( (?!false)|$)|^(tsc|rollup|webpack|tsup|tsdown) (.* )?-w\b/;

const SERVER_NAME = /^(dev|start|serve|preview)\b|\bwatch\b/;

/** Whether it seems to run until it is stopped. If another tool has cached it, its name must say so too. */
export function neverEnds(step: Step): boolean {
  const last = callsOf(step).findLast(({ program }) => !/^(echo|true|exit)$/.test(program));
  if (!last) return false;
  const [text, isNamedSo] = [textOf(last), SERVER_NAME.test(wordsOfName(step.name))];
  const isBuild = last.args.includes("build") && !text.includes("--watch");
  const isServer = SERVER.test(text) && !isBuild && !/^(prisma|docker|git|eslint|start-)/.test(last.program);
  return isServer ? isNamedSo || !step.isCached : isNamedSo && !step.isCached && !isBuild && last.program !== "tsc";
}
