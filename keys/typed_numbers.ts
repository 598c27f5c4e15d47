// A scalar or a digest as a person types or pastes it, with nothing around it to say how it is written.
import { bytesToNumberBE } from "@noble/curves/utils.js";
import { findCurve, SPECS } from "./curves.ts";
import { checkSize, readBase64, readHex, tidyText } from "./encoding.ts";
import { KeyError, quoted } from "./errors.ts";
import { hasherOf } from "./hashes.ts";

/** A way to write a scalar. `base64` takes either alphabet. */
export type ScalarEncoding = "hex" | "base64" | "decimal";

const MAX_DIGITS = 256;

const READERS = new Map<ScalarEncoding, (text: string) => bigint | undefined>([
  ["hex", (text) => digits(text.replace(/[\s:]/g, "").replace(/^0x/i, ""), /^[\da-f]+$/i, "0x")],
  ["decimal", (text) => digits(text.replace(/\s/g, ""), /^\d+$/, "")],
  ["base64", (text) => {
    const bytes = readBase64(text);
    return bytes?.length && bytes.length <= MAX_DIGITS ? bytesToNumberBE(bytes) : undefined;
  }],
]);

/**
 * Reads a private scalar, for `PrivateKey.fromScalar`. Without `encoding`, it is read only if one reading alone fits
 * the curve: decimal digits that could be hex are refused as `ambiguous`.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { readScalar } from "@latchkey/tedee/keys";
 *
 * assert.deepEqual([readScalar("0x10", "P-256"), readScalar("10", "P-256", "decimal")], [16n, 10n]);
 * ```
 */
export function readScalar(input: Uint8Array | string, curve: string, encoding?: ScalarEncoding): bigint {
  checkSize(input);
  const text = tidyText(input);
  const read = READERS.get(encoding ?? guessEncoding(text, curve));
  if (!read) throw new KeyError("invalid", `A scalar's encoding is hex, base64 or decimal, not ${quoted(encoding)}.`);
  const scalar = read(text);
  if (scalar !== undefined) return scalar;
  const forms = encoding ?? "hex, decimal or full-width base64";
  throw new KeyError("unreadable", `A scalar is one number in ${forms}, and this is not.`);
}

function guessEncoding(text: string, curve: string): ScalarEncoding {
  const { size, noble } = SPECS[findCurve(curve)];
  const bare = text.replace(/\s/g, "");
  // Nobody writes a decimal number with a leading zero, and one digit is the same in both.
  if (/^[1-9]\d+$/.test(bare)) {
    if (bare.length > 2 * size || !noble.Point.Fn.isValid(BigInt(`0x${bare}`))) return "decimal";
    throw new KeyError("ambiguous", "This scalar has only decimal digits, so it could be hex or decimal. Say which.");
  }
  const length = meantAsHex(text) ? undefined : readBase64(text)?.length;
  return length === size || length === size + 1 ? "base64" : "hex";
}

function digits(text: string, form: RegExp, prefix: string): bigint | undefined {
  return text.length <= MAX_DIGITS && form.test(text) ? BigInt(prefix + text) : undefined;
}

/** Reads a ready SHA-1 or SHA-2 hash from hex or base64, for `signHash` and `verifyHash`. */
export function readDigest(text: string): Uint8Array {
  checkSize(text);
  const digest = meantAsHex(text) ? readHex(text) : readBase64(text);
  if (!digest) throw new KeyError("unreadable", "The digest is neither whole hex nor base64.");
  hasherOf(digest);
  return digest;
}

/** Hex with a slip in it is valid base64 too, and must not be read so. Real base64 is only one third hex digits. */
function meantAsHex(text: string): boolean {
  return !text.includes("=") && text.replace(/[\s\da-fx:,]/gi, "").length <= text.length / 8;
}
