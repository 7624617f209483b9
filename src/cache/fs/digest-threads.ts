// Hashes large files on worker threads, one file per core, so that the main thread stays responsive.
import { availableParallelism } from "node:os";
import { Worker } from "node:worker_threads";
import pLimit from "p-limit";

const PROGRAM = `
  const { createHash } = require("node:crypto");
  const { closeSync, openSync, readSync } = require("node:fs");
  const { parentPort } = require("node:worker_threads");
  const buffer = Buffer.allocUnsafeSlow(256 << 10);
  parentPort.on("message", (path) => {
    const fd = openSync(path, "r");
    try {
      const hash = createHash("sha256");
      for (let count; (count = readSync(fd, buffer)) > 0; ) hash.update(buffer.subarray(0, count));
      parentPort.postMessage(hash.digest("hex"));
    } finally {
      closeSync(fd);
    }
  });`;

/** Each thread costs about 10 MB, and more than eight outrun most disks. */
const limit = pLimit(Math.min(availableParallelism(), 8));
const idle: Worker[] = [];

export function digestOnThread(path: string): Promise<string> {
  return limit(
    () =>
      new Promise<string>((resolve, reject) => {
        // stdout and stderr are claimed so that Node does not pipe them into the process's own.
        const worker = idle.pop() ?? new Worker(PROGRAM, { eval: true, execArgv: [], stdout: true, stderr: true });
        worker.ref();
        worker.once("error", reject).once("message", (digest: string) => {
          worker.off("error", reject).unref();
          idle.push(worker);
          resolve(digest);
        });
        worker.postMessage(path, []);
      }),
  );
}
