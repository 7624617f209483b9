import { Queue, QueueEvents } from "bullmq";
import { afterEach, expect, test } from "vitest";
import { until } from "../support/rig.ts";
import { cluster } from "./cluster.ts";
import { stopServers } from "./servers.mjs";

afterEach(stopServers);

const BUILD = `export const build = task(cached({ inputs: ["src/"], outputs: ["dist/"], env: ["STAGE"] }), async ({ word = "" }) => {
  await step("build"); put("dist/a.txt", fs.readFileSync("src/a.txt", "utf8") + word); });`;

test("uncached tasks, barriers and services stay, and values and logs travel", async () => {
  const c = await cluster(`
    export const stamp = task(async () => { await step("stamp"); return new Map([["n", 2n]]); });
    export const double = task({ deps: [stamp] }, cached(), async () => { await shell("echo from afar"); return resultOf(stamp).get("n") * 2n; });
    export const alone = task({ deps: [double], parallel: false }, cached({ outputs: ["dist/"] }), () => put("dist/n", String(resultOf(double))));
    export const after = task({ deps: [alone] }, cached(), () => fs.readFileSync("dist/n", "utf8"));
    export const db = task({ service: { ready: "up" } }, () => shell("echo up; sleep 60"));
    export const query = task({ deps: [db] }, cached(), () => {});
    export const own = task(cached({ remote: false }), () => {});
    export const all = task({ deps: [after, query, own] }, () => console.log("got", resultOf(after)));`);
  await c.worker("w1");
  const { by, all, warned, tasks } = await c.run("all").result;
  expect(by).toMatchObject({ stamp: "ran", double: "w1", alone: "ran", after: "w1", query: "ran", own: "ran" });
  expect([warned, c.steps().map(({ who }) => who)]).toEqual(["", ["run"]]);
  expect(all.match(/\[double\] from afar/g)).toHaveLength(1);
  expect(all).toMatch(/running double on w1 \(first run\)[^]*\+ double \(\S+\) on w1[^]*\[all\] got 4/);
  expect(tasks.find(({ name }) => name === "double")).toMatchObject({ status: "ran", causes: [{ kind: "first-run" }] });
  expect((await c.run("after").result).by).toMatchObject({ double: "cached", after: "cached" });
  expect((await c.run("after --force after").result).by).toMatchObject({ double: "cached", after: "w1" });
  expect(await c.p.ok("history double --json", { env: c.env })).toContain('"worker": "w1"');
});

test("a failure comes back with its log and its retries, and the jobs that wait are taken back", async () => {
  const c = await cluster(`
    export const bad = task({ retries: 1 }, cached(), () => step("bad").then(() => shell("echo broken >&2; exit 3")));
    const gap = task(() => step("gap"));
    export const rest = matrix({ n: [1, 2, 3] }, () => task({ deps: [gap] }, cached(), () => step("rest")));`);
  await c.worker("w1");
  c.hold("bad", "gap", "rest");
  const run = c.run("bad rest -j 2");
  await c.reached("bad");
  c.release("gap");
  await until(async () => (await c.ask((redis) => redis.llen("bull:ntask-v1-default:wait"))) === 3);
  c.release("bad");
  await until(() => /x bad failed/.test(run.output.all) && run.output.all.match(/skipped/g)?.length >= 2);
  c.release("rest");
  const { code, all, by } = await run.result;
  expect([code, by.bad]).toEqual([1, "w1"]);
  expect(all).toMatch(/\[bad\] broken\nretrying bad \(attempt 2 of 2\)[^]*code 3/);
  expect(c.steps().filter(({ task }) => task === "rest").length).toBeLessThan(2);
});

test("a worker declines a key that it computes differently, and names the difference", async () => {
  const c = await cluster(`${BUILD} export const check = task({ deps: [build] }, cached(), () => step("check"));`);
  const stale = await c.worker("stale", { change: (clone) => clone.write("src/a.txt", "old"), env: { STAGE: "x" } });
  const first = await c.run("check").result;
  expect([first.by, c.p.read("dist/a.txt")]).toEqual([{ build: "ran", check: "ran" }, "one"]);
  expect(first.warned).toBe(
    "The worker stale declined it: src/a.txt differs, env STAGE is only there.\nNo worker fits some tasks, so they run on this machine.",
  );
  await c.worker("fit");
  expect((await c.run("check --force build --force check").result).by).toEqual({ build: "fit", check: "fit" });
  expect(stale.clone.exists("dist")).toBe(false);
});

test("a worker follows its checkout without a restart", async () => {
  const c = await cluster(BUILD);
  const { clone } = await c.worker("w1");
  c.p.edit("tasks.ts", "+ word", '+ word + "!"');
  expect((await c.run("build").result).warned).toContain("declined it: code tasks.ts: build differs");
  clone.write("tasks.ts", c.p.read("tasks.ts"));
  expect([(await c.run("build --word=x").result).by, c.p.read("dist/a.txt")]).toEqual([{ build: "w1" }, "onex!"]);
});

test("two runs share a pool, and never each other's outputs in one checkout", async () => {
  const c = await cluster(
    `${BUILD} export const pack = task({ deps: [build] }, cached({ outputs: ["out/"] }), async () => { await step("pack"); copy("dist/a.txt", "out/a.txt"); });`,
  );
  await c.worker("w1", { args: ["-j", "4"] });
  const other = c.p.clone();
  await other.ok("build --word=B", { env: c.env });
  c.hold("pack");
  const first = c.run("build --word=A pack");
  await c.reached("pack");
  const second = c.run("build --word=B pack", other);
  await until(async () => (await c.ask((redis) => redis.llen("bull:ntask-v1-default:active"))) === 2);
  c.release("pack");
  expect([(await first.result).by.pack, (await second.result).by.pack]).toEqual(["w1", "w1"]);
  expect([c.p.read("out/a.txt"), other.read("out/a.txt")]).toEqual(["oneA", "oneB"]);
});

test("TLS and a password work, and the password is never printed", async () => {
  const password = "p@ss/w0rd";
  const c = await cluster(
    `export const leak = task(cached(), () => console.log("it is p@ss" + "/w0rd"));`,
    {},
    { password, tls: true },
  );
  const worker = await c.worker("w1");
  const good = await c.run("leak").result;
  const wrong = c.url.replace("w0rd", "w0rd2");
  const options = { env: c.env };
  const printed = [
    good.all,
    worker.output.all,
    await c.p.ok(`leak --force leak --distribute ${c.url.replace(/:[^/]+@/, "").replace("rediss/", "rediss:/")}`, {
      env: { ...c.env, NTASK_QUEUE_PASSWORD: password },
    }),
    await c.p.refused(`worker --queue ${wrong}`, options),
    await c.p.refused(`worker --queue ${c.url}`, { env: { ...c.env, NODE_EXTRA_CA_CERTS: "" } }),
    await c.p.refused(`leak ${c.url}`, options),
    await c.p.refused(`leak --distribute redis://:${password}@127.0.0.1`, options),
  ];
  expect(printed.join("")).not.toContain("w0rd");
  expect(printed).toEqual(
    ["[leak] it is ***", "+ leak", "on w1", "WRONGPASS", "self-signed", "There is no task", "Percent-encode"].map(
      (text) => expect.stringContaining(text),
    ),
  );
});

test("a job has no code and no secret, and cannot start an uncached task or pass what is no flag", async () => {
  const c = await cluster(`${BUILD} export const release = task(() => step("release"));
    export const sign = task(cached(), ({ token }: { token: string }) => {});`);
  await c.worker("w1");
  expect((await c.run("sign --token=hunter22").result).warned).toContain('"sign" has a secret argument');
  c.hold("build");
  const run = c.run("build --word=x");
  await c.reached("build");
  const connection = { host: "127.0.0.1", port: c.port };
  const [queue, events] = [
    new Queue("ntask-v1-default", { connection }),
    new QueueEvents("ntask-v1-default", { connection }),
  ];
  const [{ data }] = await queue.getActive();
  c.release("build");
  const task = { name: "build", args: { word: "x" }, key: (await run.result).tasks[0].key };
  expect(data).toEqual({ run: expect.any(String), task, upstream: [], force: false, color: false, declinedBy: [] });
  for (const [wrong, reason] of [
    [{ name: "release", args: {} }, "not a task for workers"],
    [{ args: { word: ["x"] } }, "does not take these arguments"],
    [{ name: "gone" }, 'no task "gone"'],
  ] as const) {
    const job = await queue.add("task", { ...data, task: { ...task, ...wrong } });
    expect((await job.waitUntilFinished(events)).answer.reason).toContain(reason);
  }
  await Promise.all([queue.close(), events.close()]);
  expect(c.steps()).toHaveLength(1);
});

test("a very long log arrives with its start and its end", async () => {
  const c = await cluster(`export const loud = task(cached(), () => shell("seq 1500000"));`);
  await c.worker("w1");
  const { all } = await c.run("loud").result;
  expect(["[loud] 1\n", "[loud] 1500000\n", "the middle of this log"].filter((text) => !all.includes(text))).toEqual(
    [],
  );
  expect(all).not.toContain("[loud] 1000000\n");
});

test("a task stays here once another has changed the environment", async () => {
  const c = await cluster(`const setUp = task(() => { process.env.FLAVOUR = "prod"; });
    export const use = task({ deps: [setUp] }, cached({ outputs: ["out"] }), () => shell("echo $FLAVOUR > out"));`);
  await c.worker("w1");
  expect([(await c.run("use").result).warned, c.p.read("out")]).toEqual([
    expect.stringContaining("variable FLAVOUR"),
    "prod\n",
  ]);
});

test("observed tasks run on a worker, but its result does not count if it read other files than the run has", async () => {
  const c = await cluster(`
    export const build = task(cached({ inputs: "auto", outputs: "auto" }), () => shell("mkdir dist; grep one src/a.txt > dist/a.txt"));
    export const check = task({ deps: [build] }, cached({ inputs: "auto" }), () => shell("cat dist/a.txt"));`);
  await c.worker("w1");
  const first = await c.run("check").result;
  expect([first.by, first.warned, c.p.read("dist/a.txt")]).toEqual([{ build: "w1", check: "w1" }, "", "one\n"]);
  expect((await c.run("check").result).by).toEqual({ build: "cached", check: "cached" });

  c.p.write("src/a.txt", "one more");
  const second = await c.run("build").result;
  expect([second.by, c.p.read("dist/a.txt")]).toEqual([{ build: "ran" }, "one more\n"]);
  expect(second.warned).toContain("the files or variables that it used on w1 differ from those here");
});

test("workers take tasks with arguments of their own, and those that a body runs", async () => {
  const c = await cluster(`${BUILD}
    const count = task(cached(), ({ n }: { n: number }) => n * 2);
    export const prepare = task(async () => { await run(build, { word: "!" }); await run(count, { n: 1 }); });
    export const pack = task({ deps: [series(prepare, count.with({ n: 2 }))] }, cached(), () => fs.readFileSync("dist/a.txt", "utf8"));
    export const all = task({ deps: [pack] }, () => console.log("got", resultOf(pack)));`);
  await c.worker("w1");
  const { by, all, warned } = await c.run("all").result;
  expect(by).toMatchObject({
    'build(word="!")': "w1",
    "count(n=1)": "w1",
    "count(n=2)": "w1",
    prepare: "ran",
    pack: "w1",
  });
  expect([warned, c.p.read("dist/a.txt")]).toEqual(["", "one!"]);
  expect(all).toContain("got one!");
});
