// Fails if the files under src/ import each other in a cycle. oxlint's own rule does not follow `import()`,
// and ntask loads much of itself that way.
import { readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { parseSync } from "oxc-parser";

process.chdir(join(import.meta.dirname, ".."));

function importsOf(file) {
  const text = readFileSync(file, "utf8");
  const { staticImports, staticExports, dynamicImports } = parseSync(file, text).module;
  const named = [...staticImports, ...staticExports.flatMap(({ entries }) => entries), ...dynamicImports];
  return named
    .flatMap(({ moduleRequest: at }) => (at ? text.slice(at.start + 1, at.end - 1) : []))
    .filter((specifier) => /^\..*\.tsx?$/.test(specifier))
    .map((specifier) => join(dirname(file), specifier));
}

const visited = new Set();

function visit(file, path) {
  if (path.includes(file)) {
    console.error(`Import cycle: ${[...path.slice(path.indexOf(file)), file].join(" → ")}`);
    process.exitCode = 1;
  } else if (!visited.has(file)) {
    visited.add(file);
    for (const next of importsOf(file)) visit(next, [...path, file]);
  }
}

for (const name of readdirSync("src", { recursive: true })) if (/\.tsx?$/.test(name)) visit(join("src", name), []);
