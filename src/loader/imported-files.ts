// The files that Node has loaded for one call of `import()`. Node does not tell, so esbuild follows the same imports.
import { isBuiltin } from "node:module";
import { dirname } from "node:path";
import { fileURLToPath } from "node:url";
import type { ResolveResult } from "esbuild";
import { build } from "./esbuild.ts";

/** Marks a look-up that the plugin made itself. */
const INNER = {};

/** An installed package stands for all that it imports. */
export async function filesImportedBy(specifier: string, importer: string): Promise<string[]> {
  const files = new Set<string>();
  await build({
    stdin: { contents: `import ${JSON.stringify(specifier)};`, resolveDir: dirname(importer) },
    bundle: true,
    write: false,
    format: "esm",
    platform: "node",
    conditions: [],
    mainFields: ["main"],
    tsconfigRaw: "{}",
    logLevel: "silent",
    plugins: [
      {
        name: "imported-files",
        setup: (plugin) =>
          plugin.onResolve({ filter: /^/ }, async ({ path, kind, resolveDir, pluginData }) => {
            if (pluginData === INNER) return undefined;
            const asked = path.startsWith("file:") ? fileURLToPath(path) : path;
            const found: Partial<ResolveResult> = isBuiltin(path)
              ? {}
              : await plugin.resolve(asked, { kind, resolveDir, pluginData: INNER });
            const file = found.external ? undefined : found.path;
            if (file) files.add(file);
            return file && /\.[cm]?[jt]s$/.test(file) && !/[\\/]node_modules[\\/]/.test(file)
              ? { path: file }
              : { path, external: true };
          }),
      },
    ],
    // Node reports a mistake in a file that it needs. Whatever was found until then counts.
  }).catch(() => {});
  return [...files];
}
