// ECDSA signatures as DER (RFC 3279) and as r‖s (IEEE P1363).
import { DER } from "@noble/curves/abstract/der.js";
import { bytesToNumberBE, numberToBytesBE } from "@noble/curves/utils.js";
import { concat, fromHex } from "../internal/bytes.ts";
import { type Curve, findCurve, SPECS } from "./curves.ts";
import { checkSize, isText, readEncoded, tidyText } from "./encoding.ts";
import { KeyError, quoted } from "./errors.ts";

/** `der` is what OpenSSL and the lock use. `raw` is r‖s at full width, as in WebCrypto and JWS. */
export type SignatureFormat = "der" | "raw";

interface Signature {
  readonly r: bigint;
  readonly s: bigint;
}

/**
 * Writes a signature in the other form. It may be given as bytes, or as hex or base64 text.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { convertSignature, PrivateKey } from "@latchkey/tedee/keys";
 *
 * const der = PrivateKey.generate("P-384").sign(new Uint8Array([1, 2, 3]));
 * assert.equal(convertSignature(der, "P-384", "raw").length, 96);
 * ```
 */
export function convertSignature(
  signature: Uint8Array | string,
  curve: string,
  to: SignatureFormat,
  options: { readonly from?: SignatureFormat } = {},
): Uint8Array<ArrayBuffer> {
  const [reading, other] = readSignature(signature, findCurve(curve), options.from);
  if (other) throw new KeyError("ambiguous", "The signature reads both as DER and as r‖s. Say which it is.");
  return writeSignature(reading, findCurve(curve), to);
}

export function writeSignature({ r, s }: Signature, curve: Curve, format: SignatureFormat): Uint8Array<ArrayBuffer> {
  const { size } = SPECS[curve];
  if (format === "der") return fromHex(DER.hexFromSig({ r, s }));
  if (format === "raw") return concat(numberToBytesBE(r, size), numberToBytesBE(s, size));
  throw new KeyError("invalid", `A signature's format is der or raw, not ${quoted(format)}.`);
}

/** Every way to read a signature: one, or two for DER that happens to be as long as r‖s. */
export function readSignature(
  input: Uint8Array | string,
  curve: Curve,
  format?: SignatureFormat,
): [Signature, ...Signature[]] {
  const bytes = signatureBytes(input);
  const { size } = SPECS[curve];
  const [first, ...rest] = [
    format === "raw" ? undefined : fromDer(bytes, size),
    format === "der" ? undefined : fromRaw(bytes, size),
  ].filter((reading) => reading !== undefined);
  if (first) return [first, ...rest];
  const forms = { der: `a ${curve} signature in DER`, raw: `the ${2 * size} bytes of r‖s on ${curve}` };
  const fault = format ? `not ${forms[format]}` : `neither ${forms.der} nor ${forms.raw}`;
  throw unreadable(`its ${bytes.length} bytes are ${fault}`);
}

function signatureBytes(input: Uint8Array | string): Uint8Array {
  checkSize(input);
  const text = tidyText(input);
  // Bytes are text only if all of them are: the shortest signature in base64 has 11 characters.
  if (typeof input !== "string" && (!isText(text) || text.length < 11)) return input;
  const decoded = readEncoded(text);
  if (decoded) return decoded.bytes;
  throw unreadable("it is neither whole hex nor base64");
}

function fromDer(bytes: Uint8Array, size: number): Signature | undefined {
  try {
    const { r, s } = DER.toSig(bytes, size + 1);
    return (r | s) >> BigInt(8 * size) === 0n ? { r, s } : undefined;
  } catch {
    return undefined;
  }
}

function fromRaw(bytes: Uint8Array, size: number): Signature | undefined {
  if (bytes.length !== 2 * size) return undefined;
  return { r: bytesToNumberBE(bytes.subarray(0, size)), s: bytesToNumberBE(bytes.subarray(size)) };
}

function unreadable(fault: string): KeyError {
  return new KeyError("unreadable", `The signature cannot be read: ${fault}. Is it whole, and made on this curve?`);
}
