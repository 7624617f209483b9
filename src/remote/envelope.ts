// An entry as it travels: the gzip of JSON that holds the entry's text and its signature.
import { gzipSync } from "node:zlib";
import { isRecord } from "../base/checks.ts";
import { Damage, type Entry, parseEntry } from "../cache/store/entry.ts";
import { gunzipTo } from "./pack.ts";
import type { RemoteSetting } from "./settings.ts";
import { checkSignature, signatureOf } from "./signing.ts";

const FORMAT = 1;
/** Room for the most outputs that a task may have. */
const LARGEST = 200e6;

export function wrapEntry(entry: Entry, { keyring, namespace }: RemoteSetting): Buffer {
  const text = JSON.stringify(entry);
  return gzipSync(JSON.stringify({ format: FORMAT, entry: text, signature: signatureOf(keyring, namespace, text) }));
}

export async function unwrapEntry(
  chunks: AsyncIterable<Uint8Array>,
  key: string,
  { keyring, namespace }: RemoteSetting,
): Promise<Entry> {
  const parts: Buffer[] = [];
  let size = 0;
  await gunzipTo(chunks, "it", (chunk) => {
    if ((size += chunk.length) > LARGEST) throw new Damage("it is too large to be an entry");
    parts.push(chunk);
  });
  let envelope: unknown;
  try {
    envelope = JSON.parse(Buffer.concat(parts).toString());
  } catch {
    throw new Damage("it is not JSON");
  }
  if (!isRecord(envelope) || envelope.format !== FORMAT || typeof envelope.entry !== "string")
    throw new Damage("its format is unknown");
  checkSignature(keyring, namespace, envelope.entry, envelope.signature);
  return parseEntry(envelope.entry, key);
}
