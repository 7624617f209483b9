// Reads the arguments of a method decorator, in the standard form and in TypeScript's experimental one.
import { isRecord } from "../base/checks.ts";
import { UserError } from "../base/errors.ts";
import { type Definition, definitionOf, register } from "./definition.ts";
import type { Body } from "./types.ts";

export function isDecoratorCall([, second, third]: readonly unknown[]): boolean {
  return (isRecord(second) && "addInitializer" in second) || (typeof second === "string" && isRecord(third));
}

/** The definition of the decorated method, made on first use so that decorators stack in either order. */
export function decoratedDefinition(decorator: "task" | "cached", args: readonly unknown[]): Definition {
  const [first, second, third] = args;
  const context = isRecord(second) ? (second as unknown as ClassMethodDecoratorContext<object>) : undefined;
  const name = String(context ? context.name : second);
  const body = context ? first : isRecord(third) ? third.value : undefined;
  const isStatic = context ? context.kind === "method" && context.static : typeof first === "function";
  if (!isStatic || typeof body !== "function") {
    throw new UserError(`@${decorator} is on "${name}", which is not a static method. Write "static ${name}() {…}".`);
  }
  const definition = definitionOf(body) ?? register(body, { options: {}, body: body as Body });
  const method: Definition["method"] = { name, isTask: decorator === "task" || definition.method?.isTask === true };
  definition.method = method;
  if (context) {
    context.addInitializer(function (this: object): void {
      method.owner = this;
    });
  } else method.owner = first as object;
  return definition;
}
