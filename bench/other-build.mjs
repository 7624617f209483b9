// Times this build beside another one, such as the last release: node bench/other-build.mjs PATH/TO/BUILT/CHECKOUT
// Each has a workspace of its own. They take turns, and swap places in each round, so that a drift hits both alike.
import { join, resolve } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { monorepo } from "./monorepo.mjs";
import { BIN, median, report, timed } from "./rig.mjs";

if (!process.argv[2]) throw new Error("Name the other checkout: node bench/other-build.mjs PATH");
const bins = [BIN, join(resolve(process.argv[2]), "dist", "bin.cjs")];

for (const { packages, filesEach, rounds } of [
  { packages: 100, filesEach: 100, rounds: { cold: 7, restore: 21, edit: 21, noop: 201 } },
  { packages: 5, filesEach: 20, rounds: { noop: 201 } },
]) {
  const contenders = bins.map((bin) => {
    const { root, measure } = monorepo("ntask", packages, filesEach);
    return async (situation) =>
      (await measure(situation, () => timed(process.execPath, [bin, "build", "-j2"], root))).ms;
  });
  for (const time of contenders) await time("cold");
  for (const [situation, count] of Object.entries(rounds)) {
    await sleep(100);
    for (const time of contenders) await time(situation);
    const runs = [[], []];
    for (let round = 0; round < count; round++)
      for (const index of round % 2 ? [0, 1] : [1, 0]) runs[index].push(await contenders[index](situation));
    const [own, other] = runs.map(median);
    report(`${situation}, ${packages} packages: ${own.toFixed(1)} ms, other ${other.toFixed(1)} ms`, own / other, "×");
  }
}
