// A flat copy of all the objects in a large value. Comparing with it is many times quicker than taking a digest again.

/** Calls `visit` with each key and each value directly in the object, until that gives `false`. */
function everyPart(object: object, visit: (part: unknown) => boolean): boolean {
  if (Array.isArray(object)) {
    for (let index = 0; index < object.length; index++) if (!visit(object[index])) return false;
  } else if (object instanceof Map || object instanceof Set) {
    for (const [key, value] of object.entries()) if (!visit(key) || !visit(value)) return false;
  } else if (object instanceof Date) return visit(object.getTime());
  else for (const key in object) if (!visit(key) || !visit((object as Record<string, unknown>)[key])) return false;
  return true;
}

const END = Symbol("the end of an object");

export class FlatCopy {
  readonly #objects: readonly object[];
  readonly #parts: unknown[] = [];

  /** The objects must have no getters, and nothing hidden in them. */
  constructor(objects: readonly object[]) {
    this.#objects = objects;
    const keep = (part: unknown): boolean => this.#parts.push(part) > 0;
    for (const object of objects) if (everyPart(object, keep)) keep(END);
  }

  stillHolds(): boolean {
    let position = 0;
    const isSame = (part: unknown): boolean => Object.is(part, this.#parts[position++]);
    return this.#objects.every((object) => everyPart(object, isSame) && isSame(END));
  }
}
