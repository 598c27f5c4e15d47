// A bare scalar or point (SEC 1, 2.3) or a bare Ed25519 key (RFC 8032), which does not say what it is.
import { concat } from "../internal/bytes.ts";
import { ALL_CURVES, type Curve, CURVES, findCurve, SPECS } from "./curves.ts";
import { Ed25519Key } from "./ed25519.ts";
import { KeyError } from "./errors.ts";
import type { AnyKey } from "./kinds.ts";
import { type Key, PrivateKey } from "./private_key.ts";
import { checkPoint, PublicKey } from "./public_key.ts";
import type { ReadAnyOptions } from "./types.ts";

export function isRawLength(length: number): boolean {
  return ALL_CURVES.some((curve) =>
    [SPECS[curve].size, 2 * SPECS[curve].size].some((n) => length === n || length === n + 1)
  );
}

export function readRaw(bytes: Uint8Array, { kind, curve, rawType }: ReadAnyOptions): AnyKey {
  if (kind === "Ed25519") return readRawEd25519(bytes, rawType);
  if (kind === "RSA" || kind === "DSA") throw new KeyError("unreadable", `These bytes are not a ${kind} key in DER.`);
  // A seed followed by its own public key can be nothing else.
  if (kind === undefined && curve === undefined && Ed25519Key.isPair(bytes)) return readRawEd25519(bytes);
  return readRawEc(bytes, curve);
}

/** A seed, a public key, or both in that order. */
export function readRawEd25519(bytes: Uint8Array, type: "private" | "public" = "private"): Ed25519Key {
  if (bytes.length === 64) return Ed25519Key.fromSeed(bytes.subarray(0, 32), bytes.subarray(32));
  if (bytes.length === 32) return type === "private" ? Ed25519Key.fromSeed(bytes) : Ed25519Key.fromPoint(bytes);
  throw new KeyError("unreadable", `A raw Ed25519 key has 32 or 64 bytes, and this has ${bytes.length}.`);
}

/** Reads it on the named curve, or on the only one that fits. */
function readRawEc(bytes: Uint8Array, named: string | undefined): Key {
  const curves = named === undefined ? ALL_CURVES : [findCurve(named)];
  const withPoint = curves.filter((curve) => checkPoint(asPoint(bytes, curve), curve));
  const [curve, ...others] = withPoint.length > 0 ? withPoint : curves.filter((curve) => isScalar(bytes, curve));
  if (!curve) throw notRaw(bytes, curves);
  // Only x‖y proves its curve. 64 bytes may as well be a damaged x‖y, and a rare curve's size a key that was cut off.
  const proven = bytes.length >= 2 * SPECS[curve].size;
  const doubtful = named === undefined && !proven && (!CURVES.includes(curve) || isScalar(bytes, "brainpoolP512r1"));
  if (others.length > 0 || doubtful) {
    const message = `This raw key does not say which curve it is on: it fits ${[curve, ...others].join(", ")}.`;
    throw new KeyError("curve-needed", `${message} Name the curve.`);
  }
  return withPoint.length > 0 ? PublicKey.fromPoint(asPoint(bytes, curve), curve) : PrivateKey.fromScalar(bytes, curve);
}

/** Supplies the `04` that some tools leave off x‖y. */
function asPoint(bytes: Uint8Array, curve: Curve): Uint8Array {
  return bytes.length === 2 * SPECS[curve].size ? concat([4], bytes) : bytes;
}

/** Full width, perhaps after a sign byte. A shorter one could be a key that was cut off. */
function isScalar(bytes: Uint8Array, curve: Curve): boolean {
  const { size } = SPECS[curve];
  return bytes.length === size || (bytes.length === size + 1 && bytes[0] === 0);
}

function notRaw({ length, 0: prefix = 0 }: Uint8Array, curves: readonly Curve[]): KeyError {
  const sizes = [...new Set(curves.map((curve) => SPECS[curve].size))];
  const where = curves.length === 1 ? curves[0] : "any curve that Latchkey has";
  if (sizes.some((size) => prefix === 4 ? length === 2 * size + 1 : prefix >> 1 === 1 && length === size + 1)) {
    return new KeyError("invalid", `The public key is not a point on ${where}. It is damaged, or on another curve.`);
  }
  return new KeyError(
    "unreadable",
    `These ${length} bytes are not DER, nor a raw key on ${where}. ` +
      `A raw private key keeps its leading zeros, and has ${sizes.sort().join(" or ")} bytes.`,
  );
}
