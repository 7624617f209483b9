// ntask inside git's own hooks, where GIT_DIR, GIT_INDEX_FILE and the like are set.
import { chmodSync, cpSync, readFileSync, renameSync, utimesSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { EACH, monorepo } from "../support/monorepo.ts";
import { Project, project, start } from "../support/rig.ts";

const NTASK = '"$NODE" "$NTASK_BIN"';

/** A repository whose project is in `folder`, as its main checkout or as a linked worktree. */
function checkout(folder: string, isLinked: boolean, files = monorepo()) {
  let top = new Project();
  cpSync(files.root, top.path(folder), { recursive: true });
  top.commit();
  if (isLinked) {
    const linked = new Project();
    top.git("worktree", "add", "-b", "topic", linked.root);
    top = linked;
  } else top.git("checkout", "-b", "topic");
  return { top, p: new Project({}, top.path(folder)) };
}

/** Runs a git command with one hook, and gives the files that the hook has written into $OUT. */
async function withHook(top: Project, name: string, script: string, args: string[], env = {}) {
  const out = new Project({ [name]: `#!/bin/sh\nset -e\n${script}\n` });
  chmodSync(out.path(name), 0o755);
  const settings = [
    `core.hooksPath=${out.root}`,
    "user.name=test",
    "user.email=test@example.com",
    "commit.gpgsign=false",
  ];
  const argv = [...settings.flatMap((setting) => ["-c", setting]), ...args];
  const { code, all } = await start("git", argv, top.root, {
    env: { NODE: process.execPath, OUT: out.root, ...env },
    input: "",
  }).done;
  expect(code, all).toBe(0);
  expect(all).not.toContain("warning: Every target");
  return out;
}

const namesIn = (out: Project, file: string) =>
  JSON.parse(out.read(file))
    .tasks.map((task) => task.name)
    .toSorted();

const indexOf = (top: Project) => readFileSync(join(top.git("rev-parse", "--absolute-git-dir"), "index"), "latin1");

/** Gives a file a new stamp and leaves its content, which makes `git diff` want to rewrite the index. */
const touch = (p: Project, path: string) => utimesSync(p.path(path), 1e9, 1e9);

describe.each([
  ["at the top of a repository", ".", false],
  ["below the top of a repository", "web", false],
  ["at the top of a linked worktree", ".", true],
  ["below the top of a linked worktree", "web", true],
])("with the root %s", (_, folder, isLinked) => {
  const edited = `${folder}/packages/docs/src/a.txt`;

  test.each([
    ["commit", "pre-commit", ["commit", "-m", "x"], [edited]],
    ["commit -a", "pre-commit", ["commit", "-am", "x"], [edited, `${folder}/tasks.ts`]],
    ["commit FILE", "pre-commit", ["commit", "-m", "x", `${folder}/tasks.ts`], [`${folder}/tasks.ts`]],
    ["--work-tree=. commit", "pre-commit", ["--work-tree=.", "commit", "-m", "x"], [edited]],
    ["push", "pre-push", ["push", ".", "topic:refs/heads/pushed"], []],
  ])("--affected and --filter see the same changes in the hook of git %s", async (_, hook, args, committed) => {
    const { top, p } = checkout(folder, isLinked);
    top.write(edited, "edited");
    top.git("add", edited);
    // This makes --affected check the merge base out.
    p.tasks(`/* note */ ${EACH}`);
    const script = `${NTASK} --cwd ${folder} test --affected=main --list --json > "$OUT/affected"
      cd ${folder}/packages/ui
      ${NTASK} test --affected=main --list --json > "$OUT/below"
      ${NTASK} test --filter "[main]" --list --json > "$OUT/filtered"`;
    const out = await withHook(top, hook, script, args);
    for (const file of ["affected", "below", "filtered"]) expect(namesIn(out, file), file).toEqual(["docs.test"]);
    const inCommit = top.git("diff", "--name-only", "main", "HEAD").split("\n").filter(Boolean);
    expect(inCommit).toEqual(committed.map((path) => path.replace("./", "")));
  });

  test("a file that is added in spite of .gitignore is an input, also while another is committed alone", async () => {
    const source = `export const t = task(cached({ inputs: "auto" }), () => shell("echo t >> marks.log"));
      export default defineConfig({ observe: false });`;
    const files = project(source, { ".gitignore": "*.log\nforced.txt\n", "other.txt": "" });
    const { top, p } = checkout(folder, isLinked, files);
    p.write("forced.txt", "");
    p.write("other.txt", "edited");
    await p.ok("t");
    await p.ok("t");
    p.git("add", "--force", "forced.txt");
    const script = `${NTASK} --cwd ${folder} t --json > "$OUT/run"`;
    const out = await withHook(top, "pre-commit", script, ["commit", "-m", "x", `${folder}/other.txt`]);
    expect(JSON.parse(out.read("run")).tasks[0].causes.map((cause) => cause.text)).toEqual(["forced.txt added"]);
    expect(await p.ran("t")).toEqual([]);
    expect(p.read(".ntask/history-v1/runs.jsonl")).toContain(top.git("rev-parse", "main"));
  });
});

test("neither the index nor the one that a hook is given is written, and no other hook is started", async () => {
  const { top, p } = checkout("web", true);
  p.tasks(`/* note */ ${EACH}`);
  touch(p, "packages/ui/src/a.txt");
  const hooks = new Project({ "post-index-change": '#!/bin/sh\necho started > "$(dirname "$0")/started"\n' });
  chmodSync(hooks.path("post-index-change"), 0o755);
  const env = { GIT_CONFIG_COUNT: "1", GIT_CONFIG_KEY_0: "core.hooksPath", GIT_CONFIG_VALUE_0: hooks.root };
  const before = indexOf(top);
  await p.ok("test --affected=main", { env });
  await p.ok("test --filter [main]", { env });
  expect([indexOf(top) === before, hooks.exists("started")]).toEqual([true, false]);

  const script = `touch -t 200001010000 web/packages/app/src/a.txt
    cp "$GIT_INDEX_FILE" "$OUT/before"
    ${NTASK} --cwd web test --affected=main
    cmp "$GIT_INDEX_FILE" "$OUT/before"`;
  await withHook(top, "pre-commit", script, ["commit", "-am", "x"]);
  expect(top.git("status", "--porcelain")).toBe("");
});

test("an edit counts that leaves the file's size and time as the index has them", async () => {
  const { top, p } = checkout(".", false);
  const path = "packages/docs/src/a.txt";
  top.git("config", "core.trustctime", "false");
  touch(p, path);
  top.git("add", path);
  p.write(path, "DOCS");
  for (const file of [path, ".git/index"]) touch(p, file);
  expect((await p.json("test --affected=main --list")).tasks).toMatchObject([{ name: "docs.test" }]);
});

test("a task's commands get the hook's variables", async () => {
  const source = `export const staged = task(async () => mark((await shell("git diff --cached --name-only", { capture: true })).stdout.trim()));`;
  const { top, p } = checkout(".", true, project(source, { "a.txt": "", ".gitignore": "marks.log" }));
  p.write("a.txt", "edited, and not staged");
  await withHook(top, "pre-commit", `${NTASK} staged --affected=main`, ["commit", "-am", "x"]);
  expect(p.marks()).toEqual(["a.txt"]);
});

test("a hook of one repository can run ntask in another", async () => {
  const [{ top }, { p: other }] = [checkout(".", true), checkout(".", false)];
  other.write("packages/docs/src/a.txt", "edited");
  const script = `${NTASK} --cwd "$OTHER" test --affected=main --list --json > "$OUT/affected"`;
  const out = await withHook(top, "pre-commit", script, ["commit", "--allow-empty", "-m", "x"], { OTHER: other.root });
  expect(namesIn(out, "affected")).toEqual(["docs.test"]);
});

test("GIT_DIR and GIT_WORK_TREE still name a checkout that has no .git, also by relative paths", async () => {
  const { top, p } = checkout("web", false);
  const commit = top.git("rev-parse", "HEAD");
  renameSync(top.path(".git"), top.path("../apart.git"));
  p.write("packages/docs/src/a.txt", "edited");
  const env = { GIT_DIR: "../apart.git", GIT_WORK_TREE: "." };
  expect(await top.ran("--cwd web test --affected=main", { env })).toEqual(["docs.build", "docs.test"]);
  expect(p.read(".ntask/history-v1/runs.jsonl")).toContain(commit);
});
