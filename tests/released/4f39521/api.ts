// A program written against the API of this release. It names every export and every option.
// It must compile in every later release, so never edit it to make a test pass.
import {
  cached,
  type Cached,
  type CacheOptions,
  type Config,
  defineConfig,
  group,
  matrix,
  type Matrix,
  memo,
  type Memo,
  type MemoOptions,
  type MemoStats,
  type Package,
  type PackageRef,
  type PerPackage,
  type Remote,
  type RemoteBackend,
  type RemoteOptions,
  resultOf,
  type ResultOf,
  type Serializer,
  shell,
  ShellError,
  type ShellOptions,
  type ShellResult,
  task,
  type Task,
  type TaskEnd,
  type TaskOptions,
  workspaces,
  type Workspaces,
} from "ntask";

type Scalar = string | number | boolean;

function onTaskEnd(end: TaskEnd): void {
  end satisfies {
    name: string;
    value: unknown;
    duration: number;
    cached: boolean;
    ok: boolean;
    error: string | undefined;
    key: string | undefined;
    args: Readonly<Record<string, Scalar | readonly Scalar[]>>;
    tags: Readonly<Record<string, Scalar>>;
  };
}

// Tasks.
const cacheOptions: CacheOptions = {
  inputs: ["src/", "!src/*.md"],
  outputs: ["dist/"],
  env: ["API_*"],
  probes: ["python3 --version"],
  version: 2,
  propagate: "outputs",
  strict: false,
  clean: false,
  remote: false,
};
const cache: Cached = cached(cacheOptions);
cached();
cached({ version: "two", propagate: false });

const plain = task(() => 1);
const gathering: Task = task({ deps: [plain, "other"] });
const taskOptions: TaskOptions = {
  deps: () => [gathering, "other"],
  parallel: false,
  name: "build",
  description: "Build it",
  timeout: 1000,
  retries: 1,
  lock: "database",
  tags: { team: "web", size: 1, slow: true },
  onTaskEnd,
  interactive: false,
};
const build = task(taskOptions, cache, async ({ mode }: { mode: "dev" | "prod" }) => ({ mode }));
task(cache, taskOptions, () => {});
task(cache, () => {});
task(taskOptions, () => {});
for (const ready of [/up/, "up", 3000, { log: /up/ }, { log: "up" }, { port: 3000 }, { url: "http://localhost" }]) {
  task({ service: { ready, timeout: 1000 } }, () => shell("vite"));
}
void (build({ mode: "dev" }) satisfies Promise<{ mode: "dev" | "prod" }>);

group("web", { build, docs: { build: plain } }).docs.build satisfies Task;

@group("api")
export class Api {
  @task({ deps: [plain] })
  @cached({ inputs: ["api/"] })
  static build(): void {}
}

// Matrices and values.
const fit: Matrix<{ readonly subject: 1 | 2; readonly visit: "pre" }, () => number> = matrix(
  { subject: [1, 2], visit: ["pre"] },
  ({ subject }) => task((): number => subject),
  { name: "fit", description: "Fit a model" },
);
resultOf(fit) satisfies { params: { subject: 1 | 2 }; value: number }[];
resultOf(fit.get({ subject: 1 })) satisfies { value: number }[];
resultOf(fit.get({ subject: 1, visit: "pre" })) satisfies number;
const built: ResultOf<typeof build> = resultOf(build);
built.mode satisfies "dev" | "prod";
resultOf("other");

// Commands.
const shellOptions: ShellOptions = { cwd: "web", env: { A: "1", B: undefined }, capture: true, check: false };
const result: ShellResult = await shell("ls", shellOptions);
result satisfies { stdout: string; stderr: string; exitCode: number; duration: number; ok: boolean };
await shell(["ls", "-l"], shellOptions);
await shell`echo ${"text"} ${1} ${true} ${["a", 2]}`.catch((error: unknown) => {
  if (!(error instanceof ShellError)) return;
  error satisfies Error;
  error satisfies { command: string; exitCode: number; signal: string | undefined; stdout: string; stderr: string };
});

// Settings.
class Point {
  constructor(readonly x: number) {}
}
const point: Serializer<Point, number> = { type: Point, encode: ({ x }) => x, decode: (x) => new Point(x) };
const backend: RemoteBackend = {
  has: async (name: string, signal: AbortSignal) => name !== "" && !signal.aborted,
  get: async (name: string) => (name ? new Uint8Array() : undefined),
  put: async (_name: string, _body: AsyncIterable<Uint8Array>, _size: number, _signal: AbortSignal) => {},
};
const remoteOptions: RemoteOptions = {
  url: "s3://bucket/prefix",
  endpoint: "http://localhost",
  region: "eu-west-1",
  headers: { a: "b", c: undefined },
  token: "token",
  mode: "read-write",
  namespace: "trial",
  trustedKeys: ["key"],
};
const remotes: Remote[] = [
  "file:///cache",
  remoteOptions,
  backend,
  { backend, mode: "read" },
  { backend, mode: "write" },
];
const config: Config = defineConfig({
  jobs: 2,
  cacheDir: ".cache",
  maxCacheSize: "2GB",
  maxCacheAge: "30d",
  eviction: "lru",
  remote: remotes,
  namespace: "trial",
  trustedKeys: ["key"],
  tui: false,
  serializers: { Point: point },
  onTaskEnd,
  hookErrors: "warn",
  maxHistorySize: "200 MiB",
});
defineConfig({
  ...config,
  remote: remoteOptions,
  maxCacheSize: 1,
  maxCacheAge: 1,
  eviction: "lfu",
  hookErrors: "fail",
});
defineConfig({ eviction: "fifo" });

// Memoized functions.
const memoOptions: MemoOptions<[x: number]> = {
  version: 1,
  key: (x) => x,
  inputs: (x) => [`${x}.csv`],
  minDuration: "5ms",
  storage: "disk",
  tags: (x) => ({ x }),
  stable: ["logger"],
  serializers: { Point: point },
  strict: false,
  remote: false,
};
const square: Memo<[x: number], number> = memo((x: number) => x * x, memoOptions);
memo(async () => 1, { inputs: ["data/"], storage: "memory", tags: { a: 1 } });
(await square(2)) satisfies number;
(await square.key(2)) satisfies string;
(await square.has(2)) satisfies boolean;
(await square.refresh(2)) satisfies number;
await square.clear();
const stats: MemoStats = square.stats;
stats satisfies Record<"hits" | "memoryHits" | "diskHits" | "remoteHits" | "misses" | "saved", number>;

// Workspaces.
const packages: Workspaces = workspaces();
const web: Package = packages.get("web");
web satisfies {
  name: string;
  dir: string;
  version: string | undefined;
  scripts: Readonly<Record<string, string | undefined>>;
  manifest: Readonly<Record<string, unknown>>;
  dependencies: readonly PackageRef[];
};
packages.map((pkg) => pkg.paths("src/", "!*.md")) satisfies string[][];
const sizes: PerPackage<() => number> = packages.each((pkg) => task(() => pkg.dir.length), {
  name: "sizes",
  description: "Measure each package",
  follow: false,
});
packages.each((pkg) => pkg.scripts.test && task({ deps: pkg.dependencies.map(sizes.get) }, () => {}));
resultOf(sizes) satisfies { params: { package: string }; value: number }[];
resultOf(sizes.get(web)) satisfies number;
