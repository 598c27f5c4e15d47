import { PtlsError } from "./errors.ts";

const POOL_SIZE = 8192;
let pool = new ArrayBuffer(0);
let used = 0;

/**
 * Zeroed bytes, cut from a shared buffer, and so never for a key. Under Deno a buffer of its own would cost a quarter
 * as much as sealing a record.
 */
export function allocate(length: number): Uint8Array<ArrayBuffer> {
  if (used + length > pool.byteLength) [pool, used] = [new ArrayBuffer(Math.max(POOL_SIZE, length)), 0];
  used += length;
  return new Uint8Array(pool, used - length, length);
}

/** Joins byte strings; a plain array stands for its bytes. */
export function join(...parts: readonly ArrayLike<number>[]): Uint8Array<ArrayBuffer> {
  let length = 0;
  for (const part of parts) length += part.length;
  const joined = allocate(length);
  length = 0;
  for (const part of parts) {
    joined.set(part, length);
    length += part.length;
  }
  return joined;
}

/** Not constant-time: hashes of public transcripts and the challenge are all that it compares. */
export function same(a: Uint8Array, b: Uint8Array): boolean {
  if (a.length !== b.length) return false;
  for (let index = 0; index < a.length; index++) if (a[index] !== b[index]) return false;
  return true;
}

/** A value behind its 2-byte length. */
export function field(value: Uint8Array): Uint8Array {
  return join([value.length >> 8, value.length & 0xff], value);
}

/** Splits a message that is exactly three fields. */
export function threeFields(message: Uint8Array): [Uint8Array, Uint8Array, Uint8Array] {
  let offset = 0;
  const next = (): Uint8Array => {
    const start = offset + 2;
    offset = start + (message[offset] ?? 0) * 256 + (message[offset + 1] ?? 0);
    return message.subarray(start, offset);
  };
  const fields: [Uint8Array, Uint8Array, Uint8Array] = [next(), next(), next()];
  if (offset !== message.length) throw new PtlsError("malformed", "A verify message's lengths do not add up.");
  return fields;
}
