// ntask --definitions=FILE. Only --affected starts it, in a checkout of the merge base.
import { writeDefinitions } from "../../affected/definitions.ts";
import { discover } from "../../loader/discover.ts";
import { EXIT } from "../exit.ts";
import { load } from "../open.ts";

export async function definitionsCommand(file: string): Promise<number> {
  const location = discover(process.cwd());
  // If that commit has no tasks file, the search finds today's, further up. The commit then has no tasks.
  await writeDefinitions(file, location.root === process.cwd() ? (await load(location, true)).project : undefined);
  return EXIT.ok;
}
