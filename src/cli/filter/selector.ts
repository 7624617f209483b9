// Reads one value of --filter, in pnpm's notation: `!...^name{folder}[ref]^...`, of which every part is optional.
import { UserError } from "../../base/errors.ts";

export interface Selector {
  /** As it was typed. */
  readonly text: string;
  readonly excludes: boolean;
  /** The packages that it starts from meet each of these three that is set. */
  readonly name: string | undefined;
  readonly folder: string | undefined;
  readonly ref: string | undefined;
  readonly withDependents: boolean;
  readonly withDependencies: boolean;
  /** `^` leaves out the packages that it starts from. */
  readonly withSelf: boolean;
}

const OUTER = /^(!?)(\.\.\.\^?)?(.*?)(\^?\.\.\.)?$/s;
const REF = /^(.*?)(?:\[([^[\]]+)\])?$/s;
const PATH = /^\.\.?(?:$|[/\\])/;
const NAME_AND_FOLDER = /^([^{}[\]]+)?(?:\{(.+)\})?$/s;

export function parseSelector(text: string): Selector {
  const [, sign, before = "", middle = "", after = ""] = OUTER.exec(text) ?? [];
  const [, subject = "", ref] = REF.exec(middle) ?? [];
  const parts = PATH.test(subject) ? [subject, undefined, subject] : NAME_AND_FOLDER.exec(subject);
  if (!parts || middle === "") {
    const forms = 'web, "@acme/*", "./apps/*", web..., ...web, "!docs" or "[main]"';
    throw new UserError(`--filter cannot read "${text}". Write it like ${forms}.`);
  }
  return {
    text,
    excludes: sign === "!",
    name: parts[1],
    folder: parts[2]?.replaceAll("\\", "/"),
    // A range from the merge base to HEAD is how Turborepo spells what a ref means here.
    ref: ref?.replace(/(?<=.)\.\.\.HEAD$/s, ""),
    withDependents: before !== "",
    withDependencies: after !== "",
    withSelf: !(before + after).includes("^"),
  };
}
