// Tells the scripts that deploy, publish or migrate. Skipping one would skip its whole purpose.
import type { Step } from "./plan.ts";
import { type Call, callsOf, wordsOfName } from "./scripts.ts";

export const NEVER_CACHED = "Never cached, since they seem to deploy, publish or migrate";

const VERB = /\b(deploy|publish|migrate)\b/;

/** Programs and subcommands. They are looked for anywhere in a command, since many programs only start another. */
const COMMANDS = [
  "gh-pages|semantic-release|release-it|rsync|scp|surge",
  "vercel(?! (build|dev|pull|env))",
  "(git|docker|podman|drizzle-kit|helm)( .*)? (--)?push(:\\w+)?",
  "db (push|seed|reset)",
  "migrations?[: ](run|up|apply)",
  "(terraform|tofu|kubectl)( .*)? apply",
  "(pulumi|dbmate|goose|node-pg-migrate)( .*)? up",
  "(helm|alembic)( .*)? (install|upgrade)",
  "(wrangler|twine)( .*)? upload",
  "aws( .*)? s3 (sync|cp)",
  "gh release",
];
const COMMAND = new RegExp(`(?<! --\\w[\\w-]*)(^| )(${COMMANDS.join("|")})( |$)`);
const INTERPRETER = /^(node|tsx|ts-node|bun|deno|jiti|zx|sh|bash|python3?)$/;

function isRisky({ program, path, args }: Call): boolean {
  // An argument may be a command of its own, as in `sh -c "…"`.
  const words = args.flatMap((arg) => arg.split(/\s+/));
  if (/^(echo|printf)$/.test(program) || words.includes("--dry-run")) return false;
  const runsFiles = INTERPRETER.test(program) && !words.includes("--test");
  const files = [path, ...(runsFiles ? words.filter((word) => /^[^-].*\.\w+$/.test(word)) : [])].map(wordsOfName);
  // A plain word after an option is its value, as in `--mode deploy`. A path is only a tool's input.
  const subcommands = words.filter(
    (word, at) => /^\w[\w:-]*$/.test(word) && (word.includes(":") || !/^--?\w[\w-]*$/.test(words[at - 1] ?? "")),
  );
  return (
    [...files, ...subcommands.map(wordsOfName)].some((text) => VERB.test(text)) ||
    files.some((text) => /\bmigrations (run|up|index)\b/.test(text)) ||
    COMMAND.test([program, ...words].join(" "))
  );
}

/** `withoutHooks` are pre and post scripts that do not count. */
export function changesTheWorld(step: Step, withoutHooks: readonly string[] = []): boolean {
  const name = wordsOfName(step.name);
  const isCheck = /^(test|lint|check|typecheck)\b/.test(name);
  const isWeaklyNamed =
    /\b(release|push|seed|upload|promote|rollback|migrations?)\b/.test(name) && !/^(build|gen)|\bgen/.test(name);
  return (!isCheck && (VERB.test(name) || isWeaklyNamed)) || callsOf(step, withoutHooks).some(isRisky);
}
