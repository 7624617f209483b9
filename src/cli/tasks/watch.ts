// ntask watch TASK…
import { UserError } from "../../base/errors.ts";
import { Workspace } from "../../cache/workspace.ts";
import type { Project } from "../../define/project.ts";
import { SourceSet } from "../../loader/sources.ts";
import type { Session } from "../../runner/session.ts";
import { Watch } from "../../runner/watch/watch.ts";
import { EXIT } from "../exit.ts";
import { lastSources, load } from "../open.ts";
import { openReporter } from "../reporter.ts";
import { openSession, runOptionsFrom } from "../settings.ts";
import { abortOnSignals } from "../signals.ts";
import { checkRequired, parseRequest, type Request } from "../targets.ts";

/** `words` are parsed again after each reload, since the flags may have changed. */
export async function watchCommand(first: Project, request: Request, words: readonly string[]): Promise<number> {
  if (request.targets.size === 0) throw new UserError("watch needs a task: ntask watch test.");
  const other = ["affected", "shard", "distribute"].find((name) => request.options.on(name));
  if (other) throw new UserError(`--${other} is for a single run, and does not go with watch. Remove one of them.`);
  const controller = abortOnSignals();
  const workspace = new Workspace(first.root, false);
  let project = first;
  let session: Session | undefined;
  const reporter = await openReporter(project, request, {
    controller,
    session: () => session,
    rerun: () => watch.rerun(),
  });
  const optionsFor = async (parsed: Request): ReturnType<typeof runOptionsFrom> => {
    return { ...(await runOptionsFrom(project, parsed, controller.signal)), ...reporter.overrides };
  };
  let options = await optionsFor(request);
  // Packages, and folders above the root, are looked at when something else changes, but are not watched.
  const watchable = (): ReturnType<typeof lastSources> =>
    lastSources().filter(
      ([path, digest]) =>
        !/[\\/]node_modules[\\/]/.test(path) && (digest !== "" || !workspace.relative(path).startsWith("..")),
    );

  const watch: Watch = new Watch({
    emit: reporter.listen,
    signal: controller.signal,
    restart: request.options.on("restart"),
    open(overrides) {
      const next = openSession(project, { ...options, ...overrides, scanner: session?.scanner }, reporter.listen);
      checkRequired(next.order, options.targets);
      return (session = next);
    },
    sources: () => watchable().map(([path]) => path),
    changedSource() {
      const now = new SourceSet(0);
      const changed = lastSources().find(([path, digest]) => now.digestOf(path) !== digest);
      return changed && { path: workspace.relative(changed[0]), change: changed[1] === "" ? "added" : "modified" };
    },
    async reload() {
      for (const name of Object.keys(process.env)) if (!(name in first.initialEnv)) delete process.env[name];
      Object.assign(process.env, first.initialEnv);
      ({ project } = await load(first, false));
      options = await optionsFor(parseRequest(words, project.tasks));
    },
  });
  try {
    await watch.loop();
  } finally {
    reporter.close();
  }
  return EXIT.ok;
}
