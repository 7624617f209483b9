// The executable. It runs the bundle with V8's code cache, which spares each start the parsing of all of it.
// The cache is kept beside the bundle: whoever can write there can change the code anyway.
import { accessSync, constants, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { sep } from "node:path";
import { Script } from "node:vm";
import { BUILD_ID } from "../base/build.ts";
import type * as Main from "./main.ts";

const folder = import.meta.dirname;
const filename = `${folder}${sep}cli.cjs`;
const cachePath = `${folder}${sep}cli-${BUILD_ID}-${process.version}-${process.arch}.cache`;

function attempt<T>(action: () => T): T | undefined {
  try {
    return action();
  } catch {
    // Without a cache, as in an installation that is read-only, ntask only starts a little later.
    return undefined;
  }
}

const cachedData = attempt(() => readFileSync(cachePath));
const script = new Script(readFileSync(filename, "latin1"), { filename, cachedData });
const exported = { exports: {} as typeof Main };
(script.runInThisContext() as (...args: unknown[]) => void)(exported, require, filename, folder);

/** Called after a run, when V8 has compiled the functions that runs use. */
function keepCode(): void {
  if (cachedData && !script.cachedDataRejected) return;
  const temporary = `${cachePath}.${process.pid}.cache`;
  attempt(() => {
    accessSync(folder, constants.W_OK);
    // V8 does not check a cache for damage, so it must be whole on disk before it gets its name.
    writeFileSync(temporary, script.createCachedData(), { flush: true });
    renameSync(temporary, cachePath);
  });
  attempt(() => rmSync(temporary, { force: true }));
}

exported.exports.main(process.argv.slice(2), keepCode);
