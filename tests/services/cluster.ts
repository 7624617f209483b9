// A run's checkout, workers in clones of it, a Redis server and a remote cache in a folder.
import { pathToFileURL } from "node:url";
import { Redis } from "ioredis";
import { Project, project, until } from "../support/rig.ts";
import { redis } from "./servers.mjs";

/** Tasks meet the test in a folder that all checkouts share. `step` marks a task, and waits while it is held. */
const HELPERS = `const { MEET } = process.env;
const who = () => fs.existsSync("../who") ? fs.readFileSync("../who", "utf8") : "run";
async function step(name: string) {
  fs.appendFileSync(MEET + "/marks.log", name + " " + who() + " " + process.pid + "\\n");
  while (fs.existsSync(MEET + "/" + name + ".held")) await new Promise((resolve) => setTimeout(resolve, 10));
}
`;

export async function cluster(tasks: string, files: Record<string, string> = {}, settings = {}) {
  const server = await redis(settings);
  const meet = new Project();
  const p = project(HELPERS + tasks, { "src/a.txt": "one", ...files });
  const env = { MEET: meet.root, NTASK_REMOTE: pathToFileURL(meet.path("remote")).href, NODE_EXTRA_CA_CERTS: "" };
  if ("tls" in settings) env.NODE_EXTRA_CA_CERTS = server.ca;
  const steps = () =>
    meet.marks().map((line) => {
      const [task, who, pid] = line.split(" ");
      return { task, who, pid: Number(pid) };
    });

  async function worker(
    name: string,
    { change = (clone: Project): unknown => clone, args = [] as string[], env: own = {} } = {},
  ) {
    const clone = p.clone();
    // The name lies outside the checkout, since a file in it that a body reads is in the key.
    clone.write("../who", name);
    change(clone);
    const started = clone.start(["worker", "--queue", server.url, "--name", name, ...args], {
      env: { ...env, ...own },
    });
    await until(() => started.output.all.includes("is ready") || started.child.exitCode !== null);
    if (started.child.exitCode !== null) throw new Error(started.output.all);
    return { ...started, clone };
  }

  function run(args: string, from = p, own = {}) {
    const started = from.start([...args.split(" "), "--distribute", server.url, "--json"], { env: { ...env, ...own } });
    const result = started.done.then(({ stdout, all, code }) => {
      if (stdout === "") throw new Error(all);
      const json = JSON.parse(stdout);
      const by = Object.fromEntries(json.tasks.map((task) => [task.name, task.worker ?? task.status]));
      return { ...json, all, code, by, warned: json.warnings.map(({ message }) => message).join("\n") };
    });
    return { ...started, result };
  }

  async function ask<T>(question: (client: Redis) => Promise<T>) {
    const client = new Redis(server.url);
    return question(client).finally(() => client.disconnect());
  }

  return {
    p,
    env,
    ...server,
    worker,
    run,
    ask,
    steps,
    reached: (task: string, times = 1) => until(() => steps().filter((step) => step.task === task)[times - 1]),
    hold: (...names: string[]) => names.forEach((name) => meet.write(`${name}.held`, "")),
    release: (...names: string[]) => meet.remove(...names.map((name) => `${name}.held`)),
  };
}
