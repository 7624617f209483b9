// esbuild follows every way through `export *` statements, which takes for ever where many lead to the same modules.
// So a statement that overlaps with an earlier one is given to it as a list of the names that it adds.
import type { Module } from "./identity/module.ts";

/** Gives `undefined` for what is no ES module of the project. */
type Open = (from: Module, specifier: string) => Promise<Module | undefined>;

/** The modules whose exports a statement passes on, or `undefined` if some of those exports are not known. */
async function reachedBy(from: Module, specifier: string, open: Open): Promise<Set<Module> | undefined> {
  const reached = new Set([await open(from, specifier)]);
  for (const module of reached) {
    if (!module || module.exports.size + module.stars.length === 0) return undefined;
    for (const next of module.stars) reached.add(await open(module, next));
  }
  return reached as Set<Module>;
}

/** By specifier: the names to export in place of `*`. */
export async function overlappingStars(module: Module, open: Open): Promise<Map<string, string[]>> {
  const lists = new Map<string, string[]>();
  const [modules, names] = [new Set<Module>(), new Set(["default", ...module.exports.keys()])];
  for (const specifier of module.stars.length > 1 ? new Set(module.stars) : []) {
    const reached = [...((await reachedBy(module, specifier, open)) ?? [])];
    const added = new Set(reached.flatMap(({ exports }) => [...exports.keys()].filter((name) => !names.has(name))));
    // In a cycle, a name that is listed could lead back to this module.
    if (reached.some((one) => modules.has(one)) && !reached.includes(module)) lists.set(specifier, [...added]);
    for (const one of reached) modules.add(one);
    for (const name of added) names.add(name);
  }
  return lists;
}
