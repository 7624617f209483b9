// The names of the constants in a generated file.

const TAKEN = `cached defineConfig runScript series shell task workspaces packages script alike env inputs pkg process undefined
  await break case catch class const continue debugger default delete do else enum eval export exports extends false
  finally for function if implements import in instanceof interface let module new null package private protected public
  require return static super switch this throw true try typeof var void while with yield arguments Promise RegExp`;

/** Gives each name a different identifier that is free to use. */
export function identifiers(): (name: string) => string {
  const used = new Set(TAKEN.split(/\s+/));
  return (name) => {
    const stem = name
      .replaceAll(/[^A-Za-z\d]+(.?)/g, (_, next: string) => next.toUpperCase().replace(/\W/, ""))
      .replace(/^(?![A-Za-z])/, "task")
      .slice(0, 48);
    let identifier = stem;
    for (let count = 1; used.has(identifier); count++) identifier = `${stem}Task${count > 1 ? count : ""}`;
    used.add(identifier);
    return identifier;
  };
}
