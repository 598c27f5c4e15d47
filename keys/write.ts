import { writePkcs8, writeSec1, writeSpki } from "./der.ts";
import { encodeBytes } from "./encoding.ts";
import { encryptPkcs8 } from "./encryption.ts";
import { KeyError, quoted } from "./errors.ts";
import { writePem } from "./pem.ts";
import type { Key, PrivateKey } from "./private_key.ts";
import { requirePrivate } from "./read.ts";
import type { KeyEncoding, KeyFormat } from "./types.ts";
import { writeXml } from "./xml.ts";

/** Options of {@linkcode writeKey}. */
export interface WriteOptions<E extends KeyEncoding = KeyEncoding> {
  /** Default: `pkcs8` for a private key and `spki` for a public one. `spki` writes the public half of either. */
  readonly format?: Exclude<KeyFormat, "certificate">;
  /** Default: `pem`, or `hex` for the `raw` format. JWK and XML take none. */
  readonly encoding?: E;
  /** Compresses the point of a public key in `spki` or `raw`. */
  readonly compressed?: boolean;
}

/** Bytes for the `binary` encoding, and text for every other. */
export type Written<E extends KeyEncoding> = E extends "binary" ? Uint8Array<ArrayBuffer> : string;

/**
 * Writes a key, unencrypted. PEM, JWK and XML end with a newline.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { PrivateKey, writeKey } from "@latchkey/tedee/keys";
 *
 * const key = PrivateKey.generate();
 * assert.match(writeKey(key.publicKey), /^-----BEGIN PUBLIC KEY-----/);
 *
 * const der = writeKey(key, { format: "pkcs8", encoding: "binary" });
 * await crypto.subtle.importKey("pkcs8", der, { name: "ECDSA", namedCurve: "P-256" }, false, ["sign"]);
 * ```
 */
export function writeKey<E extends KeyEncoding = "pem">(key: Key, options: WriteOptions<E> = {}): Written<E> {
  return writeAny(key, options) as Written<E>;
}

/**
 * Writes a key as encrypted PKCS#8: AES-256-CBC, under 600,000 rounds of PBKDF2 with HMAC-SHA-256.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { encryptKey, PrivateKey, readKey } from "@latchkey/tedee/keys";
 *
 * const key = PrivateKey.generate();
 * const pem = await encryptKey(key, "a long passphrase");
 * const restored = await readKey(pem, { password: "a long passphrase" });
 * assert.ok(restored.publicKey.equals(key.publicKey));
 * ```
 */
export async function encryptKey<E extends KeyEncoding = "pem">(
  key: PrivateKey,
  password: string,
  options: Pick<WriteOptions<E>, "encoding"> = {},
): Promise<Written<E>> {
  const der = await encryptPkcs8(writePkcs8(requirePrivate(key)), password);
  return wrap(der, "ENCRYPTED PRIVATE KEY", options.encoding) as Written<E>;
}

function writeAny(key: Key, options: WriteOptions): Uint8Array | string {
  const { format = key.type === "private" ? "pkcs8" : "spki", encoding, compressed } = options;
  if (compressed && format !== "spki" && (format !== "raw" || key.type === "private")) {
    throw new KeyError("invalid", "Only a public key can be compressed, in the spki or raw format.");
  }
  if (encoding !== undefined && (format === "jwk" || format === "xml")) {
    throw new KeyError("invalid", `The ${format} format is text already. Leave the encoding out.`);
  }
  switch (format) {
    case "pkcs8":
      return wrap(writePkcs8(requirePrivate(key)), "PRIVATE KEY", encoding);
    case "sec1":
      return wrap(writeSec1(requirePrivate(key)), "EC PRIVATE KEY", encoding);
    case "spki":
      return wrap(writeSpki(key.publicKey, compressed), "PUBLIC KEY", encoding);
    case "jwk":
      return JSON.stringify(key.toJwk(), null, 2) + "\n";
    case "xml":
      return writeXml(requirePrivate(key));
    case "raw":
      if (encoding === "pem") throw new KeyError("invalid", "A raw key has no PEM form. Use hex or base64.");
      return wrap(key.type === "private" ? key.toScalar() : key.toPoint({ compressed }), "", encoding ?? "hex");
    default:
      throw new KeyError("invalid", `The format is pkcs8, sec1, spki, jwk, xml or raw, not ${quoted(format)}.`);
  }
}

function wrap(bytes: Uint8Array, label: string, encoding: KeyEncoding = "pem"): Uint8Array | string {
  if (encoding === "binary") return bytes;
  return encoding === "pem" ? writePem(label, bytes) : encodeBytes(bytes, encoding);
}
