// The key by which a lock knows this machine. The home holds it, or knows the PKCS#11 token that does.
import { concat, equalBytes, fromHex } from "../internal/bytes.ts";
import type { Env } from "../internal/env.ts";
import { messageOf } from "../internal/text.ts";
import { LockError } from "../lock/mod.ts";
import { type Signer, webCryptoSigner } from "../ptls/mod.ts";
import { HomeError } from "./errors.ts";
import type { TokenKey } from "./pkcs11/token.ts";

const ECDSA = { name: "ECDSA", namedCurve: "P-256" };
const LOOK_FOR_TOKEN_MS = { present: 300_000, absent: 30_000 };

/** PKCS#8, or a key in a token. */
export type DeviceKey = Uint8Array | TokenKey;

export function isInToken(key: DeviceKey): key is TokenKey {
  return !(key instanceof Uint8Array);
}

/** A new P-256 key, as PKCS#8. */
export async function newDeviceKey(): Promise<Uint8Array> {
  const { privateKey } = await crypto.subtle.generateKey(ECDSA, true, ["sign"]) as CryptoKeyPair;
  return new Uint8Array(await crypto.subtle.exportKey("pkcs8", privateKey));
}

export function exportKey(key: DeviceKey): Uint8Array {
  if (!isInToken(key)) return key;
  throw new HomeError("token", "The device key is in a token, and cannot be copied. If the token is lost, enrol anew.");
}

/** Gives the signer for a handshake. */
export class DeviceSigners {
  readonly #closing = new AbortController();
  #last: { readonly pkcs8: Uint8Array; readonly signer: Promise<Signer> } | undefined;
  #signFailure: unknown;
  #lookFailure: unknown;
  #nextLookAt = -Infinity;

  constructor(private readonly folder: string, private readonly env: Env | undefined) {}

  signerOf(key: DeviceKey): Promise<Signer> {
    if (isInToken(key)) return Promise.resolve({ sign: (data) => this.#signInToken(key, data) });
    if (!this.#last || !equalBytes(this.#last.pkcs8, key)) {
      this.#last = { pkcs8: key, signer: importKey(key, false).then(webCryptoSigner) };
    }
    return this.#last.signer;
  }

  /**
   * Why the key's token was last found unusable, if it was. A held link needs no signature for hours, so asking also
   * has the token looked for now and then, in the background and with no login.
   */
  tokenFailure(key: DeviceKey): unknown {
    if (!isInToken(key)) return undefined;
    if (performance.now() >= this.#nextLookAt) this.#lookForToken(key);
    return this.#lookFailure ?? this.#signFailure;
  }

  forget(): void {
    this.#last = undefined;
  }

  /** Stops waiting for a token, and ends the process that talks to it. */
  close(): void {
    this.#closing.abort(new Error("The home was closed."));
  }

  async #lookForToken(key: TokenKey): Promise<void> {
    this.#nextLookAt = Infinity;
    this.#lookFailure = await import("./pkcs11/token.ts")
      .then(({ lookForToken }) => lookForToken(key, { env: this.env, signal: this.#closing.signal }))
      .catch((error) => error);
    this.#nextLookAt = performance.now() + LOOK_FOR_TOKEN_MS[this.#lookFailure ? "absent" : "present"];
  }

  async #signInToken(key: TokenKey, data: Uint8Array): Promise<Uint8Array> {
    try {
      const { signInToken } = await import("./pkcs11/token.ts");
      const options = { folder: this.folder, env: this.env, signal: this.#closing.signal };
      const signature = await signInToken(key, data, options);
      this.#signFailure = this.#lookFailure = undefined;
      return signature;
    } catch (cause) {
      this.#signFailure = cause;
      // Any other error would count as a fault of the radio, and be retried until the move's deadline.
      throw new LockError("certificate", messageOf(cause), { cause });
    }
  }
}

/** The key's public half, as an uncompressed point. */
export async function publicKeyOf(key: DeviceKey): Promise<Uint8Array> {
  if (isInToken(key)) return fromHex(key.publicKey);
  const { x = "", y = "" } = await crypto.subtle.exportKey("jwk", await importKey(key, true));
  return concat([4], ...[x, y].map((part) => Uint8Array.fromBase64(part, { alphabet: "base64url" })));
}

async function importKey(pkcs8: Uint8Array, extractable: boolean): Promise<CryptoKey> {
  try {
    return await crypto.subtle.importKey("pkcs8", Uint8Array.from(pkcs8), ECDSA, extractable, ["sign"]);
  } catch (cause) {
    throw new HomeError("invalid", "The device key is not a P-256 private key in PKCS#8 form.", { cause });
  }
}
