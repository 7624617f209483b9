import { chmodSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { cached, defineConfig, matrix, memo, resultOf, task } from "ntask";

class Point {
  constructor(readonly x: number) {}
}

export default defineConfig({
  serializers: { Point: { type: Point, encode: (point: Point) => point.x, decode: (x: number) => new Point(x) } },
  trustedKeys: ["ntask-public-v1:MCowBQYDK2VwAyEAfMI8aT4lqUSQei_0XiEj6Ich3Lnfd0Kmg5O5WOyOdEQ"],
});

const shout = memo((text: string) => text.toUpperCase());

export const build = task(cached({ inputs: ["src/"], outputs: ["out/"] }), async () => {
  const text = await shout(readFileSync("src/word.txt", "utf8"));
  mkdirSync("out/empty", { recursive: true });
  writeFileSync("out/wörd.txt", text);
  writeFileSync("out/bytes.bin", Uint8Array.of(0, 13, 10, 255));
  writeFileSync("out/run.sh", "#!/bin/sh\n");
  chmodSync("out/run.sh", 0o755);
  symlinkSync("run.sh", "out/link");
  console.log("to standard output");
  console.error("to standard error");
  return { text, when: new Date(0), sizes: new Map([["big", 2n ** 64n]]), bytes: Buffer.of(1, 2), at: new Point(3) };
});

export const repeat = matrix({ times: [1, 2] }, ({ times }) =>
  task({ deps: [build] }, cached(), () => resultOf(build).text.repeat(times)),
);

export const publish = task({ deps: [repeat] }, ({ stage }: { stage: string }) => stage);

export const broken = task(cached(), () => {
  throw new Error("it broke");
});
