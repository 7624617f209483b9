// Times ntask beside Turborepo, Nx and Wireit, which it installs in the temporary folder. The runners take turns.
//   node bench/peers.mjs [--peers turbo,nx,wireit] [--packages 100] [--files 100] [--runs 5] [--situations noop,edit]
import { readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { parseArgs } from "node:util";
import { monorepo } from "./monorepo.mjs";
import { median, REPO, timed } from "./rig.mjs";
import { install, QUIET } from "./tools.mjs";

const RUNNERS = {
  ntask: { args: "build -j 2" },
  turbo: {
    version: "2.11.14",
    args: "run build --concurrency=2",
  },
  nx: {
    version: "24.1.1",
    args: "run-many -t build --parallel=2",
    env: (root) => ({
      NX_DAEMON: "false",
      NX_NO_CLOUD: "true",
      NX_TUI: "false",
      NX_CACHE_DIRECTORY: `${root}/.nx/cache`,
      NX_WORKSPACE_DATA_DIRECTORY: `${root}/.nx/data`,
    }),
  },
  // Wireit learns its script from npm's variables. Setting them spares it npm's own start.
  wireit: {
    version: "0.15.0",
    args: "",
    env: (root) => ({
      WIREIT_CACHE: "local",
      WIREIT_PARALLEL: "2",
      npm_lifecycle_event: "build",
      npm_package_json: `${root}/package.json`,
      npm_config_user_agent: "npm/11.0.0",
    }),
  },
};

const defaults = {
  peers: "turbo,nx,wireit",
  packages: "100",
  files: "100",
  runs: "5",
  situations: "noop,edit,restore,cold",
};
const { values } = parseArgs({
  options: Object.fromEntries(
    Object.entries(defaults).map(([name, value]) => [name, { type: "string", default: value }]),
  ),
});

const contenders = ["ntask", ...values.peers.split(",").filter(Boolean)].map((name) => {
  const { version, args, env } = RUNNERS[name];
  const home = version ? join(install(`${name}@${version}`), name) : REPO;
  const { bin } = JSON.parse(readFileSync(join(home, "package.json"), "utf8"));
  const { root, measure } = monorepo(name, Number(values.packages), Number(values.files));
  symlinkSync(home, join(root, "node_modules", name));
  const argv = [join(home, bin[name] ?? bin), ...args.split(" ").filter(Boolean)];
  const variables = { ...QUIET, ...env?.(root) };
  return {
    name,
    time: async (situation) => (await measure(situation, () => timed(process.execPath, argv, root, variables))).ms,
  };
});

for (const { time } of contenders) await time("cold");
// Every runner distrusts timestamps that are only a moment old.
await sleep(2100);
for (const { time } of contenders) await time("noop");

const table = {};
for (const situation of values.situations.split(",")) {
  const times = contenders.map(() => []);
  for (let run = 0; run < Number(values.runs); run++)
    for (const [index, { time }] of contenders.entries()) times[index].push(await time(situation));
  const [own, ...others] = times.map(median);
  table[situation] = Object.fromEntries(
    contenders.map(({ name }, index) => [name, Math.round([own, ...others][index])]),
  );
  if (others.length > 0) table[situation].lead = Number((Math.min(...others) / own).toFixed(2));
}
console.log(`${values.packages} packages × ${values.files} files, median ms of ${values.runs} runs`);
console.table(table);
