// ntask init on Wireit's blocks.
import { expect, test } from "vitest";
import { COPY, init, projectOf } from "../support/init.ts";

test("carries over commands, outputs, variables, services, and dependencies in other folders", async () => {
  const show = `node -p "'got ' + process.env.MODE + process.env.LEVEL + '${" padding".repeat(20)}'"`;
  const p = projectOf({
    "package.json": {
      scripts: { build: "wireit", test: "wireit", all: "wireit", serve: "wireit", setup: "node -v" },
      wireit: {
        build: {
          command: COPY,
          files: ["src/**"],
          output: ["/dist"],
          dependencies: ["./tool:make", { script: "setup" }],
        },
        test: {
          command: show,
          files: [],
          output: [],
          env: { MODE: "test", LEVEL: { external: true, default: "1" } },
          "#note": "",
        },
        all: { dependencies: ["build", "test"], odd: true },
        serve: { command: "node server.js", service: { readyWhen: { lineMatches: "port \\d+" } } },
      },
    },
    "tool/package.json": { wireit: { make: { command: "node -v" } } },
    "src/a.txt": "one",
  });
  const { said, source, tasks } = await init(p);
  expect(said).toContain('Not carried over from package.json: "odd" of "all".');
  expect(source).toContain(String.raw`service: { ready: new RegExp("port \\d+") }`);
  expect(tasks).toMatchObject({
    build: { cached: true, deps: ["tool.make", "setup"] },
    "tool.make": { cached: false },
  });
  expect(await p.ok("all")).toContain(`got test1${" padding".repeat(20)}`);
  p.remove("dist");
  expect([(await p.ran("all")).includes("build"), p.read("dist/a.txt")]).toEqual([false, "one"]);
  expect(await p.ok("test", { env: { LEVEL: "2" } })).toContain("got test2");
});

test.each([undefined, "off"])(
  "keeps the order of patterns and a block of files, with NTASK_OBSERVE=%s",
  async (NTASK_OBSERVE) => {
    const command = `node -e "fs.mkdirSync('dist/a', { recursive: true }); fs.writeFileSync('dist/a/out', fs.readFileSync('src/t/keep') + fs.readFileSync('local.json'))"`;
    const build = {
      command,
      dependencies: ["local"],
      files: ["src/**", "!src/t/**", "src/t/keep"],
      output: ["dist/**", "!dist/a/**", "dist/a/out"],
    };
    const p = projectOf({
      "package.json": { wireit: { build, local: { files: ["local.json"] } } },
      ".gitignore": "dist\nlocal.json",
      "src/t/keep": "",
    });
    await p.ok("init");
    for (const [kept, local] of ["11", "21", "22", "11"]) {
      p.write("src/t/keep", kept);
      p.write("local.json", local);
      await p.ok("build", { env: { NTASK_OBSERVE } });
      expect(p.read("dist/a/out")).toBe(kept + local);
    }
  },
);
