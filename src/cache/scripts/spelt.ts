// What a command spells out: its variables, and the scripts that it names, followed into the scripts that those name.
import { dirname, extname, join, resolve } from "node:path";
import { isInstalled } from "../../base/paths.ts";
import { smallText } from "../fs/files.ts";
import { describeField, entriesOf, fieldItem, type Manifest, manifestAt } from "../reads/fields.ts";
import { withSlashes } from "../reads/links.ts";
import {
  filesFor,
  filesOfModule,
  importsOf,
  isFile,
  type Language,
  languageOfName,
  languageOfProgram,
  languageOfText,
} from "./languages.ts";
import { packageFolders } from "./package-folders.ts";
import { type ScriptCall, scriptCallOf } from "./package-managers.ts";
import { programOf, stepsOf } from "./words.ts";

interface CommandText {
  /** Text for a shell, or a program with its arguments. */
  readonly run: string | readonly string[];
  /** By default it is the system's. */
  readonly shell?: string;
  readonly input?: string | Uint8Array;
  readonly cwd?: string;
  readonly env?: NodeJS.ProcessEnv;
}

/** All paths are absolute. Those of installed packages are left out. */
export interface Spelt {
  readonly variables: Set<string>;
  /** The scripts that it runs, and the files that they import. One that it names may be absent. */
  readonly run: Set<string>;
  /** Scripts that are only arguments, as in `cp a.js b.js`. It may read them, or write them. */
  readonly mentioned: Set<string>;
  /** The items for the package scripts that it runs, each with what a listing holds for it. */
  readonly fields: Map<string, string>;
}

/** Where a piece of shell text runs. */
interface Place {
  /** The folders that it may be in. */
  readonly folders: readonly string[];
  /** For the text of a file: that file's folder. */
  readonly home?: string;
  /** Whether cmd.exe reads it. By default that is so on Windows. */
  readonly isCmd?: boolean;
}

/** `$NAME`, `${NAME…}`, make's `$(NAME)`, `printenv NAME`, and cmd's `%NAME%`. */
const VARIABLE = /(?:\$[{(]?[#!]?|\bprintenv\s+)([A-Za-z_]\w*)|%([A-Za-z_]\w*)%/g;
/** A part of a word whose value only the shell knows. */
const UNKNOWN_PART = /\$\{[^}]*\}|\$\w+|%~dp0|%\w+%/g;
/** Words that stand before a command's program. */
const PREFIX = /^(\w+=.*|[!{]|if|then|elif|else|while|until|do|exec|env|cross-env|time|command|nohup|nice|npx)$/s;
/** The word after one of these is a file that the program loads. */
const LOADING_OPTION = /^(-r|--require|--import|--preload|--(experimental-)?loader|--config|--config-file)$/;
const OPTION_WITH_VALUE = /^(--(env-file|tsconfig|project|conditions|title)|-[PWXoO]|-[a-z]+o)$/;
/** How `shell` passes a value of a template to a POSIX shell. */
const TEMPLATE_VALUE = /^(__ntask\d+)=(.*)$/s;
const LONGEST_SCRIPT = 1 << 20;
const MOST_FOLDERS = 8;

export function speltBy({ run, shell, input = "", cwd = ".", env }: CommandText, root: string): Spelt {
  const reader = new Reader(root, env ?? {}, input);
  const isCmd = shell === undefined ? undefined : /^cmd$/i.test(programOf(shell));
  const place = { folders: [resolve(cwd)], isCmd };
  if (typeof run === "string") reader.readText(run, place);
  else {
    reader.noteVariables(run.join(" "));
    reader.readCommand(run, place);
  }
  // The shell may be a script of the project, or the interpreter of another language.
  if (typeof run === "string" && shell !== undefined)
    reader.readCommand([/[\\/]/.test(shell) ? resolve(shell) : shell, "-c", run], place);
  return reader.spelt;
}

class Reader {
  readonly spelt: Spelt = { variables: new Set(), run: new Set(), mentioned: new Set(), fields: new Map() };
  readonly #root: string;
  /** The variables that the command is given beyond those of this process. */
  readonly #env: NodeJS.ProcessEnv;
  readonly #input: string | Uint8Array;
  readonly #templateValues = new Map<string, string>();
  readonly #visited = new Set<string>();
  readonly #manifests = new Map<string, Manifest>();

  constructor(root: string, env: NodeJS.ProcessEnv, input: string | Uint8Array) {
    this.#root = root;
    this.#input = input;
    this.#env = env;
  }

  noteVariables(text: string): void {
    for (const [, name, inCmd] of text.matchAll(VARIABLE)) this.spelt.variables.add(name ?? inCmd ?? "");
    for (const [, inPowerShell = ""] of text.matchAll(/\$env:(\w+)/gi)) this.spelt.variables.add(inPowerShell);
  }

  readText(text: string, start: Place): void {
    if (!this.#isFirst(text, ...start.folders, start.home)) return;
    this.noteVariables(text);
    const outer: Place[] = [];
    let place = start;
    for (const step of stepsOf(text, start.isCmd)) {
      if (step === "(") outer.push(place);
      else if (step === ")") place = outer.pop() ?? place;
      else {
        const [, name, value = ""] = TEMPLATE_VALUE.exec(step[0] ?? "") ?? [];
        if (name !== undefined) this.#templateValues.set(name, value);
        const words = step.map((word) => this.#expand(word));
        const [program = "", ...args] = words.slice(words.findIndex((word) => !PREFIX.test(word)));
        if (!/^(cd|pushd|popd)$/.test(program)) this.readCommand(words, place);
        else {
          const target = args.find((arg) => !/^(-|\/d$|[<>])/.test(arg));
          const entered = target === undefined ? start.folders : this.#pathsFor(target, place);
          // A file has branches and functions, so its later commands may still be in the earlier folder.
          const folders = [...new Set([...entered, ...(start.home === undefined ? [] : place.folders)])];
          place = { ...place, folders: folders.slice(0, MOST_FOLDERS) };
        }
      }
    }
  }

  /** A program may stand anywhere among the words, since many programs run another: `dotenv -- node x.js`. */
  readCommand(all: readonly string[], place: Place): void {
    const words = all.filter((word) => !/^[<>]/.test(word));
    const first = words.findIndex((word) => !PREFIX.test(word));
    const taken = new Set<number>();
    for (const [at, word] of words.entries()) {
      const program = at === first && word === "." ? "source" : programOf(word);
      const call = scriptCallOf(program, words.slice(at + 1));
      const language = languageOfProgram(program);
      if (call) this.#readScriptCall(call, place);
      if (language) this.#readInterpreterCall(words, at + 1, language, place, taken);
      if (program === "make") this.#readMakeCall(words.slice(at + 1), place);
      if (taken.has(at)) continue;

      const [, option = words[at - 1] ?? "", value = word] = /^([\w-]+)=(.*)$/s.exec(word) ?? [];
      const isProgram = at === first && (/[\\/]/.test(word) || /\.(cmd|bat)$/.test(word));
      if (isProgram) this.#readNamed(word.replace(/^@/, ""), place, "run");
      else if (LOADING_OPTION.test(option) && languageOfName(value)) this.#readNamed(value, place, "run");
      else this.#readNamed(value, place, "mentioned");
      // A quoted argument may be a command of its own, as it is for `concurrently`.
      if (/\s/.test(value) && !/^(echo|printf)$/.test(words[first] ?? "")) this.readText(value, place);
    }
    for (const word of all) if (/^[<>]/.test(word)) this.#readNamed(word.slice(1), place, "mentioned");
  }

  /** Finds the script among an interpreter's arguments, which start at `from`. It adds those that it has read to `taken`. */
  #readInterpreterCall(
    words: readonly string[],
    from: number,
    language: Language,
    place: Place,
    taken: Set<number>,
  ): void {
    for (let at = from; at < words.length; at++) {
      const [word = "", option = ""] = [words[at], at > from ? words[at - 1] : ""];
      if (word === "-" || (language === "shell" && /^-[a-z]*s[a-z]*$/.test(word))) break;
      if (word.startsWith("-") || OPTION_WITH_VALUE.test(option) || /^(run|watch)$/.test(word)) continue;
      taken.add(at);
      const isInline = (language === "javascript" ? /^(-e|-p|--eval|--print)$/ : /^-[a-z]*c$/).test(option);
      if (isInline) return this.#readCode(word, language, place);
      for (const cwd of option === "-m" ? place.folders : [])
        for (const path of filesOfModule(cwd, word)) this.#readFile(path, cwd, "run", language);
      if (option === "-m") return;
      this.#readNamed(word, place, "run", language);
      if (!LOADING_OPTION.test(option)) return;
    }
    // Without a script, an interpreter runs its input.
    const input = this.#input;
    if (input.length > 0 && input.length <= LONGEST_SCRIPT)
      this.#readCode(Buffer.from(input).toString(), language, place);
  }

  #readCode(code: string, language: Language, place: Place): void {
    if (language === "shell") return this.readText(code, place);
    for (const cwd of place.folders)
      for (const path of importsOf(code, language, cwd, cwd)) this.#readFile(path, cwd, "run", language);
  }

  #readMakeCall(args: readonly string[], place: Place): void {
    const valueOf = (option: string): string | undefined => args.find((_, at) => args[at - 1] === option);
    const [folder = ".", file] = [valueOf("-C"), valueOf("-f")];
    for (const cwd of this.#pathsFor(folder, place)) {
      const names = file === undefined ? ["GNUmakefile", "Makefile", "makefile"] : [file];
      const path = names.map((name) => resolve(cwd, name)).find(isFile);
      if (path !== undefined) this.#readFile(path, cwd, "run", "shell");
    }
  }

  #readNamed(word: string, place: Place, role: "run" | "mentioned", language?: Language): void {
    if (word === "" || word.length > 1024 || /[\0\n*?]|:\/\//.test(word)) return;
    const hasEnding = languageOfName(word) !== undefined;
    if (role === "mentioned" && !hasEnding && extname(word) !== "") return;
    for (const path of this.#pathsFor(word, place)) {
      const files = filesFor(path, language);
      if (files.length === 0 && hasEnding && !isInstalled(withSlashes(path))) this.spelt[role].add(path);
      for (const file of files) for (const cwd of place.folders) this.#readFile(file, cwd, role, language);
    }
  }

  #readFile(first: string, cwd: string, role: "run" | "mentioned", runAs?: Language): void {
    // The list grows while it is read, so that a long chain of imports needs no deep stack.
    const paths = [first];
    for (const path of paths) {
      if (isInstalled(withSlashes(path)) || !this.#isFirst(role, path, cwd)) continue;
      const text = smallText(path, LONGEST_SCRIPT) ?? "";
      const language = languageOfName(path) ?? languageOfText(text) ?? (path === first ? runAs : undefined);
      if (path === first && role === "mentioned" && !language) continue;
      this.spelt[role].add(path);
      if (language === "shell") this.readText(text, { folders: [cwd], home: dirname(path) });
      else if (language) paths.push(...importsOf(text, language, dirname(path), cwd));
    }
  }

  #readScriptCall({ names, folder = ".", packages, isInRoot }: ScriptCall, place: Place): void {
    const homes = packages
      ? this.#packagesFor(packages, place)
      : isInRoot
        ? [this.#root]
        : this.#pathsFor(folder, place).flatMap((start) => packageAbove(start) ?? []);
    // In `bun x.ts`, the word is a file. A name that only the shell knows may be any script's.
    const wanted = names
      .filter((name) => !(/[\\/]/.test(name) && languageOfName(name)))
      .map((name) => name.replaceAll(UNKNOWN_PART, "*"));
    for (const home of homes) {
      for (const name of wanted.flatMap((one) => [`pre${one}`, one, `post${one}`])) {
        for (const [, text] of this.#readField(home, `scripts.${name}`)) {
          if (typeof text !== "string") continue;
          // The package manager sets these variables from the manifest.
          for (const [, field = ""] of text.matchAll(/\bnpm_package_([a-z]+)/g)) this.#readField(home, field);
          this.readText(text, { folders: [home] });
        }
      }
    }
  }

  #readField(home: string, field: string): [string, unknown][] {
    const manifest = this.#manifestIn(home);
    const path = withSlashes(join(home, "package.json"));
    if (!isInstalled(path)) this.spelt.fields.set(fieldItem(path, field), describeField(manifest, field));
    return entriesOf(manifest, field);
  }

  #manifestIn(folder: string): Manifest {
    const manifest = this.#manifests.get(folder) ?? manifestAt(join(folder, "package.json"));
    this.#manifests.set(folder, manifest);
    return manifest;
  }

  /** A filter that is not plainly one package's name or folder may mean any package, or the root. */
  #packagesFor(filters: readonly string[], place: Place): string[] {
    const all = packageFolders(this.#root).map((folder) => join(this.#root, folder));
    const chosen = filters.map((filter) => {
      const paths = this.#pathsFor(filter, place);
      return all.filter((folder) => paths.includes(folder) || this.#manifestIn(folder).name === filter);
    });
    return chosen.length > 0 && chosen.every((folders) => folders.length > 0) ? chosen.flat() : [this.#root, ...all];
  }

  /** A path with an unknown start, such as `$DIR/lib.sh`, most likely starts at the script's own folder or at the root. */
  #pathsFor(word: string, { folders, home }: Place): string[] {
    const parts = word.split(UNKNOWN_PART);
    if (parts.length === 1) return folders.map((folder) => resolve(folder, word));
    const starts = new Set([home ?? [], folders, this.#root].flat());
    return [...starts].map((folder) => resolve(folder, `./${parts.at(-1)}`));
  }

  #expand(word: string): string {
    return word.replaceAll(/\$(\w+)|\$\{(\w+)\}|%(\w+)%/g, (whole, ...names: (string | undefined)[]) => {
      const name = names[0] ?? names[1] ?? names[2] ?? "";
      const value = /^(PWD|OLDPWD|INIT_CWD)$/.test(name)
        ? undefined
        : (this.#templateValues.get(name) ?? (name in this.#env ? this.#env : process.env)[name]);
      // A value is not expanded again, so one that spells its own name cannot loop.
      return typeof value === "string" && !/[$%]/.test(value) ? value : whole;
    });
  }

  #isFirst(...parts: readonly (string | undefined)[]): boolean {
    const id = parts.join("\0");
    return !this.#visited.has(id) && Boolean(this.#visited.add(id));
  }
}

function packageAbove(folder: string): string | undefined {
  if (isFile(join(folder, "package.json"))) return folder;
  return dirname(folder) === folder ? undefined : packageAbove(dirname(folder));
}
