// Imports an ES module from the CommonJS bundle, whose own `import()` calls the build turns into `require`.
import { createRequire } from "node:module";

/** A relative specifier is resolved from the package's `dist` folder. */
export function importModule<T>(specifier: string): Promise<T> {
  const load = createRequire(import.meta.filename)("./import.cjs") as (specifier: string) => Promise<T>;
  return load(specifier);
}
