// Values that exist once in a process, even if the process has loaded two copies of ntask.

/** Gives the value of this name, and creates it on first use. */
export function singleton<T>(name: string, create: () => T): T {
  const globals = globalThis as Record<symbol, unknown>;
  return (globals[Symbol.for(`ntask.${name}.v1`)] ??= create()) as T;
}
