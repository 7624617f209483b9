// The variables that a framework takes from the environment and builds into its output.
import { isRecord } from "../../base/checks.ts";
import type { Manifest } from "../../cache/reads/fields.ts";

/** Nitro also chooses what to build by the variables of the host that it finds itself on. */
const NITRO = `NITRO_* NUXT_* SERVER_* AWS_APP_ID CF_PAGES CLEAVR FIREBASE_APP_HOSTING
  INPUT_AZURE_STATIC_WEB_APPS_API_TOKEN NETLIFY NOW_BUILDER RENDER STORMKIT ZEABUR`;

/** Some packages, and the variables of a package that depends on one of them. */
const FRAMEWORKS: readonly (readonly [packages: string, variables: string])[] = [
  ["astro", "PUBLIC_*"],
  ["next blitz", "NEXT_PUBLIC_* NEXT_DEPLOYMENT_ID"],
  ["react-scripts react-dev-utils", "REACT_APP_*"],
  ["expo", "EXPO_PUBLIC_*"],
  ["gatsby", "GATSBY_*"],
  ["nuxt nuxt-edge nuxt3 nuxt3-edge nitro nitro-nightly nitropack nitropack-nightly", NITRO],
  ["@redwoodjs/core", "REDWOOD_ENV_*"],
  ["@remix-run/dev @remix-run/react @remix-run/serve", "REMIX_*"],
  ["@sanity/cli sanity", "SANITY_STUDIO_*"],
  ["@sveltejs/kit", "VITE_* PUBLIC_*"],
  ["vite solid-start @solidjs/start", "VITE_*"],
  ["@vue/cli-service", "VUE_APP_*"],
];

let byPackage: ReadonlyMap<string, string> | undefined;

export function frameworkVariables({ dependencies, devDependencies }: Manifest): string[] {
  byPackage ??= new Map(FRAMEWORKS.flatMap(([names, variables]) => names.split(" ").map((name) => [name, variables])));
  const used = [dependencies, devDependencies].flatMap((listed) => (isRecord(listed) ? Object.keys(listed) : []));
  const variables = used.flatMap((name) => byPackage?.get(name)?.split(/\s+/) ?? []);
  // With Vercel's skew protection, Next.js writes the deployment's id into the pages.
  if (variables.includes("NEXT_DEPLOYMENT_ID") && process.env.VERCEL_SKEW_PROTECTION_ENABLED === "1")
    variables.push("VERCEL_DEPLOYMENT_ID");
  return variables;
}
