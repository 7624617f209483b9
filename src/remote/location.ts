// Where a remote cache is, as a backend gets it.
import type { RemoteOptions } from "../define/remote.ts";

export interface Location extends Omit<RemoteOptions, "url"> {
  readonly url: URL;
}

/** The parts of an s3:// or gs:// URL. */
export function bucketOf({ url, endpoint, region }: Location): {
  bucket: string;
  keyOf: (name: string) => string;
  endpoint?: string;
  region?: string;
} {
  const prefix = decodeURIComponent(url.pathname).split("/").filter(Boolean);
  return {
    bucket: url.host,
    keyOf: (name) => [...prefix, name].join("/"),
    endpoint: endpoint ?? url.searchParams.get("endpoint") ?? undefined,
    region: region ?? url.searchParams.get("region") ?? undefined,
  };
}
