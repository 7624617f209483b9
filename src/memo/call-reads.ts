// The files that a memoized function reads itself, beyond its `inputs`. They are in its key as they are in a task's.
import { codeOf } from "../base/errors.ts";
import { asSeen } from "../cache/reads/as-seen.ts";
import { keepPlainReads } from "../cache/reads/plain-reads.ts";
import { type Reader, readsQuery } from "../cache/reads/query.ts";
import { type FoundSet, type ReadSet, setOf } from "../cache/reads/read-set.ts";
import { Unkeyed } from "../cache/reads/unkeyed.ts";
import { usageOf } from "../cache/reads/usage.ts";
import { type Listing, listingOf } from "../cache/scan/scan.ts";
import type { Scanner } from "../cache/scan/scanner.ts";
import { Damage } from "../cache/store/damage.ts";
import type { Recorder } from "../runner/observe/recorder.ts";

export interface CallReads extends FoundSet {
  readonly listing: Listing;
  readonly digest: string;
}

/** Whose read set it is, and a scanner that has forgotten what it saw before. */
export interface ReadsContext {
  readonly root: string;
  readonly store: string;
  readonly inputs: readonly string[];
  readonly scanner: () => Scanner;
}

/** Each list of paths keeps a scan of its own, since the calls of one function read different files. */
const readerOf = ({ root, store, inputs }: ReadsContext, { paths }: ReadSet): Reader => ({
  name: paths.digest,
  root,
  store,
  options: { inputs },
});

/** What the read set's paths hold now. A damaged one gives nothing. */
export async function readsNow(context: ReadsContext, found: FoundSet): Promise<CallReads | undefined> {
  try {
    const scan = await context.scanner().scan(readsQuery(readerOf(context, found.set), found));
    return { set: found.set, text: found.text, listing: listingOf(scan), digest: scan.digest };
  } catch (error) {
    if (error instanceof Damage || codeOf(error) !== undefined) return undefined;
    throw error;
  }
}

/** The read set of a call that has just ended, if it needs one, and a path in it that changed during the call. */
export async function readsOf(
  context: ReadsContext,
  { touches, startedAt }: Recorder,
): Promise<{ reads?: CallReads; changed?: string }> {
  if (!touches) return {};
  const { root, store, inputs } = context;
  const usage = usageOf(touches, { root, unkeyed: new Unkeyed(root, store, { inputs }), autoOutputs: false });
  keepPlainReads(usage, { root, inputs, startedAt });
  if (usage.reads.size === 0) return {};
  const found = setOf(usage, { mode: "declared", variables: [] });
  const reader = readerOf(context, found.set);
  const { listing, digest, changed } = asSeen(
    reader,
    usage,
    await context.scanner().scan(readsQuery(reader, found)),
    Infinity,
  );
  return {
    reads: { ...found, listing, digest },
    changed: changed ?? (touches.gap && "a path"),
  };
}
