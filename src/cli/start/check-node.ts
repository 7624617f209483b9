// Stops on a Node that is too old. The executable imports this first, since such a Node may lack even `node:fs`.
import { NODE_PROBLEM } from "../../base/runtimes.ts";

if (NODE_PROBLEM) {
  process.stderr.write(`error: ${NODE_PROBLEM}\n`);
  process.exit(2);
}
