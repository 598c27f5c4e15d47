import { concat } from "../internal/bytes.ts";
import { type Signer, webCryptoSigner } from "../ptls/mod.ts";
import { HomeError } from "./errors.ts";

const ECDSA = { name: "ECDSA", namedCurve: "P-256" };

/** A new P-256 key, as PKCS#8. */
export async function newDeviceKey(): Promise<Uint8Array> {
  const { privateKey } = await crypto.subtle.generateKey(ECDSA, true, ["sign"]) as CryptoKeyPair;
  return new Uint8Array(await crypto.subtle.exportKey("pkcs8", privateKey));
}

export async function signerOf(pkcs8: Uint8Array): Promise<Signer> {
  return webCryptoSigner(await importKey(pkcs8, false));
}

/** The key's public half, as an uncompressed point. */
export async function publicKeyOf(pkcs8: Uint8Array): Promise<Uint8Array> {
  const { x = "", y = "" } = await crypto.subtle.exportKey("jwk", await importKey(pkcs8, true));
  return concat([4], ...[x, y].map((part) => Uint8Array.fromBase64(part, { alphabet: "base64url" })));
}

async function importKey(pkcs8: Uint8Array, extractable: boolean): Promise<CryptoKey> {
  try {
    return await crypto.subtle.importKey("pkcs8", Uint8Array.from(pkcs8), ECDSA, extractable, ["sign"]);
  } catch (cause) {
    throw new HomeError("invalid", "The device key is not a P-256 private key in PKCS#8 form.", { cause });
  }
}
