// The projects of decisions.mjs, each with the edits that are made to it in turn.
// An edit is `[name, action]`. Whether it matters is not written down: the bare command shows that.

export const TOOLS = ["typescript@7.1.2", "vite@8.3.4", "vitest@4.1.11", "eslint@10", "esbuild@0.28.2"];

const put = (path, text) => (project) => project.put(path, text);
const swap = (path, from, to) => (project) => project.put(path, project.get(path).replace(from, to));
const drop = (path) => (project) => project.drop(path);
const setVariable = (name, value) => (project) => (project.env[name] = value);
const upgrade = (name) => (project) => project.install(name, "2.0.0");

/** These are made to every project first. None concerns any of the tools. */
export const NOISE = [
  ["no edit at all", () => {}],
  ["the README is edited", put("README.md", "A newer text.\n")],
  ["an ignored log file appears", put("install.log", "a line\n")],
  ["a package that nothing uses is upgraded", upgrade("spare-package")],
  ["a variable that nothing reads is set", setVariable("PIPELINE_NUMBER", "812")],
];

const APP = {
  "src/index.js":
    'import version from "needed-package";\nimport { greeting } from "./greeting";\nconsole.log(greeting, version);\n',
  "src/greeting.js": 'export const greeting = "hello";\n',
};
const testOf = (body) => `import fs from "node:fs";\nimport { expect, test } from "vitest";\n${body}\n`;

export const PROJECTS = {
  tsc: {
    command: "tsc",
    files: {
      "tsconfig.json": JSON.stringify({
        extends: "./shared/tsconfig.json",
        include: ["src"],
        compilerOptions: { rootDir: "src", outDir: "dist", types: [] },
      }),
      "shared/tsconfig.json": JSON.stringify({ compilerOptions: { target: "es2023" } }),
      "src/port.ts": "export const port = (given?: number) => given ?? 8080;\n",
      "checks/port.ts": "export {};\n",
    },
    edits: [
      ["a source is edited", swap("src/port.ts", "8080", "9090")],
      ["that edit is undone", swap("src/port.ts", "9090", "8080")],
      ["a source appears that nothing imports", put("src/extra/host.ts", 'export const host = "here";\n')],
      ["a file outside `include` is edited", put("checks/port.ts", "export const checked = true;\n")],
      ["the extended tsconfig is edited", swap("shared/tsconfig.json", "es2023", "es2018")],
      ["a source is deleted", drop("src/extra")],
    ],
  },
  vite: {
    command: "vite build",
    files: {
      ...APP,
      "src/greeting.js": 'export const greeting = "hello" + STAGE;\n',
      "src/greeting.test.js": "export {};\n",
      "index.html": '<title>%VITE_NAME%</title>\n<script type="module" src="/src/index.js"></script>\n',
      ".env": "VITE_NAME=shop\n",
      "vite.config.js": 'export default { define: { STAGE: JSON.stringify(process.env.RELEASE_STAGE || "dev") } };\n',
    },
    edits: [
      ["a source is edited", swap("src/greeting.js", "hello", "welcome")],
      ["a test beside the sources is edited", put("src/greeting.test.js", "export const checked = true;\n")],
      ["an ignored .env.local appears", put(".env.local", "VITE_NAME=my shop\n")],
      ["public/ appears", put("public/humans.txt", "us\n")],
      ["a package that it uses is upgraded", upgrade("needed-package")],
      ["a VITE_ variable is set", setVariable("VITE_NAME", "outlet")],
      ["a variable that the config reads is set", setVariable("RELEASE_STAGE", "beta")],
    ],
  },
  vitest: {
    command: "vitest run && touch dist/passed",
    files: {
      "src/greeting.js": APP["src/greeting.js"],
      "src/untested.js": "export const count = 1;\n",
      "expected/greeting": "hello",
      "checks/greeting.test.js": testOf(
        'import { greeting } from "../src/greeting.js";\ntest("greets", () => expect(fs.readFileSync("expected/greeting", "utf8")).toBe(greeting));',
      ),
    },
    edits: [
      ["a fixture is spoilt", put("expected/greeting", "goodbye")],
      ["that fixture is mended", put("expected/greeting", "hello")],
      ["a source that no test imports is edited", put("src/untested.js", "export const count = 2;\n")],
      [
        "a failing test appears in a new folder",
        put("later/fails.test.js", testOf('test("fails", () => expect(1).toBe(2));')),
      ],
      ["that folder is deleted", drop("later")],
    ],
  },
  eslint: {
    command: "eslint src && touch dist/passed",
    files: {
      ...APP,
      "src/theme.css": "body {}\n",
      "eslint.config.js": 'import { rules } from "./shared/rules.js";\nexport default [{ rules }];\n',
      "shared/rules.js": 'export const rules = { "no-debugger": "error" };\n',
    },
    edits: [
      ["a style sheet among the sources is edited", put("src/theme.css", "main {}\n")],
      ["an imported config forbids more", swap("shared/rules.js", "no-debugger", "no-console")],
      ["that edit is undone", swap("shared/rules.js", "no-console", "no-debugger")],
      ["a faulty source appears", put("src/stop.js", "debugger;\n")],
    ],
  },
  esbuild: {
    command: "esbuild --bundle src/index.js --outfile=dist/app.js",
    files: APP,
    edits: [
      [
        "a file appears that wins over an imported one",
        put("src/greeting.ts", 'export const greeting: string = "hi";\n'),
      ],
      ["an installed package is patched", put("node_modules/needed-package/index.js", 'export default "mended";\n')],
      ["the command is edited", swap("build.sh", "--bundle", "--minify --bundle")],
    ],
  },
  shell: {
    command: "cat parts/*.sql > dist/all.sql; test ! -e seed.local || cat seed.local >> dist/all.sql",
    files: { "parts/a.sql": "select 1;\n", "parts/b.sql": "select 2;\n", "parts/about.md": "Parts.\n" },
    edits: [
      ["a file appears that the wildcard matches", put("parts/c.sql", "select 3;\n")],
      ["a file that it does not match is edited", put("parts/about.md", "All parts.\n")],
      ["an ignored file that it looks for appears", put("seed.local", "select 4;\n")],
      ["that file is edited", put("seed.local", "select 5;\n")],
    ],
  },
};
