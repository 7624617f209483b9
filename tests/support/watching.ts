// Runs a watch, and waits for it.
import { expect } from "vitest";
import { type Project, until } from "./rig.ts";

export async function watching(p: Project, args: string, env = {}) {
  const run = p.start(args, { env });
  const count = (text: string) => run.output.all.split(text).length - 1;
  const watch = {
    ...run,
    runs: () => count(" skipped in "),
    /** Does something, waits until the watch is idle again, and gives what it printed meanwhile. */
    async after(action: () => unknown) {
      const [idles, from] = [count("watching for changes"), run.output.all.length];
      await action();
      await until(() => count("watching for changes") > idles).catch(() => expect.fail(run.output.all));
      return run.output.all.slice(from);
    },
  };
  await watch.after(() => {});
  return watch;
}
