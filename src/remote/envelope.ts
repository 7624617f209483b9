// An entry or a list of read sets as it travels: the gzip of JSON that holds its text and its signature.
import { gzipSync } from "node:zlib";
import { isRecord } from "../base/checks.ts";
import { Damage } from "../cache/store/damage.ts";
import { gunzipTo } from "./pack.ts";
import type { RemoteSetting } from "./settings.ts";
import { checkSignature, signatureOf } from "./signing.ts";

const FORMAT = 1;
/** Room for the most outputs that a task may have. */
const LARGEST = 200e6;

export function wrap(text: string, { keyring, namespace }: RemoteSetting): Buffer {
  return gzipSync(JSON.stringify({ format: FORMAT, entry: text, signature: signatureOf(keyring, namespace, text) }));
}

export async function unwrap(
  chunks: AsyncIterable<Uint8Array>,
  { keyring, namespace }: RemoteSetting,
): Promise<string> {
  const json = await gunzipText(chunks, LARGEST);
  let envelope: unknown;
  try {
    envelope = JSON.parse(json);
  } catch {
    throw new Damage("it is not JSON");
  }
  if (!isRecord(envelope) || envelope.format !== FORMAT || typeof envelope.entry !== "string")
    throw new Damage("its format is unknown");
  checkSignature(keyring, namespace, envelope.entry, envelope.signature);
  return envelope.entry;
}

export async function gunzipText(chunks: AsyncIterable<Uint8Array>, largest: number): Promise<string> {
  const parts: Buffer[] = [];
  let size = 0;
  await gunzipTo(chunks, "it", (chunk) => {
    if ((size += chunk.length) > largest) throw new Damage("it is too large to be an entry");
    parts.push(chunk);
  });
  return Buffer.concat(parts).toString();
}
