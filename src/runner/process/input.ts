// Node's pipes are sockets, and on Linux a program cannot open a socket as /dev/stdin. So there a command gets its input
// as a shell gives a here-document: in a file that has no name, and that is gone once it is closed.
import { closeSync, constants, openSync, writeSync } from "node:fs";
import { tmpdir } from "node:os";

const O_TMPFILE = 0o20000000 | constants.O_DIRECTORY;

/** Gives a descriptor that the caller must close, or `undefined` if the input has to go through a pipe. */
export function openInput(input: string | Uint8Array): number | undefined {
  if (process.platform !== "linux") return undefined;
  let descriptor: number | undefined;
  try {
    descriptor = openSync(tmpdir(), O_TMPFILE | constants.O_RDWR, 0o600);
    const bytes = typeof input === "string" ? Buffer.from(input) : input;
    // Writing at a position leaves the descriptor at the start, where the command begins to read.
    for (let at = 0; at < bytes.length;) at += writeSync(descriptor, bytes, at, bytes.length - at, at);
    return descriptor;
  } catch {
    // The folder is missing or full, or its file system has no such files.
    if (descriptor !== undefined) closeSync(descriptor);
    return undefined;
  }
}
