import { toHex } from "../internal/bytes.ts";
import { checkCurve, readDer } from "./der.ts";
import { checkSize, isText, readEncoded, tidyText } from "./encoding.ts";
import { KeyError } from "./errors.ts";
import { refuseForeignBytes, refuseForeignText } from "./foreign.ts";
import { readJwk } from "./jwk.ts";
import { readPem } from "./pem.ts";
import type { Key, PrivateKey } from "./private_key.ts";
import { isRawLength, readRaw } from "./raw.ts";
import type { FoundKey, KeyEncoding, ReadOptions } from "./types.ts";
import { readXml, XML_START } from "./xml.ts";

/**
 * The first bytes of our DER structures, in hex: a sequence, and in it a version, an algorithm or a certificate's
 * body. No text starts so, and it keeps DER that was cut to the length of a scalar from being read as one.
 */
const DER_START = /^30([0-7].|81..|82....)(02010[01](04|30)|30([0-7].|81..)060|308[12].{2,4}(a003|02))/;

/**
 * Reads a private or public key, in whatever format it is.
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
  return requirePrivate(await readKey(input, options));
}

export function requirePrivate(key: Key): PrivateKey {
  if (key.type === "private") return key;
  throw new KeyError("invalid", "This is only a public key. The private key is needed here.");
}

/** As {@linkcode readKey}, and tells in which form the key was found. */
export async function inspectKey(input: Uint8Array | string, options: ReadOptions = {}): Promise<FoundKey> {
  checkSize(input);
  const found = await readAny(input, options);
  checkCurve(found.key.curve, options.curve);
  return found;
}

async function readAny(input: Uint8Array | string, options: ReadOptions): Promise<FoundKey> {
  if (typeof input !== "string" && startsAsDer(input)) return await readBytes(input, "binary", options);
  const text = tidyText(input);
  if (text === "") throw new KeyError("unreadable", "There is no key here: the input is empty.");
  if (/[-–—]BEGIN /.test(text)) return await readPem(text, options);
  if (XML_START.test(text)) return await readXml(text, options);
  if (isJson(text)) return { key: readJwk(text), format: "jwk", encoding: null, encrypted: false };
  refuseForeignText(text);
  if (typeof input !== "string" && !isText(text)) return await readBytes(input, "binary", options);
  const decoded = readEncoded(text);
  if (decoded) return await readBytes(decoded.bytes, decoded.encoding, options);
  throw new KeyError("unreadable", "This is not a key: it is not PEM, DER, JWK, XML, whole hex or base64.");
}

async function readBytes(bytes: Uint8Array, encoding: KeyEncoding, options: ReadOptions): Promise<FoundKey> {
  refuseForeignBytes(bytes);
  if (startsAsDer(bytes) || (bytes[0] === 0x30 && !isRawLength(bytes.length))) {
    return { ...await readDer(bytes, options), encoding };
  }
  return { key: readRaw(bytes, options.curve), format: "raw", encoding, encrypted: false };
}

function startsAsDer(bytes: Uint8Array): boolean {
  return DER_START.test(toHex(bytes.subarray(0, 12)));
}

/** A raw binary key may start with a brace too. */
function isJson(text: string): boolean {
  return text.includes('"kty"') || (/^[{[]/.test(text) && isText(text));
}
