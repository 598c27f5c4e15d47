import { toHex } from "../internal/bytes.ts";
import { readDer } from "./der.ts";
import { checkSize, isText, readEncoded, tidyText } from "./encoding.ts";
import { KeyError, onlyPublic } from "./errors.ts";
import { refuseForeignBytes, refuseForeignText } from "./foreign.ts";
import { readJwk } from "./jwk.ts";
import { type AnyKey, checkCurve, checkKind } from "./kinds.ts";
import { readPem } from "./pem.ts";
import { isPkcs12, readPkcs12 } from "./pkcs12.ts";
import type { Key, PrivateKey } from "./private_key.ts";
import { isPvk, readPvk } from "./pvk.ts";
import { isRawLength, readRaw } from "./raw.ts";
import type { FoundAnyKey, FoundKey, KeyEncoding, KeyFormat, ReadAnyOptions, ReadOptions } from "./types.ts";
import { readXml, XML_START } from "./xml.ts";

/**
 * The first bytes of our DER structures, in hex: a sequence, and in it a version, a modulus, an algorithm or a
 * certificate's body. No text starts so, and it keeps DER that was cut to the length of a scalar from being read as one.
 */
const DER_START =
  /^30([0-7].|81..|82....)(02010[01](02|04|30)|02(41|8181|82..0[01])|30([0-7].|81..)060|308[12].{2,4}(a003|02))/;

/**
 * Reads a private or public elliptic-curve key, in whatever format it is.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { readKey } from "@latchkey/tedee/keys";
 *
 * const key = await readKey("0x" + "01".repeat(32), { curve: "prime256v1" });
 * assert.deepEqual([key.type, key.curve, key.bits], ["private", "P-256", 256]);
 * ```
 */
export async function readKey(input: Uint8Array | string, options: ReadOptions = {}): Promise<Key> {
  return (await inspectKey(input, options)).key;
}

/** As {@linkcode readKey}, but refuses a public key. */
export async function readPrivateKey(input: Uint8Array | string, options: ReadOptions = {}): Promise<PrivateKey> {
  const key = await readKey(input, options);
  if (key.type === "private") return key;
  throw onlyPublic();
}

/** As {@linkcode readKey}, and tells in which form the key was found. The key in a PKCS#12 file is `pkcs8`. */
export async function inspectKey(input: Uint8Array | string, options: ReadOptions = {}): Promise<FoundKey> {
  const { key, format, ...form } = await inspectAnyKey(input, { ...options, kind: "EC" });
  return { key: key as Key, format: format === "pkcs12" ? "pkcs8" : format as KeyFormat, ...form };
}

/**
 * Reads an elliptic-curve, RSA, DSA or Ed25519 key, in whatever format it is.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { readAnyKey } from "@latchkey/tedee/keys";
 *
 * const key = await readAnyKey("01".repeat(32), { kind: "Ed25519" });
 * assert.deepEqual([key.kind, key.type, key.bits], ["Ed25519", "private", 256]);
 * ```
 */
export async function readAnyKey(input: Uint8Array | string, options: ReadAnyOptions = {}): Promise<AnyKey> {
  return (await inspectAnyKey(input, options)).key;
}

/** As {@linkcode readAnyKey}, and tells in which form the key was found. */
export async function inspectAnyKey(input: Uint8Array | string, options: ReadAnyOptions = {}): Promise<FoundAnyKey> {
  checkSize(input);
  const found = await readAny(input, options);
  checkKind(found.key.kind, options.kind);
  checkCurve(found.key, options.curve);
  return found;
}

async function readAny(input: Uint8Array | string, options: ReadAnyOptions): Promise<FoundAnyKey> {
  if (typeof input !== "string" && (startsAsDer(input) || isPkcs12(input) || isPvk(input))) {
    return await readBytes(input, "binary", options);
  }
  const text = tidyText(input);
  if (text === "") throw new KeyError("unreadable", "There is no key here: the input is empty.");
  if (/[-–—]BEGIN /.test(text)) return await readPem(text, options);
  if (XML_START.test(text)) return await readXml(text, options);
  if (isJson(text)) return { key: readJwk(text, options.kind), format: "jwk", encoding: null, encrypted: false };
  refuseForeignText(text);
  if (typeof input !== "string" && !isText(text)) return await readBytes(input, "binary", options);
  const decoded = readEncoded(text);
  if (decoded) return await readBytes(decoded.bytes, decoded.encoding, options);
  throw new KeyError("unreadable", "This is not a key: it is not PEM, DER, JWK, XML, whole hex or base64.");
}

async function readBytes(bytes: Uint8Array, encoding: KeyEncoding, options: ReadAnyOptions): Promise<FoundAnyKey> {
  refuseForeignBytes(bytes);
  if (isPvk(bytes)) return { ...await readPvk(bytes, options), encoding };
  if (isPkcs12(bytes)) return { ...await readPkcs12(bytes, options), encoding };
  if (startsAsDer(bytes) || (bytes[0] === 0x30 && !isRawLength(bytes.length))) {
    return { ...await readDer(bytes, options), encoding };
  }
  return { key: readRaw(bytes, options), format: "raw", encoding, encrypted: false };
}

function startsAsDer(bytes: Uint8Array): boolean {
  return DER_START.test(toHex(bytes.subarray(0, 12)));
}

/** A raw binary key may start with a brace too. */
function isJson(text: string): boolean {
  return text.includes('"kty"') || (/^[{[]/.test(text) && isText(text));
}
