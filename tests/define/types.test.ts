import { expect, test } from "vitest";
import { typeErrors } from "../support/rig.ts";

const SOURCE = `
import { cached, defineConfig, group, matrix, memo, resultOf, shell, ShellError, task, workspaces } from "ntask";

class Point { constructor(readonly x: number) {} }
export default defineConfig({
  jobs: 2,
  serializers: { Point: { type: Point, encode: (point: Point) => point.x, decode: (x: number) => new Point(x) } },
  onTaskEnd: ({ name, cached }) => name.length + Number(cached),
});
const lint = task(cached({ inputs: ["src/"] }), () => shell("oxlint"));
const greet = task({ deps: [lint, "other"] }, async ({ name, n = 1 }: { name: string; n?: number }) => name.repeat(n));
interface Flags { stage?: "dev" | "prod" }
const optional = task(cached(), { retries: 1 }, (flags: Flags = {}) => flags.stage);
const inferred = task(({ count = 3 }) => count + 1);
const check = task({ deps: [lint, greet, optional, inferred] });
const web = group("web", { build: task({ deps: [check] }, cached({ propagate: "outputs" }), () => {}) });

@group("api")
export class Api {
  @task({ deps: [web.build] }) @cached({ inputs: ["api/"] })
  static async build() { await shell\`tsc -p \${"api"} \${["a", 1]}\`; }
  @cached() @task({ deps: () => [Api.build] })
  static async deploy({ stage }: { stage: "dev" | "prod" }) { return stage; }
}

export const text: Promise<string> = greet({ name: "x" });
export const code = (error: unknown): number => (error instanceof ShellError ? error.exitCode : 0);

type Same<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;
const is = <Expected>() => <Actual>(_: Actual, ..._proof: Same<Actual, Expected> extends true ? [] : [never]) => {};
const fit = matrix({ subject: [1, 2], visit: ["pre", "post"] }, (params) => task(async () => ({ visit: params.visit })));
const square = memo((x: number, _log?: () => void) => x * x, { key: (x) => x, inputs: (x) => [x.toFixed()] });
task({ deps: [fit, fit.get({ subject: 1 })] }, () => {
  is<string>()(resultOf(greet));
  is<undefined>()(resultOf(lint));
  is<"dev" | "prod">()(resultOf(Api.deploy));
  is<{ visit: "pre" | "post" }>()(resultOf(fit.get({ subject: 1, visit: "pre" })));
  is<1 | 2>()(resultOf(fit)[0].params.subject);
  is<"pre" | "post">()(resultOf(fit.get({ subject: 1 }))[0].value.visit);
  is<Promise<number>>()(square(2));
  // @ts-expect-error the proof can fail
  is<number>()(resultOf(greet));
});
// @ts-expect-error no such subject
fit.get({ subject: 3 });
// @ts-expect-error a memoized function keeps its parameters
void square("2");
// @ts-expect-error a misspelt memo option
memo(() => 1, { storge: "disk" });

// @ts-expect-error a misspelt task option
task({ dependencies: [lint] }, () => {});
// @ts-expect-error a misspelt option without a body
task({ dep: [lint] });
// @ts-expect-error a misspelt cache option
cached({ input: ["src/"] });
// @ts-expect-error a cache option given to task
task({ inputs: ["src/"] }, () => {});
// @ts-expect-error a misspelt setting
defineConfig({ job: 2 });
// @ts-expect-error no such mode
cached({ propagate: "output" });
// @ts-expect-error a number is no dependency
task({ deps: [42] });
// @ts-expect-error nor is a plain function
task({ deps: [() => {}] }, () => {});
// @ts-expect-error nor is the result of calling a task
task({ deps: [lint()] });
// @ts-expect-error flags are an object
task((name: string) => name);
// @ts-expect-error a command is not a body
task(shell("tsc"));
// @ts-expect-error the task keeps its parameter's type
void greet({ name: 1 });
// @ts-expect-error an object is no word
void shell\`rm \${{}}\`;
// @ts-expect-error a misspelt shell option
void shell("ls", { cdw: "." });
const packages = workspaces();
const sizes = packages.each((pkg) => task(cached({ inputs: pkg.paths("src/") }), () => pkg.dir.length));
const some = packages.each((pkg) => pkg.scripts.test && task({ deps: pkg.dependencies.map(sizes.get) }, () => "ok"));
task(() => {
  const all: { params: { package: string }; value: number }[] = resultOf(sizes);
  const one: number = resultOf(sizes.get(packages[0]));
  // @ts-expect-error a package may have been left out
  const maybe: string = resultOf(some.get("web"));
});
// @ts-expect-error a misspelt field of a package
packages.each((pkg) => task(() => pkg.folder));
// @ts-expect-error a misspelt option
packages.each(() => task(), { folow: false });
export class Wrong {
  // @ts-expect-error only static methods are tasks
  @task() build() {}
}
`;

test.each([false, true])(
  "the published types are exact (experimentalDecorators: %s)",
  async (experimentalDecorators) => {
    expect(await typeErrors(SOURCE, { experimentalDecorators })).toBe("");
  },
);
