// Ed25519 signatures on entries. An entry holds the digests of its content, so one signature covers all of it.
import { createPrivateKey, createPublicKey, generateKeyPairSync, type KeyObject, sign, verify } from "node:crypto";
import { isRecord } from "../base/checks.ts";
import { UserError } from "../base/errors.ts";
import { Damage } from "../cache/store/damage.ts";

const PUBLIC = "ntask-public-v1:";
const PRIVATE = "ntask-private-v1:";

export interface Keyring {
  readonly signer: KeyObject | undefined;
  /** The trusted public keys, by their text. With `undefined`, unsigned entries are accepted. */
  readonly trusted: ReadonlyMap<string, KeyObject> | undefined;
}

const publicText = (privateKey: KeyObject): string =>
  PUBLIC + createPublicKey(privateKey).export({ type: "spki", format: "der" }).toString("base64url");

export function generateKeys(): { privateKey: string; publicKey: string } {
  const { privateKey } = generateKeyPairSync("ed25519");
  const text = privateKey.export({ type: "pkcs8", format: "der" }).toString("base64url");
  return { privateKey: PRIVATE + text, publicKey: publicText(privateKey) };
}

function parseKey(text: string, prefix: string, what: string): KeyObject {
  const key = Buffer.from(text.trim().slice(prefix.length), "base64url");
  const mistake = new UserError(
    `${what} is not a whole key that starts with "${prefix}". "ntask cache keygen" makes a pair.`,
  );
  if (!text.trim().startsWith(prefix)) throw mistake;
  try {
    return prefix === PUBLIC
      ? createPublicKey({ key, type: "spki", format: "der" })
      : createPrivateKey({ key, type: "pkcs8", format: "der" });
  } catch {
    throw mistake;
  }
}

export function keyringOf(trustedKeys: readonly string[] | undefined): Keyring {
  const { NTASK_SIGNING_KEY } = process.env;
  return {
    signer: NTASK_SIGNING_KEY ? parseKey(NTASK_SIGNING_KEY, PRIVATE, "NTASK_SIGNING_KEY") : undefined,
    trusted:
      trustedKeys &&
      new Map(trustedKeys.map((text, i) => [text.trim(), parseKey(text, PUBLIC, `Item ${i + 1} of trustedKeys`)])),
  };
}

/** Whether others with this keyring would accept what it signs. */
export const signsAcceptably = ({ signer, trusted }: Keyring): boolean =>
  !signer || !trusted || trusted.has(publicText(signer));

/** The namespace is signed too, so that an experiment's entry cannot be copied into another. */
const message = (namespace: string, entry: string): Buffer => Buffer.from(`ntask entry v1\n${namespace}\n${entry}`);

export function signatureOf({ signer }: Keyring, namespace: string, entry: string): object | undefined {
  return (
    signer && { key: publicText(signer), value: sign(null, message(namespace, entry), signer).toString("base64url") }
  );
}

export function checkSignature({ trusted }: Keyring, namespace: string, entry: string, signature: unknown): void {
  if (!trusted) return;
  if (!isRecord(signature) || typeof signature.value !== "string") throw new Damage("it is not signed");
  const key = typeof signature.key === "string" ? trusted.get(signature.key) : undefined;
  if (!key) throw new Damage("it is signed by a key that is not in trustedKeys");
  if (!verify(null, message(namespace, entry), key, Buffer.from(signature.value, "base64url")))
    throw new Damage("its signature is wrong");
}
