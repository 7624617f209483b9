// The library imports this first, so that a Node that is too old gives a clear error, and not one about a missing function.
import { UserError } from "./errors.ts";
import { NODE_PROBLEM } from "./runtimes.ts";

if (NODE_PROBLEM) throw new UserError(NODE_PROBLEM);
