// Finds the module that running code names, and notes where it looked, since a key depends on those places.
import { isBuiltin } from "node:module";
import { registry } from "../../define/definition.ts";
import { attempt } from "../attempt.ts";
import type { LateLoads } from "../captures/late-modules.ts";
import type { Compiled } from "../program.ts";
import { isRelative, isTypeScript, type Mode } from "../resolve/kinds.ts";
import { Resolver, type Target } from "../resolve/resolver.ts";
import { unseen } from "./codes.ts";
import { type Ledger, Looks } from "./ledger.ts";

export const isOurs = (path: string): boolean => path === "ntask" || isBuiltin(path);

export class Lookups {
  readonly #program: Compiled;
  readonly #ledger: Ledger;
  readonly #late: LateLoads;

  constructor(program: Compiled, ledger: Ledger, late: LateLoads) {
    [this.#program, this.#ledger, this.#late] = [program, ledger, late];
  }

  /** For `import()` and `require`, whose result the module may keep for other tasks. */
  forCall(specifier: string, from: string, mode: Mode, looks: Looks): Target {
    let target: Target | undefined;
    try {
      return (target = this.forImport(specifier, from, mode, looks));
    } finally {
      const entry = target && !isOurs(target.path) ? this.#ledger.entry(target.path, target.suffix) : undefined;
      this.#ledger.noteCall(from, entry, looks);
    }
  }

  /** For an `import` statement. */
  forImport(specifier: string, from: string, mode: Mode, looks: Looks): Target {
    try {
      return this.#resolve(specifier, from, mode, looks);
    } catch (error) {
      // The code may go on without the module, and then depends on its absence.
      this.#late.report({ ...this.#ledger.behind(undefined, false, looks), from });
      throw error;
    }
  }

  /** For code that only asks where a module is. */
  noteSearch(specifier: string, from: string, mode: Mode): void {
    const looks = new Looks();
    attempt(() => this.#resolve(specifier, from, mode, looks));
    this.#ledger.noteCall(from, undefined, looks);
    this.#late.report({ ...this.#ledger.behind(undefined, false, looks), from });
  }

  #resolve(specifier: string, from: string, mode: Mode, looks: Looks): Target {
    // Once tasks run, they may make or install what a specifier leads to.
    const link = registry.loading && this.#program.files[from]?.links[specifier];
    if (link?.target && link.mode === mode) return link.target;
    return unseen(() => {
      const resolver = new Resolver(looks);
      // Node reads these without `node:fs`.
      if (specifier.startsWith("#")) resolver.settings.manifestOf(from);
      else if (!isRelative(specifier) && !isOurs(specifier) && !/^(\/|\w+:)/.test(specifier))
        resolver.settings.packageOf(specifier, from);
      const target = resolver.resolve(specifier, from, mode);
      if (isTypeScript(target.path)) resolver.settings.tsconfigOf(target.path);
      return target;
    });
  }
}
