import { writePkcs8, writeSpki, writeTraditional } from "./der.ts";
import { encodeBytes } from "./encoding.ts";
import { encryptPkcs8, type KeyCipher } from "./encryption.ts";
import { KeyError, onlyPublic, quoted } from "./errors.ts";
import type { AnyKey } from "./kinds.ts";
import { writePem } from "./pem.ts";
import type { Key, PrivateKey } from "./private_key.ts";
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

/** Options of {@linkcode writeAnyKey}. */
export interface WriteAnyOptions<E extends KeyEncoding = KeyEncoding> extends Omit<WriteOptions<E>, "format"> {
  /** As for `writeKey`, or `pkcs1`: PKCS#1 for RSA, OpenSSL's own form for DSA, SEC1 for EC and PKCS#8 for Ed25519. */
  readonly format?: WriteOptions["format"] | "pkcs1";
}

/** Options of {@linkcode encryptKey}. */
export interface EncryptOptions<E extends KeyEncoding = KeyEncoding> extends Pick<WriteOptions<E>, "encoding"> {
  /** Default: AES-256. */
  readonly cipher?: KeyCipher;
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
  return writeAnyKey(key, options);
}

/** As {@linkcode writeKey}, for a key of any kind. DSA has no JWK, and only EC and Ed25519 have a raw form. */
export function writeAnyKey<E extends KeyEncoding = "pem">(key: AnyKey, options: WriteAnyOptions<E> = {}): Written<E> {
  return writeForm(key, options) as Written<E>;
}

/**
 * Writes a key as encrypted PKCS#8, under 600,000 rounds of PBKDF2 with HMAC-SHA-256.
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
export function encryptKey<E extends KeyEncoding = "pem">(
  key: PrivateKey,
  password: string,
  options: EncryptOptions<E> = {},
): Promise<Written<E>> {
  return encryptAnyKey(key, password, options);
}

/** As {@linkcode encryptKey}, for a private key of any kind. */
export async function encryptAnyKey<E extends KeyEncoding = "pem">(
  key: AnyKey,
  password: string,
  options: EncryptOptions<E> = {},
): Promise<Written<E>> {
  const der = await encryptPkcs8(writePkcs8(key), password, options.cipher);
  return wrap(der, "ENCRYPTED PRIVATE KEY", options.encoding) as Written<E>;
}

function writeForm(key: AnyKey, options: WriteAnyOptions): Uint8Array | string {
  const { format = key.type === "private" ? "pkcs8" : "spki", encoding, compressed } = options;
  if (compressed && key.kind !== "EC") throw noSuchForm(key, "compressed");
  if (compressed && format !== "spki" && (format !== "raw" || key.type === "private")) {
    throw new KeyError("invalid", "Only a public key can be compressed, in the spki or raw format.");
  }
  if (encoding !== undefined && (format === "jwk" || format === "xml")) {
    throw new KeyError("invalid", `The ${format} format is text already. Leave the encoding out.`);
  }
  if (format === "sec1" && key.kind !== "EC") throw noSuchForm(key, "sec1");
  if (format === "sec1" && key.type === "public") throw onlyPublic();
  switch (format) {
    case "pkcs8":
      return wrap(writePkcs8(key), "PRIVATE KEY", encoding);
    case "sec1":
    case "pkcs1":
      return wrap(...writeTraditional(key), encoding);
    case "spki":
      return wrap(writeSpki(key, compressed), "PUBLIC KEY", encoding);
    case "jwk":
      if (key.kind === "DSA") throw noSuchForm(key, "jwk");
      return JSON.stringify(key.toJwk(), null, 2) + "\n";
    case "xml":
      return writeXml(key);
    case "raw":
      if (encoding === "pem") throw new KeyError("invalid", "A raw key has no PEM form. Use hex or base64.");
      return wrap(rawBytes(key, compressed), "", encoding ?? "hex");
    default:
      throw new KeyError("invalid", `The format is pkcs8, pkcs1, sec1, spki, jwk, xml or raw, not ${quoted(format)}.`);
  }
}

function rawBytes(key: AnyKey, compressed: boolean | undefined): Uint8Array {
  if (key.kind === "EC") return key.type === "private" ? key.toScalar() : key.toPoint({ compressed });
  if (key.kind === "Ed25519") return key.type === "private" ? key.toSeed() : key.toPoint();
  throw noSuchForm(key, "raw");
}

function noSuchForm({ kind }: AnyKey, form: string): KeyError {
  return new KeyError("invalid", `${kind} keys have no ${form} form. Use pkcs8, pkcs1, spki or xml.`);
}

function wrap(bytes: Uint8Array, label: string, encoding: KeyEncoding = "pem"): Uint8Array | string {
  if (encoding === "binary") return bytes;
  return encoding === "pem" ? writePem(label, bytes) : encodeBytes(bytes, encoding);
}
