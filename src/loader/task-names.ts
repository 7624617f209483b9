// Which task has which name, and which aliases.
import { UserError } from "../base/errors.ts";
import type { Definition } from "../define/definition.ts";
import { givenName } from "./naming.ts";

interface Naming {
  /** The paths under which each task is exported. */
  readonly exported: ReadonlyMap<Definition, readonly string[]>;
  /** The constant that holds a task. */
  readonly constantOf: (definition: Definition) => string | undefined;
  readonly placeOf: (definition: Definition) => string;
}

export class TaskNames {
  /** In the order in which they were given. */
  readonly names = new Map<Definition, string>();
  /** By name and by alias. */
  readonly owners = new Map<string, Definition>();
  readonly #naming: Naming;

  constructor(naming: Naming) {
    this.#naming = naming;
  }

  /** For a task that is meant to be typed: by its option, its group, its family or its export. */
  publicName(definition: Definition): string | undefined {
    const { exported, constantOf } = this.#naming;
    const paths = exported.get(definition)?.toSorted((a, b) => a.length - b.length) ?? [];
    const own = paths.find((path) => path === constantOf(definition)) ?? paths[0];
    const { kin } = definition;
    return givenName(definition) ?? (kin ? memberName(kin, this.publicName(kin.family)) : own);
  }

  /** For any other task: by the constant that holds it, or that holds its family. */
  privateName(definition: Definition): string | undefined {
    const { kin } = definition;
    return (
      this.publicName(definition) ??
      (kin ? memberName(kin, this.privateName(kin.family)) : this.#naming.constantOf(definition))
    );
  }

  claim(definition: Definition, name: string): string {
    for (const word of [name, ...(definition.options.aliases ?? [])]) this.#take(definition, word);
    this.names.set(definition, name);
    if (!definition.bound) definition.name = name;
    return name;
  }

  #take(definition: Definition, word: string): void {
    const { placeOf } = this.#naming;
    const rival = this.owners.get(word);
    if (rival && rival !== definition) {
      const message = `Two tasks are named "${word}"; the other is at ${placeOf(rival)}.`;
      const isAlias = [rival, definition].some(({ options }) => options.aliases?.includes(word));
      throw new UserError(`${message} ${isAlias ? "Change the alias" : "Rename one"}.`, placeOf(definition));
    }
    if (/^-|\p{Cc}/u.test(word)) {
      throw new UserError(
        `The task name ${JSON.stringify(word)} cannot be typed. Use no leading "-" and no control characters.`,
        placeOf(definition),
      );
    }
    this.owners.set(word, definition);
  }
}

const memberName = ({ name }: NonNullable<Definition["kin"]>, family: string | undefined): string | undefined =>
  family === undefined ? undefined : name(family);
