// The way to the parts of the compiler that running code needs. The compiler is a file of its own, loaded on demand.
import type * as Compiler from "./compile.ts";

const compiler = (): typeof Compiler => require("./compile.ts") as typeof Compiler;

export const describeFunction: typeof Compiler.describeFunction = (text) => compiler().describeFunction(text);

export const filesImportedBy: typeof Compiler.filesImportedBy = (...args) => compiler().filesImportedBy(...args);
