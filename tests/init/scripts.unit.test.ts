import { expect, test } from "vitest";
import { newStep } from "../../src/init/plan.ts";
import { changesTheWorld } from "../../src/init/risky.ts";
import { neverEnds } from "../../src/init/scripts.ts";

const stepOf = (name: string, text: string) =>
  newStep({ name: "a", dir: "a", manifest: {}, dependencies: [], scripts: { [name]: text, inner: "wrangler" } }, name);

test.each<[string, string, boolean]>([
  ["deploy:prod", "node a.js", true],
  ["buildAndPublish", "node a.js", true],
  ["db:seed", "node a.js", true],
  ["build", "tsc && npm publish", true],
  ["build", "dotenv -e .env -- prisma migrate deploy && next build", true],
  ["build", "pnpm drizzle-kit push", true],
  ["build", "tsx scripts/db-migrate.ts", true],
  ["build", "./deploy.sh", true],
  ["build", "npm run inner -- deploy", true],
  ["build", "vercel --prod", true],
  ["build", "knex migrate:latest", true],
  ["db:migration", "node a.js", true],
  ["x", "pnpm --filter db exec prisma migrate deploy", true],
  ["x", 'sh -c "prisma db push"', true],
  ["x", "doppler run -- drizzle-kit push:pg", true],
  ["x", "typeorm -d src/ds.ts migration:run", true],
  ["x", "kubectl -n prod apply -f .", true],
  ["x", "docker buildx build --push .", true],
  ["x", "gsutil -m rsync a b", true],
  ["x", "tsx src/migrations/run.ts", true],
  ["x", "./scripts/deploy/run.sh", true],
  ["build", "vite build --mode deploy", false],
  ["build", "nuxt build --preset vercel", false],
  ["build:release", "tsc", false],
  ["test:migrate", "vitest run", false],
  ["build", "tsup src/migrate.ts", false],
  ["build", "vercel build", false],
  ["build", "electron-builder --publish never", false],
  ["build", "wrangler deploy --dry-run", false],
  ["build", "echo deploy", false],
])("%s: %s changes the world: %s", (name, text, expected) => {
  expect(changesTheWorld(stepOf(name, text))).toBe(expected);
});

test.each<[string, string, boolean]>([
  ["dev", "node server.js", true],
  ["web", "bun --bun next dev -p 3000", true],
  ["web", "vite --port 1", true],
  ["types", "tsc -w", true],
  ["test", "jest --watchAll", true],
  ["test", "jest --watchAll=false", false],
  ["dev", "tsc", false],
  ["dev", "echo nothing", false],
  ["build:dev", "vite build -m development", false],
  ["build", "vite --config a.js build", false],
  ["lib", "vite build --watch", true],
  ["format", "prettier -w .", false],
])("%s: %s never ends: %s", (name, text, expected) => {
  expect(neverEnds(stepOf(name, text))).toBe(expected);
});
