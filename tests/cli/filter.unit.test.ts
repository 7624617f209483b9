import { expect, test } from "vitest";
import { pick } from "../../src/cli/filter/pick.ts";
import { parseSelector } from "../../src/cli/filter/selector.ts";

const FOLDERS = {
  "@acme/web": "apps/web",
  "@acme/admin": "apps/[admin]",
  plugin: "apps/[admin]/plugin",
  docs: "apps/docs",
  "@acme/ui": "packages/ui",
  "@acme/core": "packages/core",
  "@types/core": "types/core",
  "@types/docs": "types/docs",
  root: ".",
};
const USES = {
  "@acme/web": ["@acme/ui"],
  "@acme/admin": ["@acme/ui", "plugin"],
  plugin: ["@acme/admin"],
  docs: ["root"],
  "@acme/ui": ["@acme/core"],
};
const CHANGES = {
  main: ["packages/ui/src/a.ts", "apps/[admin]/plugin/a.ts"],
  top: ["README.md"],
  outside: ["../other/a.ts"],
  submodule: ["types"],
};

function picked(filters: string, here = "") {
  const packages = Object.entries(FOLDERS)
    .filter(([, dir]) => dir !== ".")
    .map(([name, dir]) => ({
      name,
      dir,
      dependencies: (USES[name] ?? []).map((other) => ({ name: other, dir: FOLDERS[other] })),
    }));
  const around = { packages, root: "C:/my (code)/repo", here, changesSince: (ref: string) => CHANGES[ref] };
  return pick(filters.split(" ").map(parseSelector), around)
    .map(({ name }) => name.replace("@acme/", ""))
    .join(" ");
}

test.each([
  ["@acme/web", "web"],
  ["web", "web"],
  ["docs", "docs"],
  ["@acme/*", "web admin ui core"],
  ["*core", "core @types/core"],
  ["ui web", "web ui"],
  ["./apps/*", "web admin docs"],
  [".\\apps\\web\\", "web"],
  ["./apps/**", "web admin plugin docs"],
  ["./apps/[admin]/", "admin"],
  ["./{packages,types}/core", "core @types/core"],
  ["{packages/*}", "ui core"],
  ["core{types/*}", "@types/core"],
  ["web...", "web ui core"],
  ["web^...", "ui core"],
  ["./apps/web...", "web ui core"],
  ["...ui", "web admin plugin ui"],
  ["...^ui", "web admin plugin"],
  ["...^{packages/*}", "web admin plugin ui"],
  ["...plugin...", "admin plugin ui core"],
  ["docs...", "docs"],
  ["!@acme/* !docs", "plugin @types/core @types/docs"],
  ["!ui web...", "web core"],
  ["@acme/* !...ui", "core"],
  ["[main]", "plugin ui"],
  ["[main...HEAD]", "plugin ui"],
  ["...[main]", "web admin plugin ui"],
  ["@acme/*[main]", "ui"],
  ["./apps/**[main]", "plugin"],
  ["@acme/*{apps/*}[main]", ""],
  ["@acme/* ![main]", "web admin core"],
  ["[top]", ""],
  ["...[top]", "docs"],
  ["...[outside]", ""],
  ["[submodule]", "@types/core @types/docs"],
])("%s picks %j", (filters, expected) => {
  expect(picked(filters)).toBe(expected);
});

test.each([
  ["apps", "./*", "web admin docs"],
  ["apps/web", "../*", "web admin docs"],
  ["apps/web/src", "..", "web"],
  ["apps/[admin]", ".", "admin"],
  ["apps/[admin]", "./*", "plugin"],
  ["apps/[admin]", "./**", "admin plugin"],
  ["packages/ui", "{.}...", "ui core"],
  ["", "../repo/packages/*", "ui core"],
])("in %j, %s picks %j", (here, filters, expected) => {
  expect(picked(filters, here)).toBe(expected);
});

test.each([
  ["wbe", 'Did you mean "web"?'],
  ["!@acme/wbe", 'Did you mean "@acme/web"?'],
  ["wbe[main]", "matches no package"],
  ["apps/web", 'Did you mean "@acme/web"?'],
  ["apps/*", 'Did you mean "./apps/*"?'],
  ["./apps", 'Did you mean "./apps/**"?'],
  ["./apps/wbe", 'Did you mean "./apps/web"?'],
  ["ui{apps/*}", "None in apps/* has that name"],
  ["core", "may mean @acme/core or @types/core"],
  ...["", "!", "...", "web[", "{apps", "{}", "[]", "[main]web"].map((text) => [text, "cannot read"]),
])("%j is refused", (filters, message) => {
  expect(() => picked(filters)).toThrow(message);
});
