// The large numbers of RSA and DSA.
import { bitLen, numberToBytesBE } from "@noble/curves/utils.js";
import { KeyError } from "./errors.ts";

/** OpenSSL's bound on an RSA modulus. It keeps the checks of a key quick. */
const MAX_BITS = 16_384;

export function checkBits(numbers: readonly (bigint | undefined)[]): void {
  if (numbers.every((number = 0n) => number >> BigInt(MAX_BITS) === 0n)) return;
  throw new KeyError("limit", "The key has a number of over 16,384 bits, which is more than Latchkey reads.");
}

/** Big-endian, with leading zeros only to fill `width`. */
export function toBytes(number: bigint, width = 1): Uint8Array {
  return numberToBytesBE(number, Math.max(width, Math.ceil(bitLen(number) / 8)));
}

export function gcd(a: bigint, b: bigint): bigint {
  while (b !== 0n) [a, b] = [b, a % b];
  return a;
}

/** Rounded down, by Newton's method. */
export function squareRoot(number: bigint): bigint {
  if (number < 1n) return 0n;
  let root = 1n << BigInt(Math.ceil(bitLen(number) / 2));
  while (root * root > number) root = (root + number / root) / 2n;
  return root;
}
