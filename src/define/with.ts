// task.with(args): a task together with its arguments.
import { argsFrom, nameWithArgs } from "./arguments.ts";
import { type Definition, registry, standIns } from "./definition.ts";
import type { Args } from "./spec.ts";

type Handle = (this: unknown, args?: Args) => unknown;

/** Gives `handle` its method `with`. `earlier` are the arguments that it has already. */
export function addWith(handle: Handle, definition: Definition, earlier: Args = {}): void {
  const bind = (given: unknown): Handle => {
    const args = { ...earlier, ...argsFrom(given, "with()") };
    const body: Handle = (more) => handle({ ...args, ...more });
    const bound: Handle = (more) => body(more);
    standIns.set(body, { handle, args });
    registry.definitions.set(bound, {
      options: {},
      body,
      statement: registry.statement,
      data: undefined,
      bound: { definition, args },
      get name() {
        return nameWithArgs(definition.name ?? "", args);
      },
    });
    addWith(bound, definition, args);
    return bound;
  };
  standIns.set(bind, handle);
  Object.assign(handle, { with: bind });
}
