// A task's key, with all that it was taken from.
import type { Circumstance, Trace } from "../../cache/explain/causes.ts";
import type { FoundSet } from "../../cache/reads/read-set.ts";
import type { Listing, ScanData } from "../../cache/scan/scan.ts";
import type { CodeIdentity } from "../../define/project.ts";

export interface Inputs {
  readonly digest: string;
  readonly listing: () => Listing;
}

export interface Keyed {
  readonly key: string;
  readonly trace: Trace;
  readonly listing: () => Listing;
  /** The code, with the captured values as the key has them. */
  readonly code: CodeIdentity;
}

/** The key of all that is known of a cached task in advance, with the scan of its declared inputs. */
export interface BaseKey extends Keyed {
  readonly scan: ScanData;
  /** For a prediction: gives the listing of a read set as it will be. */
  readonly foresee?: (listing: Listing) => Listing;
}

/** The key of a cached task: its base key, or that with a read set added. */
export interface CachedKey extends Keyed {
  readonly base: BaseKey;
  readonly reads?: Reads;
  /** Whether `listing` may be called. A scan that was taken only for its digest may turn out to be damaged. */
  readonly hasListing: () => boolean;
}

export interface Reads extends FoundSet {
  /** What is at its paths, and in the wide mode the sources too, as the key has them. */
  readonly listing: () => Listing;
  /** The same as it is now. */
  readonly look: () => Promise<Listing>;
}

export const withoutReads = (base: BaseKey): CachedKey => ({
  key: base.key,
  trace: base.trace,
  listing: base.listing,
  code: base.code,
  base,
  hasListing: () => base.scan.contents() !== undefined,
});

export interface KeyOrObstacle {
  /** Absent if the key could not be taken. */
  readonly keyed?: CachedKey;
  /** Why no entry may be used, if the reason is not simply that there is none. */
  readonly obstacle?: Circumstance;
}
