// The way to the parts of the compiler that running code needs. The compiler is a file of its own, loaded on demand.
import type * as Compiler from "./compile.ts";

export const compiler = (): typeof Compiler => require("./compile.ts") as typeof Compiler;
