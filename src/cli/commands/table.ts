// The built-in commands. Each one's code is loaded only when it is called.
import type { Project } from "../../define/project.ts";
import type { Options, OptionList } from "../options.ts";

export interface Call {
  readonly options: Options;
  /** The words after the command's name. */
  readonly words: readonly string[];
  readonly project: () => Promise<Project>;
  /** Where ntask was started. */
  readonly startedIn: string;
}

export interface Command {
  /** One word, or two for a command of a family: `cache clean`. */
  readonly name: string;
  /** `<word>` is required and `[word]` optional. */
  readonly usage?: string;
  readonly description: string;
  readonly options?: OptionList;
  readonly run: (call: Call) => Promise<number>;
}

/** A user's task of one of these names wins over the command. */
export const YIELDING = new Set(["clean", "init", "watch"]);

const clean: Omit<Command, "name"> = {
  description: "Drop the stored entries",
  options: [["--all", "Remove everything that ntask keeps, the history and the trash too"]],
  run: async (call) => (await import("./clean.ts")).cleanCommand(call),
};

const TAG = ["--tag <name=value>", "Only what has this tag (repeatable)"] as const;

export const COMMANDS: readonly Command[] = [
  {
    name: "init",
    description: "Write a tasks.ts from the scripts in package.json, and from turbo.json",
    run: async (call) => (await import("./init.ts")).initCommand(call),
  },
  { name: "clean", ...clean },
  { name: "cache clean", ...clean },
  {
    name: "cache stats",
    description: "Show what the store holds",
    run: async (call) => (await import("./cache.ts")).statsCommand(call),
  },
  {
    name: "cache gc",
    description: "Trim the store to its bounds",
    options: [
      ["--older-than <time>", "Remove entries not used for this long, such as 30d"],
      ["--max-size <size>", "Trim to this size, such as 2GB"],
    ],
    run: async (call) => (await import("./cache.ts")).gcCommand(call),
  },
  {
    name: "cache verify",
    description: "Find and drop damaged entries",
    run: async (call) => (await import("./cache.ts")).verifyCommand(call),
  },
  {
    name: "cache rm",
    usage: "<key>",
    description: "Drop one entry",
    run: async (call) => (await import("./cache.ts")).removeCommand(call),
  },
  {
    name: "cache check",
    description: "Test the remote cache",
    run: async (call) => (await import("./remote.ts")).checkCommand(call),
  },
  {
    name: "cache push",
    usage: "[task…]",
    description: "Upload the latest results that the remote cache lacks",
    run: async (call) => (await import("./remote.ts")).pushCommand(call),
  },
  {
    name: "cache keygen",
    description: "Make a key pair for signing entries",
    run: async (call) => (await import("./remote.ts")).keygenCommand(call),
  },
  {
    name: "worker",
    description: "Execute the cached tasks of distributed runs in this checkout",
    options: [
      ["--queue <url>", "The Redis server: redis://host:6379, or rediss:// for TLS"],
      ["-j, --jobs [n]", "Take n jobs at once; without n, one for each CPU"],
      ["--name <name>", "What runs call this worker; the default is the host name and the process id"],
    ],
    run: async (call) => (await import("../queue/worker.ts")).workerCommand(call),
  },
  {
    name: "history",
    usage: "[task]",
    description: "List what has run, newest first",
    options: [TAG, ["--limit <n>", "Show this many; the default is 30, and 1000 with --json"]],
    run: async (call) => (await import("./history/list.ts")).listCommand(call),
  },
  {
    name: "history show",
    usage: "<key>",
    description: "Show a result with its code and its log",
    run: async (call) => (await import("./history/show.ts")).showCommand(call),
  },
  {
    name: "history diff",
    usage: "<key> <key>",
    description: "Compare two results",
    run: async (call) => (await import("./history/show.ts")).diffCommand(call),
  },
  {
    name: "history get",
    usage: "<key>",
    description: "Print an old value, or write old outputs",
    options: [["-o, --output <folder>", "Write the outputs into this folder"]],
    run: async (call) => (await import("./history/get.ts")).getCommand(call),
  },
  {
    name: "history lineage",
    usage: "<path>",
    description: "Trace a file, or a key, back to its sources",
    run: async (call) => (await import("./history/lineage.ts")).lineageCommand(call),
  },
  {
    name: "history stats",
    usage: "[task]",
    description: "Show the hit rate, slow and flaky tasks, and common causes of a miss",
    options: [TAG],
    run: async (call) => (await import("./history/list.ts")).statsCommand(call),
  },
  {
    name: "history query",
    usage: "<sql>",
    description: "Query the history with DuckDB",
    options: [["--format <format>", "table, csv or json"]],
    run: async (call) => (await import("./history/query.ts")).queryCommand(call),
  },
];
