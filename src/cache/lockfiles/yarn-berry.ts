// Reads the yarn.lock of Yarn 2 and later. Its entries list their dependencies as published, so the root's
// `resolutions`, and the catalogs and `packageExtensions` in .yarnrc.yml, have yet to be applied.
import { fieldsOf } from "../../base/jsonc.ts";
import { parseManifest } from "../reads/fields.ts";
import { type Beside, closureOf, type Edge, type Fields, type LockGraph, type LockNode } from "./graph.ts";
import { append, namesIn, splitName, textOf } from "./graph.ts";
import { yamlDocuments } from "./yaml.ts";
import { idOfEntry, type YarnEntry, YarnRequests } from "./yarn-requests.ts";

const [OLDEST, NEWEST] = [4, 10];

export function parseBerry(text: string): { metadata: Fields; entries: YarnEntry[] } {
  const { __metadata, ...rest } = fieldsOf(yamlDocuments(text)[0]);
  const entries = Object.entries(rest).map(([key, entry]) => ({ requests: key.split(", "), fields: fieldsOf(entry) }));
  return { metadata: fieldsOf(__metadata), entries };
}

function fromCatalog(settings: Fields, name: string, range: string): string {
  const [, title] = /^catalog:(.*)/.exec(range) ?? [];
  if (title === undefined) return range;
  const found = fieldsOf(title === "" ? settings.catalog : fieldsOf(settings.catalogs)[title])[name];
  return typeof found === "string" ? found : range;
}

/** A patched package and its original have an entry each, and a request may name the one while the other is installed. */
function patchEdges(entries: readonly YarnEntry[]): (entry: YarnEntry) => Edge[] {
  const nameOf = ({ fields }: YarnEntry): string => splitName(String(fields.resolution))[0];
  const versionOf = (entry: YarnEntry): string => `${nameOf(entry)}@${String(entry.fields.version)}`;
  const isPatch = ({ fields }: YarnEntry): boolean => String(fields.resolution).includes("@patch:");
  // Yarn applies its own patches, such as the one for TypeScript, without being asked.
  const isBuiltIn = ({ fields }: YarnEntry): boolean => String(fields.resolution).includes("builtin<");
  const byVersion = new Map<string, YarnEntry[]>();
  for (const entry of entries) append(byVersion, versionOf(entry), entry);
  return (entry) =>
    (byVersion.get(versionOf(entry)) ?? [])
      .filter((other) => other !== entry && (isBuiltIn(other) || (isPatch(entry) && !isPatch(other))))
      .map((other) => ({ name: nameOf(entry), note: "patch", to: idOfEntry(other) }));
}

export function readBerry(text: string, beside: Beside): LockGraph | undefined {
  const { metadata, entries } = parseBerry(text);
  if (!(Number(metadata.version) >= OLDEST && Number(metadata.version) <= NEWEST)) return undefined;
  const settings = fieldsOf(yamlDocuments(beside.text(".yarnrc.yml") ?? "")[0]);
  const root = parseManifest(beside.text("package.json"));
  const requests = new YarnRequests(entries, root, (name, range) => fromCatalog(settings, name, range));
  const edgesToPatches = patchEdges(entries);
  // An extension counts for every version of its package.
  const extensions = new Map<string, [string, unknown][]>();
  for (const pair of Object.entries(fieldsOf(settings.packageExtensions)))
    append(extensions, splitName(pair[0])[0], pair);

  const [nodes, importers] = [new Map<string, LockNode>(), new Map<string, string>()];
  for (const entry of entries) {
    const [id, { fields }] = [idOfEntry(entry), entry];
    if (typeof fields.resolution !== "string") return undefined;
    const [own, reference] = splitName(fields.resolution);
    const [dependencies, added = []] = [fieldsOf(fields.dependencies), extensions.get(own)];
    const edges = Object.entries(dependencies).flatMap(([name, range]) => {
      const found = requests.edges(name, String(range), "");
      return found.length > 0 ? found : { name, note: "", to: undefined };
    });
    for (const [, extension] of added)
      for (const [name, range] of Object.entries(fieldsOf(fieldsOf(extension).dependencies)))
        edges.push(...requests.edges(name, String(range), "extension"));
    if (reference.startsWith("workspace:")) {
      importers.set(reference.slice("workspace:".length), id);
      // Yarn installs no peer. One that a package does not also depend on is whichever has been hoisted.
      for (const name of namesIn(fields.peerDependencies))
        if (!Object.hasOwn(dependencies, name)) edges.push(...requests.toAny(name, "peer"));
    }
    const about = textOf(fields, ["dependencies"]) + JSON.stringify(added);
    nodes.set(id, { text: about, edges: [...edges, ...edgesToPatches(entry)] });
  }

  // Yarn also has extensions of its own. Nothing says whom their packages are for, so they count as the root's.
  const [reached, rootId = ""] = [closureOf(nodes, importers.values()), importers.get(".")];
  const strays = entries.filter((entry) => !reached.has(idOfEntry(entry)));
  const node = nodes.get(rootId);
  if (!node) return undefined;
  const more = strays.map((one) => ({ name: splitName(idOfEntry(one))[0], note: "stray", to: idOfEntry(one) }));
  nodes.set(rootId, { ...node, edges: [...node.edges, ...more] });
  return { global: JSON.stringify(metadata), importers, nodes };
}
