// Where there is no strace: sees the files that a body itself reads, by wrapping node:fs.
import fs from "node:fs";
import { syncBuiltinESMExports } from "node:module";
import { resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { taskContext } from "../body/context.ts";
import type { Tracer } from "./strace.ts";

const READERS = ["readFile", "open", "copyFile", "cp", "createReadStream"].flatMap((name) => [name, `${name}Sync`]);

export function fsTracer(): Tracer {
  let reads = new Set<string>();
  for (const holder of [fs, fs.promises] as unknown as Record<string, unknown>[]) {
    for (const name of READERS) {
      const original = holder[name];
      if (typeof original !== "function") continue;
      holder[name] = function (this: unknown, ...args: unknown[]): unknown {
        const [path, flags] = args;
        const onlyWrites =
          name.startsWith("open") &&
          (typeof flags === "number" ? flags & fs.constants.O_WRONLY : /^[wa]/.test(String(flags)));
        if (taskContext.getStore() && !onlyWrites) {
          if (path instanceof URL) reads.add(fileURLToPath(path));
          else if (typeof path === "string" || Buffer.isBuffer(path)) reads.add(resolve(String(path)));
        }
        return Reflect.apply(original, this, args);
      };
    }
  }
  syncBuiltinESMExports();
  return () => {
    reads = new Set();
    return async () => reads;
  };
}
