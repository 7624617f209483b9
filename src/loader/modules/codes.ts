// Gives the code of each project module: from the program if it is there and up to date, and otherwise from the compiler.
import { readFileSync } from "node:fs";
import { decodeSource } from "../../base/text.ts";
import { digestOf } from "../../cache/fs/digest.ts";
import { ifPresent } from "../../cache/fs/stat.ts";
import type { Workspace } from "../../cache/workspace.ts";
import { registry } from "../../define/definition.ts";
import { outsideStatement, recording, taskContext, unrecorded } from "../../runner/body/context.ts";
import { installHooks } from "../../runner/observe/hooks.ts";
import { compiler } from "../apart.ts";
import { attempt } from "../attempt.ts";
import { type Compiled, forgetProgram, keepTranslation, type Program, translationOf } from "../program.ts";
import { isData, isTypeScript } from "../resolve/kinds.ts";
import { restamp, stampsHold } from "../sources.ts";
import type { Translator } from "../translate/translate.ts";
import { dataTranslation, type Translation, unchangedTranslation } from "../translate/translation.ts";

export interface ModuleCode extends Translation {
  /** Of the bytes that it was made from. */
  readonly digest: string;
  /** It is the code that the graph describes. */
  readonly isMarked: boolean;
}

/** Keeps what ntask does to load a module out of the recording of the code that asked for it. */
export const unseen = <T>(action: () => T): T => (recording.getStore() ? unrecorded(action) : outsideStatement(action));

/** esbuild's process must not count as one that the user's code has started. */
function apartFromUser<T>(action: () => T): T {
  const { loading } = registry;
  const asNtask = (): T => {
    registry.loading = undefined;
    try {
      return action();
    } finally {
      registry.loading = loading;
    }
  };
  return taskContext.getStore() ? taskContext.run(undefined as never, asNtask) : asNtask();
}

export const digestAt = (path: string): string => ifPresent(() => digestOf(readFileSync(path))) ?? "";

export class Codes {
  readonly program: Compiled;
  /** Goes up when the graph changes. */
  version = 0;
  readonly #workspace: Workspace;
  /** By path, for the modules that have been asked for. The graph must go on describing those. */
  readonly #given = new Map<string, ModuleCode>();

  constructor(workspace: Workspace, program: Compiled) {
    [this.#workspace, this.program] = [workspace, program];
  }

  /** Brings the graph up to date for the modules that have not been loaded, since a task may have generated them. */
  refresh(): void {
    const { sources, lookedAt } = this.program.dynamic;
    unseen(() => {
      if (stampsHold(sources, lookedAt)) return;
      const now = this.#workspace.now();
      const same = restamp(sources, now);
      if (same) this.program.dynamic = { sources: same, lookedAt: now };
      else this.#change((own) => own.refresh((path) => this.#given.has(path)));
    });
  }

  /** `isCopy` asks for a further instance, which gets no marks. Only with `mayWait` can the answer be a promise. */
  of(path: string, mayWait: boolean, isCopy = false): ModuleCode | Promise<ModuleCode> {
    return unseen(() => {
      const known = this.#given.get(path);
      if (known && !isCopy && known.digest === digestAt(path)) return known;
      const code = isCopy || known ? this.#plain(path, mayWait) : this.#first(path, mayWait);
      const note = (made: ModuleCode): ModuleCode => (isCopy ? made : (this.#given.set(path, made), made));
      return code instanceof Promise ? code.then(note) : note(code);
    });
  }

  #first(path: string, mayWait: boolean): ModuleCode | Promise<ModuleCode> {
    const { program } = this;
    const before = program.files[path];
    if (before && before.reach !== "static" && before.digest !== digestAt(path))
      this.#change((own) => own.refresh((one) => this.#given.has(one)));
    // A module that is loaded with the tasks may define some, and TypeScript may call `memo`. Both need marks.
    const needsMarks = isTypeScript(path) || (registry.loading !== undefined && !isData(path));
    if (!program.files[path] && needsMarks) this.#change((own) => own.add(path));
    const file = program.files[path];
    if (!file) return this.#plain(path, mayWait);
    const marked = (translation: Translation): ModuleCode => ({ ...translation, digest: file.digest, isMarked: true });
    const kept = translationOf(program, file);
    const translator = kept ? undefined : compiler().compilerOf(this.#workspace, program).translatorOf(path);
    if (!kept && !translator) return this.#plain(path, mayWait);
    if (!translator) return marked(kept as Translation);
    return translate(translator, mayWait, (translation) => {
      // Another call has replaced the module meanwhile, so these marks would lead nowhere.
      if (program.files[path] !== file) return this.#first(path, false) as ModuleCode;
      if (registry.loading) keepTranslation(program, file, translation);
      return marked(translation);
    });
  }

  #plain(path: string, mayWait: boolean): ModuleCode | Promise<ModuleCode> {
    // Nothing is known of what such code uses, here and in `#change`.
    if (!isData(path)) installHooks(true);
    const [bytes, file] = [readFileSync(path), this.#workspace.relative(path)];
    // Node puts up with bytes that are no UTF-8.
    const [text, digest] = [attempt(() => decodeSource(bytes, file)) ?? bytes.toString(), digestOf(bytes)];
    const plain = (translation: Translation): ModuleCode => ({ ...translation, digest, isMarked: false });
    if (isData(path)) return plain(dataTranslation(text));
    if (path.endsWith(".cjs") && !/\b(import|export)\b/.test(text)) return plain(unchangedTranslation(text));
    return translate(compiler().plainTranslator(path, file, text), mayWait, plain);
  }

  #change(action: (own: ReturnType<ReturnType<typeof compiler>["compilerOf"]>) => void): void {
    const { program } = this;
    const own = compiler().compilerOf(this.#workspace, program);
    this.version++;
    installHooks(true);
    try {
      action(own);
    } finally {
      // What is loaded with the tasks is among their sources. The next run compiles it with them, and keeps it.
      const kept = (program as Partial<Program>).sources;
      if (registry.loading && !kept) own.sources.include(program.dynamic.sources);
      if (registry.loading && kept) {
        kept.push(...program.dynamic.sources.filter(([path]) => !kept.some(([one]) => one === path)));
        forgetProgram(this.#workspace);
      }
    }
  }
}

function translate(
  translator: Translator,
  mayWait: boolean,
  finish: (translation: Translation) => ModuleCode,
): ModuleCode | Promise<ModuleCode> {
  return apartFromUser(() => (mayWait ? translator.translate().then(finish) : finish(translator.translateSync())));
}
