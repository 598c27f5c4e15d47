import { decodeText } from "../internal/text.ts";
import { KeyError, quoted } from "./errors.ts";

/** A way to write bytes as text. Hex is lowercase, base64 is padded, and base64url is not. */
export type TextEncoding = "hex" | "base64" | "base64url";

/** The most that a key or a signature may take up, with all the text around it: 1 MiB. */
export const MAX_INPUT_BYTES = 1_048_576;

/** Writes a signature, a point or a shared secret as text. */
export function encodeBytes(bytes: Uint8Array, encoding: TextEncoding): string {
  if (encoding === "hex") return bytes.toHex();
  if (encoding === "base64") return bytes.toBase64();
  if (encoding === "base64url") return bytes.toBase64({ alphabet: "base64url", omitPadding: true });
  throw new KeyError("invalid", `The encoding is hex, base64 or base64url, not ${quoted(encoding)}.`);
}

export function checkSize(input: string | Uint8Array): void {
  if (input.length <= MAX_INPUT_BYTES) return;
  throw new KeyError("limit", "The input is over 1 MiB, far more than any key or signature. Is it the right file?");
}

/** The input as text, rid of what editors, mail and environment files put around and into a value. */
export function tidyText(input: string | Uint8Array): string {
  const text = (typeof input === "string" ? input : decodeText(input))
    .replace(/\\{1,2}[nrt]|\u00a0/g, " ")
    .replaceAll("\\/", "/")
    .replace(/[\u200b\ufeff]/g, "")
    // deno-lint-ignore no-control-regex -- DOS ends a file with Ctrl-Z, and C ends a string with NUL.
    .replace(/[\x00\x1a]$/, "")
    .trim()
    .replace(/^(export )?[A-Za-z_]\w{0,63} ?= ?(?=[^=\s])/, "");
  return /^(["'])(.*)\1$/s.exec(text)?.[2]?.replaceAll('\\"', '"').trim() ?? text;
}

/** Whether decoding gave text, as opposed to the noise that binary data gives. */
export function isText(text: string): boolean {
  return /^[\s\x20-\x7e]*$/.test(text);
}

/** Hex in either case, with or without `0x`, colons, dashes, commas and white space. */
export function readHex(text: string): Uint8Array | undefined {
  const digits = text.replace(/\b0x/gi, "").replace(/[\s:,-]/g, "");
  return digits.length % 2 === 0 && /^[\da-f]+$/i.test(digits) ? Uint8Array.fromHex(digits) : undefined;
}

/** Base64 in either alphabet, padded or not. */
export function readBase64(text: string): Uint8Array | undefined {
  try {
    return Uint8Array.fromBase64(text.replace(/\s/g, "").replaceAll("-", "+").replaceAll("_", "/"));
  } catch {
    return undefined;
  }
}

/** Hex or base64, whichever it is. Hex that lost a digit is not taken for base64. */
export function readEncoded(text: string): { bytes: Uint8Array; encoding: TextEncoding } | undefined {
  const encoding = /^[\s\da-fx:,-]*$/i.test(text) ? "hex" : /[-_]/.test(text) ? "base64url" : "base64";
  const bytes = encoding === "hex" ? readHex(text) : readBase64(text);
  return bytes && { bytes, encoding };
}
