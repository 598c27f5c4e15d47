// ECDSA-Sig-Value (RFC 3279, 2.2.3) for P-256, to and from the r‖s that WebCrypto takes.
import { join, same } from "./bytes.ts";

const SEQUENCE = 0x30;
const INTEGER = 0x02;
const SIZE = 32;

export function toDer(raw: Uint8Array): Uint8Array {
  const body = join(integer(raw.subarray(0, SIZE)), integer(raw.subarray(SIZE)));
  return join([SEQUENCE, body.length], body);
}

/** Null for anything but strict DER. */
export function fromDer(der: Uint8Array): Uint8Array | null {
  const rEnd = 4 + (der[3] ?? 0);
  const r = der.subarray(4, rEnd).subarray(-SIZE);
  const s = der.subarray(rEnd + 2).subarray(-SIZE);
  const raw = new Uint8Array(2 * SIZE);
  raw.set(r, SIZE - r.length);
  raw.set(s, 2 * SIZE - s.length);
  // DER has one spelling for each value, so writing it again checks every tag, length and sign.
  return same(toDer(raw), der) ? raw : null;
}

function integer(value: Uint8Array): Uint8Array {
  const first = value.findIndex((byte) => byte !== 0);
  const digits = value.subarray(first);
  const sign = (digits[0] ?? 0) >= 0x80 ? [0] : [];
  return join([INTEGER, sign.length + digits.length], sign, digits);
}
