// Lets a recording see which environment variables the code in this process reads and sets.
import { singleton } from "../../base/singleton.ts";
import { currentRecording, type Recording } from "../body/context.ts";

const state = singleton("variables", () => ({ real: process.env, proxy: undefined as object | undefined }));

/** The environment itself. Using it is seen by no recording. */
export const realEnv: NodeJS.ProcessEnv = state.real;

export const isEnv = (value: unknown): boolean => value === state.real || value === process.env;

/** Makes the environment what it was when the copy was taken. */
export function resetEnv(copy: Readonly<NodeJS.ProcessEnv>): void {
  for (const name of Object.keys(realEnv)) if (!(name in copy)) delete realEnv[name];
  Object.assign(realEnv, copy);
}

/** Node looks at these when it starts a process or loads a module. */
const NODES_OWN = /^(NODE_(?!ENV$)|WATCH_REPORT_DEPENDENCIES$)/;

/** The reads since the names were last listed. Whoever goes on to read most of them is only copying the environment. */
let listing: { readonly size: number; readonly reads: Map<string, Recording> } | undefined;

function endListing(): void {
  const { size = 0, reads = new Map<string, Recording>() } = listing ?? {};
  listing = undefined;
  if (reads.size * 2 <= size) for (const [name, recording] of reads) recording.noteVariable?.(name);
}

function noteRead(name: string | symbol): void {
  const recording = currentRecording();
  if (!recording || typeof name !== "string" || name in Object.prototype || /^(toJSON|then)$|[*=\0]/.test(name)) return;
  if (listing && name in realEnv && !listing.reads.has(name)) {
    if (listing.reads.set(name, recording).size === listing.size) listing = undefined;
  } else if (!NODES_OWN.test(name)) recording.noteVariable?.(name);
}

function noteWrite(name: string | symbol): void {
  if (typeof name === "string") currentRecording()?.noteSet?.(name, realEnv[name]);
}

export function hookVariables(): void {
  if (state.proxy) return;
  const proxy = new Proxy(realEnv, {
    get: (_, name): unknown => (noteRead(name), Reflect.get(realEnv, name)),
    has: (_, name): boolean => (listing ?? noteRead(name), name in realEnv),
    getOwnPropertyDescriptor: (_, name) => (listing ?? noteRead(name), Reflect.getOwnPropertyDescriptor(realEnv, name)),
    set: (_, name, value): boolean => (noteWrite(name), Reflect.set(realEnv, name, value)),
    deleteProperty: (_, name): boolean => (noteWrite(name), Reflect.deleteProperty(realEnv, name)),
    ownKeys(): (string | symbol)[] {
      const names = Reflect.ownKeys(realEnv);
      endListing();
      if (currentRecording()) {
        listing = { size: names.length, reads: new Map() };
        queueMicrotask(endListing);
      }
      return names;
    },
  });
  process.env = state.proxy = proxy;
  // A proxy cannot be cloned.
  const clone = globalThis.structuredClone;
  globalThis.structuredClone = (value, options) =>
    clone(value === proxy ? ({ ...realEnv } as typeof value) : value, options);
}
